"""Errors that reach the user as one line, naming the cause and the cure."""

import platform
import struct
import sys

from edge.portable import command_line

STOPPED_STATUS = 130  # of a command that Ctrl-C cut short, as shells give it
EXTRA_OF_PACKAGE = {
    "aiohttp": "station",
    "amqtt": "demo",
    "bleak": "ble",
    "dbus_fast": "ble",
    "distributed": "dask",
    "gpiozero": "gpio",
    "keras": "train",
    "matplotlib": "train",
    "pylsl": "lsl",
    "sklearn": "train",
    "tensorflow": "train",
}


class VigilError(Exception):
    """A failure that is not the fault of the input."""

    exit_status = 1


class InputError(VigilError, ValueError):
    """Bad input or usage."""

    exit_status = 2


def missing_extra(error: Exception) -> str | None:
    """What to install, if the error is that an extra's package is missing."""
    name = (error.name or "") if isinstance(error, ModuleNotFoundError) else ""
    if (extra := EXTRA_OF_PACKAGE.get(name.partition(".")[0])) is None:
        return None
    # This Python's own pip finds Vigil installed, from whatever source, and adds only what the extra needs.
    command = command_line([sys.executable, "-m", "pip", "install", f"ecg-vigil[{extra}]"])
    return f"this needs the '{extra}' extra ({name} is missing): run {command}"


def needs_64_bits() -> str | None:
    """Why no pip command can help, if this system is 32-bit. Its kernel may be 64-bit all the same."""
    if struct.calcsize("P") == 8 and not platform.machine().startswith(("armv6", "armv7", "armv8l")):
        return None
    return "this system is 32-bit, and LiteRT and numba need a 64-bit OS: install one, such as Raspberry Pi OS (64-bit)"
