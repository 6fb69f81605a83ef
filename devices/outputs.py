"""Where a trigger goes: a byte or a line pulse on a serial port, or the terminal bell."""

import math
import os
from contextlib import suppress

from beatsift.devices.background import Background
from beatsift.devices.errors import DeviceError
from beatsift.devices.links import RETRY_S, Link
from beatsift.devices.ports import PORT_ERRORS, Port, close_port, open_port
from beatsift.engine.errors import SettingError
from beatsift.engine.trigger.settings import BenchSettings

_STDERR = 2


class Output:
    """No output at all: triggers are only shown and logged."""

    name = "none"
    is_up = True
    next_change_s = math.inf  # when `tend` must be called at the latest

    def fire(self, now_s: float, settings: BenchSettings) -> bool:
        """Whether the trigger went out."""
        return True

    def tend(self, now_s: float) -> None:
        """End a pulse, or reopen a port."""

    def close(self) -> None:
        """Leave the output idle."""


def pulse_line(settings: BenchSettings) -> str:
    """`rts` or `dtr`, if the trigger is a pulse on one of them."""
    return settings.output if settings.output in ("rts", "dtr") else ""


def open_output(name: str | None, settings: BenchSettings, shared: Link | None = None) -> Output:
    """`shared` is the device's link, if that is the port named."""
    if settings.output == "bell":
        return Bell()
    if name:
        return PortOutput(name, settings, shared)
    if pulse_line(settings):
        raise SettingError(f"a pulse on {settings.output.upper()} needs a port; give --trigger-port")
    return Output()


class Bell(Output):
    name = "bell"

    def __init__(self) -> None:
        self._rings = Background[bytes](lambda bell: os.write(_STDERR, bell), most=1)

    def fire(self, now_s: float, settings: BenchSettings) -> bool:
        self._rings.put(b"\a")
        return not self._rings.error

    def close(self) -> None:
        self._rings.close(1)


class PortOutput(Output):
    def __init__(self, name: str, settings: BenchSettings, shared: Link | None) -> None:
        self.name = f"{settings.output} on {name}"
        self._port_name, self._baud, self._line = name, settings.trigger_baud, pulse_line(settings)
        self._shared = shared
        self._retry_s = 0.0
        self._port: Port | None = None
        self._open()

    def fire(self, now_s: float, settings: BenchSettings) -> bool:
        if self._port is None or self.next_change_s < math.inf:  # a line that is high cannot rise again
            return False
        try:
            if self._line:
                setattr(self._port, self._line, True)
                self.next_change_s = now_s + settings.pulse_ms / 1000
            else:
                self._port.write(bytes([settings.trigger_byte]))
        except PORT_ERRORS:
            self.close()
        return self.is_up

    def tend(self, now_s: float) -> None:
        if self._shared and self._shared.port is not self._port:
            self._port, self.is_up = None, False
        if now_s >= self.next_change_s:
            self._lower_line()
        if self._port is None and now_s >= self._retry_s:
            self._retry_s = now_s + RETRY_S
            with suppress(DeviceError):
                self._open()

    def close(self) -> None:
        self._lower_line()
        if self._port and not self._shared:
            close_port(self._port)
        self._port, self.is_up = None, False

    def _open(self) -> None:
        own = None if self._shared else open_port(self._port_name, self._baud, idle_line=self._line)
        self._port = self._shared.port if self._shared else own
        self.is_up = True
        if self._port is None or not self._lower_line():
            self.close()
            lacking = f"{self._line.upper()} line; choose another output" if self._line else "way to send"
            raise DeviceError(f"{self._port_name}: it has no {lacking}")

    def _lower_line(self) -> bool:
        self.next_change_s = math.inf
        try:
            if self._port and self._line:
                setattr(self._port, self._line, False)
        except PORT_ERRORS:
            return False
        return True
