"""A pipe cannot be opened until it has shown what it holds. If that takes long, nobody is being watched meanwhile."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait

from edge.sources.base import Fault, Gap, Reading, Source
from edge.sources.peekable import POLL_S, Waiting

PATIENCE_S = 2.5


class SilentPipe(Source):
    """Opens a pipe on a thread, and stands in for it as a lost sensor until it is open."""

    fs = 250.0

    def __init__(self, name: str, open_pipe: Callable[[Waiting], Source], *, live: bool) -> None:
        self.name, self.live = name, live
        self._waiting = Waiting()
        self._opened: Future[Source] = Future()
        threading.Thread(target=self._open, args=[open_pipe], name="opening", daemon=True).start()

    def is_silent(self) -> bool:
        """Waits until the pipe is open, or has been silent for too long."""
        began_at = time.monotonic()
        while not self._is_open_soon():
            waited_s = self._waiting.seconds if self._waiting.has_begun else time.monotonic() - began_at
            if waited_s >= PATIENCE_S:
                return True
        return False

    def opened(self) -> Source:
        """The pipe itself. Raises what opening it raised."""
        return self._opened.result()

    def __iter__(self) -> Iterator[Reading]:
        began_at, told = time.monotonic(), 0
        yield Fault("sensor_lost", True)
        while not self._is_open_soon():
            due = int((time.monotonic() - began_at) * self.fs)
            yield Gap(due - told)
            told = due
        if not self._opened.exception():
            yield Fault("sensor_lost", False)

    def _is_open_soon(self) -> bool:
        return bool(wait([self._opened], POLL_S).done)

    def _open(self, open_pipe: Callable[[Waiting], Source]) -> None:
        try:
            self._opened.set_result(open_pipe(self._waiting))
        except Exception as error:
            self._opened.set_exception(error)
