"""Lets one thread sleep on a network connection and on other threads at once."""

import contextlib
import select
import socket
from typing import Any


class Doorbell:
    def __init__(self) -> None:
        self._bell, self._button = socket.socketpair()
        self._button.setblocking(False)

    def ring(self) -> None:
        with contextlib.suppress(OSError):  # it is ringing already, or closed
            self._button.send(b"!")

    def wait(self, timeout_s: float, connection: Any = None, *, writing: bool = False) -> bool:
        """Sleep until a ring, the timeout, or the connection is ready. True if it has something to read."""
        watched = [connection] if connection else []
        readable, _, _ = select.select([self._bell, *watched], watched if writing else [], [], timeout_s)
        if self._bell in readable:
            self._bell.recv(4096)
        return connection in readable

    def close(self) -> None:
        self._bell.close()
        self._button.close()
