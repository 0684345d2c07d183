"""A file or a pipe, whose first bytes can be looked at before a reader is chosen."""

import io
import os
import stat
import time
from typing import TYPE_CHECKING

from edge.portable import is_readable

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

HEAD_BYTES = 1 << 14
SILENCE_S = 1.75  # a pipe that brings no samples for this long is a lost sensor
POLL_S = 0.2
_HEAD_WAIT_S = 0.3
_ENOUGH_FROM_A_PIPE = 64


class Waiting:
    """How long a pipe has kept its reader waiting, for another thread to see. A file that only comes slowly has not."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.has_begun = False  # opening a named pipe waits for its writer, unseen
        self._bytes_to_progress = 1

    def note_bytes(self, count: int) -> None:
        self._bytes_to_progress -= count
        if self._bytes_to_progress <= 0:
            self.seconds, self._bytes_to_progress = 0.0, HEAD_BYTES


class PeekableInput(io.RawIOBase):
    """Owns the descriptor. A read returns what has come, and waits only if that is nothing."""

    def __init__(self, descriptor: int, waiting: Waiting | None = None) -> None:
        self._descriptor = descriptor
        self._waiting = waiting or Waiting()
        self._waiting.has_begun = True
        self._unread = b""
        self._has_ended = False  # a terminal tells of its end only once
        self.is_pipe = not stat.S_ISREG(os.fstat(descriptor).st_mode)

    def head(self) -> bytes:
        """The first bytes, which will be read again. From a slow pipe, those of the first moment."""
        while len(self._unread) < _ENOUGH_FROM_A_PIPE and not self._has_ended:
            self._unread += self._read(HEAD_BYTES)
        deadline = time.monotonic() + _HEAD_WAIT_S
        while len(self._unread) < HEAD_BYTES and not self._has_ended and self._poll(deadline - time.monotonic()):
            self._unread += self._read(HEAD_BYTES - len(self._unread))
        return self._unread

    def wait(self, timeout_s: float) -> bool:
        """Whether a read would now return at once."""
        return bool(self._unread) or self._has_ended or self._poll(timeout_s)

    def readable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._descriptor

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        data = self._unread[: len(view)] or self._read(len(view))
        self._unread = self._unread[len(data) :]
        view[: len(data)] = data
        return len(data)

    def close(self) -> None:
        if not self.closed:
            os.close(self._descriptor)
        super().close()

    def _poll(self, timeout_s: float) -> bool:
        if not self.is_pipe or is_readable(self._descriptor, 0):
            return True
        began_at = time.monotonic()
        has_come = is_readable(self._descriptor, timeout_s)
        self._waiting.seconds += time.monotonic() - began_at
        return has_come

    def _read(self, size: int) -> bytes:
        if self._has_ended or not size:
            return b""
        while not self._poll(POLL_S):  # our parent may have left it non-blocking
            pass
        data = os.read(self._descriptor, size)
        self._has_ended = not data
        self._waiting.note_bytes(len(data))
        return data
