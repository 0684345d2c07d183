"""A board on a serial port, with pyserial's many errors turned into one."""

import contextlib
import errno
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import serial

from edge.sources.live.transports.base import LinkError
from edge.sources.live.transports.boards import READ_TIMEOUT_S, BoardTransport, Link

if sys.platform == "win32":
    _ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import grp
    import termios

    _ERRORS: tuple[type[Exception], ...] = (OSError, ValueError, termios.error)

_SEARCH_BAUDS = (115200, 57600, 9600, 230400, 38400, 19200)
_WRITE_TIMEOUT_S = 0.2
_NOT_THERE = (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO)


class SerialPort(BoardTransport):
    start_wait_s = 5.0  # an Arduino takes 2 s to boot, and its baud rate and its name may have to be found

    def open_link(self) -> Link:
        return _Cable(self.name, self.baud)

    def bauds(self) -> tuple[int, ...]:
        if self.options.baud:
            return (self.options.baud,)
        return self.board.bauds if self.board else _SEARCH_BAUDS


class _Cable(Link):
    reopen_after_s = 30.0  # opening resets an Arduino that has hung

    def __init__(self, name: str, baud: int) -> None:
        self._name = name
        try:
            self._port = serial.Serial(
                name, baud, timeout=READ_TIMEOUT_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )
        except _ERRORS as error:
            raise _explained(name, baud, error) from None

    def set_baud(self, baud: int) -> None:
        if baud != self._port.baudrate:
            with self._guarded():
                self._port.baudrate = baud

    def read(self) -> bytes:
        with self._guarded():
            first = self._port.read(1)
            return bytes(first and first + self._port.read(self._port.in_waiting))

    def write(self, data: bytes) -> None:
        with self._guarded(), contextlib.suppress(serial.SerialTimeoutException):
            self._port.write(data)

    def note_no_frames(self) -> None:
        """A link such as /dev/serial/by-id/... may have moved on to another port, and left this one dead."""
        with self._guarded():
            if sys.platform != "win32" and not os.path.samestat(Path(self._name).stat(), os.fstat(self._port.fileno())):
                raise OSError

    def close(self) -> None:
        with contextlib.suppress(*_ERRORS):
            self._port.close()

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except _ERRORS:
            raise LinkError(f"{self._name} was unplugged") from None


def permission_cure(name: str) -> str:
    """What this user must do to be let into a port."""
    if sys.platform == "win32":
        return "close the program that has it open"
    try:
        status = Path(name).stat()
        group = grp.getgrgid(status.st_gid).gr_name
    except (OSError, KeyError):
        return "ask the administrator to let this user read and write it"
    if status.st_mode & 0o060 != 0o060 or status.st_gid == 0:
        return 'give it to a group with a udev rule (GROUP="dialout", MODE="0660"), and join that group'
    if status.st_gid in (os.getgid(), *os.getgroups()):
        return f"this user is in the group {group}, so a sandbox forbids it: under systemd, see DeviceAllow="
    return f"it belongs to the group {group}: run 'sudo usermod -aG {group} $USER', then log out and in again"


def _explained(name: str, baud: int, error: Exception) -> LinkError:
    # pyserial passes on the number of a failed open, but only the text of a failed set-up.
    cause = error.__context__ or error
    number = cause.args[0] if cause.args else None
    if sys.platform == "win32" and (told := re.search(r"Error\((\d+),", str(error))):  # there, only the text of either
        number = errno.EBUSY if int(told[1]) == errno.EACCES else int(told[1])  # a port has one user at a time
    if number in (errno.EAGAIN, errno.EBUSY):
        cure = "stop that one first: two readers would each get half the bytes"
        return LinkError(f"{name} is in use by another monitor or program; {cure}", is_refusal=True)
    if number in (errno.EACCES, errno.EPERM):
        return LinkError(f"no permission to open {name}; {permission_cure(name)}", is_refusal=True)
    if number in _NOT_THERE:
        return LinkError(f"there is no port {name} ('vigil doctor' lists the ports)")
    if isinstance(error, ValueError) or number == errno.EINVAL:
        return LinkError(f"{name} cannot run at {baud} baud: give another --baud", is_refusal=True)
    if number in (errno.ENOTTY, errno.EISDIR, errno.ENOTDIR):
        return LinkError(f"{name} is not a serial port: 'vigil doctor' lists the ports", is_refusal=True)
    return LinkError(f"cannot open {name} ({os.strerror(number) if isinstance(number, int) else error})")
