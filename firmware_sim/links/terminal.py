"""A pseudo-terminal with a link to it, which behaves like a board's USB serial port."""

import fcntl
import os
import select
import struct
import termios
import time
import tty
from contextlib import suppress
from pathlib import Path

from edge.errors import InputError
from firmware_sim.links.base import Link

_TERMINALS = ("/dev/pts/", "/dev/ttys")  # on Linux and on macOS
_MAX_UNSENT_BYTES = 65_536
_DRAIN_S = 2.0


class TerminalLink(Link):
    packet_s = 0.0
    loses_packets = False
    settle_s = 0.2  # programs discard waiting input just after they open a port

    def __init__(self, link: Path, baud: int) -> None:
        self.name = str(link)
        self._link = link
        self._speed = getattr(termios, f"B{baud}")
        self._unsent = bytearray()

    def plug(self) -> None:
        link = self._link
        self._unsent.clear()
        _clear_stale_link(link)
        self._fd, far_end = os.openpty()
        self._device = os.ttyname(far_end)
        tty.setraw(far_end)
        settings = termios.tcgetattr(far_end)
        settings[tty.ISPEED] = settings[tty.OSPEED] = self._speed
        termios.tcsetattr(far_end, termios.TCSANOW, settings)
        os.close(far_end)  # from now on, a hang-up means that no program has the port open
        os.set_blocking(self._fd, False)
        self._hang_up = select.poll()
        self._hang_up.register(self._fd, select.POLLHUP)
        try:
            link.symlink_to(self._device)
        except OSError as error:
            os.close(self._fd)
            raise InputError(f"cannot make the link {link}: {error.strerror}; choose another --link") from None

    @property
    def is_backed_up(self) -> bool:
        return bool(self._unsent)

    @property
    def has_reader(self) -> bool:
        return not self._hang_up.poll(0)

    @property
    def baud_matches(self) -> bool:
        return bool(termios.tcgetattr(self._fd)[tty.OSPEED] == self._speed)

    def read(self) -> bytes:
        try:
            return os.read(self._fd, 4096)
        except OSError:  # nothing has come, or no program has the port open
            return b""

    def write(self, data: bytes) -> None:
        """Never waits. As on a real port, bytes are lost if nobody listens or if the reader falls far behind."""
        if not self.has_reader:
            self._unsent.clear()
            return
        if len(self._unsent) < _MAX_UNSENT_BYTES:
            self._unsent += data
        if self._unsent:
            with suppress(OSError):
                del self._unsent[: os.write(self._fd, self._unsent)]

    def drain(self) -> None:
        """Gives the reader a moment to take what was sent, which closing would throw away."""
        deadline = time.monotonic() + _DRAIN_S
        while self.has_reader and time.monotonic() < deadline:
            self.write(b"")
            time.sleep(0.02)
            if not self._unsent and not self._unread_bytes():
                return

    def unplug(self) -> None:
        with suppress(OSError):
            if str(self._link.readlink()) == self._device:
                self._link.unlink()
        os.close(self._fd)

    def _unread_bytes(self) -> int:
        try:
            far_end = os.open(self._device, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError:
            return 0
        try:
            return int(struct.unpack("i", fcntl.ioctl(far_end, termios.FIONREAD, bytes(4)))[0])
        finally:
            os.close(far_end)


def _clear_stale_link(link: Path) -> None:
    """Removes what a killed simulator left behind, and refuses to touch anything else."""
    if not os.path.lexists(link):
        return
    if not link.is_symlink() or not str(link.readlink()).startswith(_TERMINALS):
        raise InputError(f"{link} already exists, and is left as it is: choose another --link")
    # A terminal that is younger than the link has merely been given the old one's number.
    if link.exists() and link.stat().st_ctime <= link.lstat().st_ctime:
        raise InputError(f"{link} is in use, perhaps by another simulator: stop that, or choose another --link")
    try:
        link.unlink()
    except OSError as error:
        raise InputError(f"cannot replace the old link {link}: {error.strerror}; choose another --link") from None
