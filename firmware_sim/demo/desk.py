"""What the demo and a class need of the user's machine: a port, the browser and the terminal."""

import os
import socket
import subprocess
import sys

from edge.errors import InputError
from edge.portable import APART, reader_has_gone
from firmware_sim.rhythms import check_range

LOOPBACK = "127.0.0.1"


def free_port(wanted: int | None) -> int:
    check_range("--port", wanted, 0, 65535)
    try:
        with socket.create_server((LOOPBACK, wanted or 0)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise InputError(f"cannot use port {wanted}: {os.strerror(error.errno or 0)}; choose another --port") from None


def open_browser(address: str) -> None:
    has_display = sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if has_display and sys.stdout.isatty():
        subprocess.Popen(
            [sys.executable, "-P", "-m", "webbrowser", address],
            env={name: value for name, value in os.environ.items() if name != "TERM"},  # rules out text browsers
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **APART,  # the browser is the user's, and stays open
        )


def say(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        if not reader_has_gone(error):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise KeyboardInterrupt from None
