"""SIGINT and SIGTERM as a clean stop: never in the middle of a step, and never stuck behind a wait."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

from edge.portable import heeded_stop_signals, send_stop_signal

Result = TypeVar("Result")

_AGAIN_AFTER_S = 0.05


class Stopped(BaseException):
    """Not an `Exception`, so that no source takes it for a fault of its own."""


class Stop:
    def __init__(self) -> None:
        self._is_requested = False
        self._is_waiting = False

    def is_requested(self) -> bool:
        return self._is_requested

    def check(self) -> None:
        if self._is_requested:
            raise Stopped

    def request(self, *_: object) -> None:
        self._is_requested = True
        if self._is_waiting:
            self._is_waiting = False
            raise Stopped

    def interruptibly(self, wait: Callable[..., Result], *args: object) -> Result:
        """Call something that may block. Raises `Stopped` if a stop is requested before or during it."""
        try:
            self._is_waiting = True
            self.check()
            return wait(*args)
        except Exception:
            if self._is_requested:  # an import that it cut short reports a failure of its own
                raise Stopped from None
            raise
        finally:
            self._is_waiting = False

    @contextlib.contextmanager
    def on_signals(self) -> Iterator[None]:
        with contextlib.ExitStack() as handlers:
            if threading.current_thread() is threading.main_thread():
                for number in heeded_stop_signals():
                    handlers.callback(signal.signal, number, signal.signal(number, self.request))
                handlers.enter_context(self._insisting())
            yield

    @contextlib.contextmanager
    def _insisting(self) -> Iterator[None]:
        """Python prints and drops what is raised inside a finalizer or a C callback. Such a stop is sent again."""
        usual_hook, timers = sys.unraisablehook, list[threading.Timer]()

        def hook(dropped: "sys.UnraisableHookArgs") -> None:
            if not isinstance(dropped.exc_value, Stopped):
                usual_hook(dropped)
                return
            timers.append(threading.Timer(_AGAIN_AFTER_S, send_stop_signal))
            timers[-1].start()
            self._is_waiting = True

        sys.unraisablehook = hook
        try:
            yield
        finally:
            sys.unraisablehook = usual_hook
            for timer in timers:  # none may fire once our handler is gone
                timer.cancel()
                timer.join()
