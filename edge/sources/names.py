"""What kind of source a name stands for, told without opening it."""

import os
import re
import stat
from pathlib import Path

STANDARD_INPUT = "-"
_SCHEME = re.compile(r"(tcp|udp|lsl|ble):", re.IGNORECASE)
_COM_PORT = re.compile(r"(\\\\\.\\)?COM\d+", re.IGNORECASE)


def scheme_of(name: str) -> str | None:
    """`tcp`, `udp`, `lsl` or `ble`."""
    return match[1].lower() if (match := _SCHEME.match(name)) else None


def is_sensor(name: str) -> bool:
    """Whether it is live: a serial port, an address, a stream or a strap."""
    if scheme_of(name) or (os.name == "nt" and _COM_PORT.fullmatch(name)):
        return True
    try:
        return stat.S_ISCHR(Path(name).stat().st_mode) and name != os.devnull
    except (FileNotFoundError, NotADirectoryError):
        # Unplugged for now: a device's own path, or a link whose target has gone.
        target = os.path.realpath(name)
        return target.startswith("/dev/") and not target.startswith("/dev/shm/")
    except (OSError, ValueError):
        return False


def is_pipe(name: str) -> bool:
    try:
        return name == STANDARD_INPUT or stat.S_ISFIFO(Path(name).stat().st_mode)
    except (OSError, ValueError):
        return False
