"""One open serial port, with pyserial's many errors turned into one."""

import contextlib
import errno
import grp
import os
import termios
from collections.abc import Iterator
from pathlib import Path

import serial

READ_TIMEOUT_S = 0.05
_WRITE_TIMEOUT_S = 0.2
_NOT_THERE = (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO)


class CableError(Exception):
    """The port cannot be used now. `is_refusal`: waiting will not help, so the user must act."""

    def __init__(self, text: str, *, is_refusal: bool = False) -> None:
        super().__init__(text)
        self.is_refusal = is_refusal


class Cable:
    def __init__(self, name: str, baud: int) -> None:
        self._name = name
        try:
            self._port = serial.Serial(
                name, baud, timeout=READ_TIMEOUT_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )
        except (OSError, termios.error, ValueError) as error:
            raise _explained(name, baud, error) from None

    def set_baud(self, baud: int) -> None:
        if baud != self._port.baudrate:
            with self._guarded():
                self._port.baudrate = baud

    def read(self) -> bytes:
        """All that has come, as soon as anything has; nothing after `READ_TIMEOUT_S`."""
        with self._guarded():
            first = self._port.read(1)
            return bytes(first and first + self._port.read(self._port.in_waiting))

    def write(self, data: bytes) -> None:
        with self._guarded(), contextlib.suppress(serial.SerialTimeoutException):
            self._port.write(data)

    def check_name(self) -> None:
        """A link such as /dev/serial/by-id/... may have moved on to another port, and left this one dead."""
        with self._guarded():
            if not os.path.samestat(Path(self._name).stat(), os.fstat(self._port.fileno())):
                raise OSError

    def close(self) -> None:
        with contextlib.suppress(OSError, termios.error):
            self._port.close()

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (OSError, termios.error, ValueError):
            raise CableError(f"{self._name} was unplugged") from None


def permission_cure(name: str) -> str:
    """What this user must do to be let into a port."""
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


def _explained(name: str, baud: int, error: Exception) -> CableError:
    # pyserial passes on the number of a failed open, but only the text of a failed set-up.
    cause = error.__context__ or error
    number = cause.args[0] if cause.args else None
    if number in (errno.EAGAIN, errno.EBUSY):
        cure = "stop that one first: two readers would each get half the bytes"
        return CableError(f"{name} is in use by another monitor or program; {cure}", is_refusal=True)
    if number in (errno.EACCES, errno.EPERM):
        return CableError(f"no permission to open {name}; {permission_cure(name)}", is_refusal=True)
    if number in _NOT_THERE:
        return CableError(f"there is no port {name} ('vigil doctor' lists the ports)")
    if isinstance(error, ValueError) or number == errno.EINVAL:
        return CableError(f"{name} cannot run at {baud} baud: give another --baud", is_refusal=True)
    if number in (errno.ENOTTY, errno.EISDIR, errno.ENOTDIR):
        return CableError(f"{name} is not a serial port: 'vigil doctor' lists the ports", is_refusal=True)
    return CableError(f"cannot open {name} ({os.strerror(number) if isinstance(number, int) else error})")
