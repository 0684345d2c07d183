"""The few things about pipes, signals, processes and the command line that Windows does otherwise."""

import errno
import io
import math
import os
import select
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from glob import glob
from typing import Any

if sys.platform == "win32":
    import _winapi
    import msvcrt

    _POLL_S = 0.01
    READ_FLAGS = os.O_RDONLY | os.O_BINARY
    TERMINAL = "CONOUT$"
    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)
    APART: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}

    def is_readable(descriptor: int, timeout_s: float) -> bool:
        deadline = time.monotonic() + timeout_s
        try:
            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor), 0)[0]:
                if time.monotonic() >= deadline:
                    return False
                time.sleep(_POLL_S)
        except OSError:  # it has ended, or is no pipe
            pass
        return True

    def command_line(words: Sequence[str]) -> str:
        return subprocess.list2cmdline(words)

    def command_words(line: str) -> list[str]:
        words = shlex.shlex(line, posix=True)
        words.whitespace_split, words.commenters, words.escape = True, "", ""  # a backslash is part of a path
        return list(words)

    def kill_with_children(process: "subprocess.Popen[bytes]") -> None:
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
        process.kill()

    def send_stop_signal() -> None:
        signal.raise_signal(signal.SIGTERM)

    def reader_has_gone(error: OSError) -> bool:
        return isinstance(error, BrokenPipeError) or (error.errno == errno.EINVAL and error.filename is None)

    def as_from_a_shell(arguments: Sequence[str]) -> list[str]:
        """Windows leaves `*.hea` to the program."""
        return [name for one in arguments for name in ("*" in one and sorted(glob(one))) or [one]]  # noqa: PTH207

    def write_utf_8() -> None:
        """Into a file or a pipe, Windows would write a code page that lacks most letters."""
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")

    def machine_memory_mb() -> float:
        """It runs on no small board."""
        return math.inf

else:
    READ_FLAGS = os.O_RDONLY
    TERMINAL = "/dev/tty"
    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    APART: dict[str, Any] = {"start_new_session": True}  # for Popen: our Ctrl-C does not reach the child

    def is_readable(descriptor: int, timeout_s: float) -> bool:
        """Whether a read from a pipe would return, once it would or the time is up."""
        return bool(select.select([descriptor], [], [], max(timeout_s, 0))[0])

    def command_line(words: Sequence[str]) -> str:
        """As the user would type them."""
        return shlex.join(words)

    def command_words(line: str) -> list[str]:
        return shlex.split(line)

    def kill_with_children(process: "subprocess.Popen[bytes]") -> None:
        """It must have been started `APART`."""
        os.killpg(process.pid, signal.SIGKILL)

    def send_stop_signal() -> None:
        """To our own main thread, from any. Unlike a raised signal, it ends that thread's wait."""
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)

    def reader_has_gone(error: OSError) -> bool:
        """Whether a write failed as it does after `| head`."""
        return isinstance(error, BrokenPipeError)

    def as_from_a_shell(arguments: Sequence[str]) -> list[str]:
        return list(arguments)

    def write_utf_8() -> None:
        """The locale says what to write."""

    def machine_memory_mb() -> float:
        """All that the machine has."""
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e6


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def heeded_stop_signals() -> list[signal.Signals]:
    """A hang-up that our parent told us to ignore, as `nohup` does, stays ignored."""
    return [one for one in STOP_SIGNALS if one.name != "SIGHUP" or signal.getsignal(one) != signal.SIG_IGN]
