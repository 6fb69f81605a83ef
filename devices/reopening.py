"""Keep a port open across pulled cables."""

import threading
from collections.abc import Callable
from contextlib import suppress

from beatsift.devices.errors import DeviceError
from beatsift.devices.ports import Port, close_port

_RETRY_S, _PATIENCE_S = 0.5, 1.0


class KeptPort:
    """`port` is None from when it is lost until it has been opened again.

    That is done on a thread: over a network, pyserial takes 0.3 s to close a port and up to 5 s to open one,
    and meanwhile samples must be read and pulses ended.
    """

    def __init__(self, open_port: Callable[[], Port]) -> None:
        self._open_port = open_port
        self._is_closed = threading.Event()
        self._reopener: threading.Thread | None = None
        self.port: Port | None = open_port()

    def lose(self) -> None:
        lost, self.port = self.port, None
        if lost:
            self._reopener = threading.Thread(target=self._reopen, args=(lost,), daemon=True)
            self._reopener.start()

    def close(self) -> None:
        self._is_closed.set()
        if self._reopener:
            self._reopener.join(_PATIENCE_S)
        self._let_go()

    def _let_go(self) -> None:
        port, self.port = self.port, None
        if port:
            close_port(port)

    def _reopen(self, lost: Port) -> None:
        close_port(lost)
        while not self._is_closed.wait(_RETRY_S):
            with suppress(DeviceError):
                self.port = self._open_port()
                if self._is_closed.is_set():  # while it was opening
                    self._let_go()
                return
