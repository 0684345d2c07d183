"""systemd's end of NOTIFY_SOCKET."""

import contextlib
import socket
import tempfile


class Notifications:
    def __init__(self, address=None):
        self._folder = tempfile.TemporaryDirectory()  # pytest's own paths can be too long for a socket
        self.address = address or f"{self._folder.name}/notify"
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(self.address.replace("@", "\0", 1) if self.address[0] == "@" else self.address)
        self._socket.setblocking(False)
        self._lines = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()
        self._folder.cleanup()

    def lines(self):
        """All that has come so far."""
        with contextlib.suppress(BlockingIOError):
            while True:
                self._lines += self._socket.recv(4096).decode().splitlines()
        return list(self._lines)

    def pings(self):
        return self.lines().count("WATCHDOG=1")
