"""Output through a buffer and a thread, so that a reader who stops does not stop the monitor."""

import io
import os
import select
import threading
import time
from collections.abc import Callable
from typing import TextIO

from edge.problems import Problems

MAX_BUFFER_CHARS = 8 << 20
BLOCKED_AFTER_S = 5.0
PARTING_WAIT_S = 1.0
_BATCH_S = 0.02  # a replay wakes the thread this seldom, since each waking costs the processing thread
_CHECK_S = 0.1


class Pipe:
    """`is_stopping` ends any wait for the reader. A reader who stops is reported to `problems`, if that is given."""

    def __init__(
        self,
        stream: TextIO | None,
        is_stopping: Callable[[], bool],
        problems: Problems | None = None,
        max_chars: int = MAX_BUFFER_CHARS,
    ) -> None:
        self.failure: OSError | None = None if stream else BrokenPipeError()
        self._stream = stream
        self._is_stopping = is_stopping
        self._problems = problems
        self._max_chars = max_chars
        self._changed = threading.Condition()
        self._texts: list[str] = []
        self._chars = 0  # waiting, or being written
        self._dropped_lines = 0
        self._moved_at = 0.0
        self._batches = False
        self._is_closed = False
        self._file = _own_file(stream) if stream else None
        threading.Thread(target=self._work, name="pipe", daemon=True).start()

    @property
    def is_crowded(self) -> bool:
        return self._chars > self._max_chars // 2

    def write(self, text: str, *, patiently: bool = False) -> None:
        """When the buffer is full, wait for room if `patiently`, and otherwise drop the text."""
        with self._changed:
            while patiently and self._chars >= self._max_chars and not self._is_stopping():
                self._wait()
            if self.failure:
                return
            if self._chars >= self._max_chars and not patiently:
                self.count_dropped(text.count("\n"))
                return
            if not self._chars:
                self._moved_at = time.monotonic()
            self._texts.append(text)
            self._chars += len(text)
            self._batches = patiently
            self._changed.notify_all()
            self._report_if_blocked()

    def wait_for_reader(self) -> bool:
        """Wait until the buffer is not crowded. False once the reader is reported as blocked."""
        with self._changed:
            while self.is_crowded and not self._is_stopping():
                self._report_if_blocked()
                if self._is_blocked:
                    return False
                self._changed.wait(_CHECK_S)
        return True

    def count_dropped(self, lines: int) -> None:
        self._dropped_lines += lines

    def close(self) -> None:
        """Wait until the reader has everything; or only briefly, once the user has asked to stop."""
        with self._changed:
            while self._chars and not self._is_stopping():
                self._wait()
            self._changed.wait_for(lambda: not self._chars, PARTING_WAIT_S)
            self._is_closed = True
            self._changed.notify_all()

    def _wait(self) -> None:
        self._changed.wait(_CHECK_S)  # a signal handler cannot notify
        self._report_if_blocked()

    @property
    def _is_blocked(self) -> bool:
        return bool(self._problems and self._chars) and time.monotonic() - self._moved_at > BLOCKED_AFTER_S

    def _report_if_blocked(self) -> None:
        if self._problems and self._is_blocked:
            self._problems.report("output", "standard output is blocked: nothing reads it, but monitoring goes on")

    def _work(self) -> None:
        while self._stream and not self.failure:
            with self._changed:
                self._changed.wait_for(lambda: self._texts or self._is_closed)
                if self._is_closed:
                    break
                text, self._texts = "".join(self._texts), []
            try:
                self._emit(self._stream, text)
            except OSError as error:
                self.failure = error
            self._report_outcome()
            with self._changed:
                self._chars = 0 if self.failure else self._chars - len(text)
                self._changed.notify_all()
            if self._batches:
                time.sleep(_BATCH_S)
        if self._file:
            self._file.close()

    def _report_outcome(self) -> None:
        if self._problems and self.failure:
            self._problems.report("output", f"cannot write to standard output ({self.failure.strerror})")
        elif self._problems:
            dropped = f"; {self._dropped_lines:,} lines were dropped so far" if self._dropped_lines else ""
            self._problems.resolve("output", f"standard output is being read again{dropped}")

    def _emit(self, stream: TextIO, text: str) -> None:
        if (file := self._file) is None:
            stream.write(text)
            return
        # Past Python's own buffer, whose lock a blocked thread would hold while the interpreter tries to exit.
        data = memoryview(text.encode(stream.encoding, "backslashreplace"))
        while data:
            if (written := file.write(data[: 1 << 16])) is None:  # our parent left it non-blocking
                select.select([], [file], [])
            data = data[written or 0 :]
            self._moved_at = time.monotonic()


def _own_file(stream: TextIO) -> io.RawIOBase | None:
    """A copy, since standard error's own points nowhere while a model loads. None for a stream in memory."""
    try:
        return os.fdopen(os.dup(stream.fileno()), "wb", buffering=0)  # os.write would garble a Windows console
    except io.UnsupportedOperation:
        return None
