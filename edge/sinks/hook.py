"""`--on-alarm`: runs the user's command for each alarm event, where nothing that it does can reach detection."""

import contextlib
import logging
import os
import queue
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence

from edge.errors import InputError
from edge.events import Alarm, Event
from edge.portable import APART, command_words, is_readable, kill_with_children
from edge.problems import Problems
from edge.sinks.base import Sink
from edge.sources.base import Reading
from edge.store.messages import to_json

log = logging.getLogger(__name__)

TURN_S = 1.0  # the next event waits this long for the last, so quick commands keep their order and slow ones overlap
LIMIT_S = 10.0
MAX_OUTPUT_BYTES = 1 << 16
MAX_WAITING = 1000
CLOSE_WAIT_S = 3.0
NICENESS = 10
_PRIVATE_VARIABLES = ("VIGIL_MQTT_PASSWORD", "VIGIL_STATION_TOKEN", "NOTIFY_SOCKET")
_POLL_S = 0.02


def split_command(command: str) -> list[str]:
    """Quotes work as in a shell, and nothing else does. Raises `InputError`."""
    try:
        words = command_words(command)
    except ValueError as error:
        raise InputError(f"--on-alarm cannot be split into words ({error}): check its quotes") from None
    if not words or not shutil.which(words[0]):
        program = words[0] if words else command
        raise InputError(f"--on-alarm cannot run {program!r}: give a program's path, and make it executable")
    return words


class HookSink(Sink):
    def __init__(self, words: list[str], device: str, problems: Problems, is_stopping: Callable[[], bool]) -> None:
        self._words = words
        self._environment = {name: value for name, value in os.environ.items() if name not in _PRIVATE_VARIABLES}
        self._environment["VIGIL_DEVICE"] = device
        self._problems = problems
        self._is_stopping = is_stopping
        self._waiting: queue.SimpleQueue[Alarm | None] = queue.SimpleQueue()
        self._ended_at = 0.0  # when a command last ended by itself
        self._giving_up = threading.Event()
        self._thread = threading.Thread(target=self._work, name="hook", daemon=True)
        self._thread.start()

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Alarm):
                if self._waiting.qsize() < MAX_WAITING:
                    self._waiting.put(event)
                else:
                    self._problems.report("hook queue", f"--on-alarm fell {MAX_WAITING} events behind, and missed some")

    def close(self) -> None:
        """Wait for as long as commands keep ending; or only briefly, once the user has asked to stop."""
        self._waiting.put(None)
        give_up_at = time.monotonic() + CLOSE_WAIT_S
        while self._thread.is_alive() and time.monotonic() < give_up_at:
            self._thread.join(_POLL_S)
            if not self._is_stopping():
                give_up_at = max(give_up_at, self._ended_at + CLOSE_WAIT_S)
        if (left := self._waiting.qsize() - 1) > 0:
            log.warning("--on-alarm was too slow for the last %d events, and was not run for them", left)
        self._giving_up.set()
        self._thread.join(TURN_S)

    def _work(self) -> None:
        running: list[threading.Thread] = []
        while not self._giving_up.is_set() and (alarm := self._waiting.get()):
            runner = threading.Thread(target=self._run, args=[alarm], name="hook", daemon=True)
            runner.start()
            runner.join(TURN_S)
            running = [thread for thread in (*running, runner) if thread.is_alive()]
        for thread in running:
            thread.join()

    def _run(self, alarm: Alarm) -> None:
        try:
            process = subprocess.Popen(
                self._words,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=self._environment,
                **APART,  # so that it can be ended with its children, and cannot take our terminal
            )
        except OSError as error:
            self._report(f"could not be run ({error.strerror})")
            return
        with process:
            self._report(self._watch(process, to_json(alarm.to_dict()) + "\n"))
            if process.returncode is None:
                with contextlib.suppress(PermissionError):  # it has become another user, as under sudo
                    kill_with_children(process)

    def _report(self, fault: str | None) -> None:
        if fault:
            self._problems.report("hook", f"the --on-alarm command {fault}; monitoring goes on")
        else:
            self._problems.resolve("hook", "the --on-alarm command works again")

    def _watch(self, process: "subprocess.Popen[bytes]", line: str) -> str | None:
        """Returns what went wrong, as soon as that is known."""
        assert process.stdin and process.stdout
        if sys.platform != "win32":
            with contextlib.suppress(OSError):  # it may have ended already
                os.setpriority(os.PRIO_PROCESS, process.pid, NICENESS)
        with contextlib.suppress(OSError), process.stdin:
            process.stdin.write(line.encode())
        output, is_open, limit_at = b"", True, time.monotonic() + LIMIT_S
        while True:
            status = process.poll()
            if not is_open:
                time.sleep(_POLL_S)
            elif is_readable(process.stdout.fileno(), _POLL_S if status is None else 0):
                output += (more := process.stdout.read(MAX_OUTPUT_BYTES))
                is_open = bool(more)
            if len(output) > MAX_OUTPUT_BYTES:
                return "printed over 64 kB, and was ended"
            if status is not None:
                break
            if time.monotonic() > limit_at or self._giving_up.is_set():
                return "did not finish in time, and was ended"
        self._ended_at = time.monotonic()
        last_words = output.decode(errors="replace").strip().rpartition("\n")[2][:120]
        return f"failed with status {status}" + (f" ({last_words})" if last_words else "") if status else None
