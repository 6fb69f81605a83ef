"""`beatsift ports`."""

from dataclasses import asdict

from beatsift.tui.cli.options import AsJson
from beatsift.tui.cli.output import say_json, say_table, tell


def ports(as_json: AsJson = False) -> None:
    """List the serial ports that are present."""
    from beatsift.devices.ports import present_ports

    found = present_ports()
    if not found:
        tell("There is no serial port. Plug the device in, or try `beatsift live demo`.")
    elif as_json:
        for info in found:
            say_json(asdict(info))
    else:
        say_table([(it.port, it.description, it.usb_id or "", it.serial_number or "") for it in found])
