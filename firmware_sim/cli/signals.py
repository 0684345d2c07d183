"""Every way of being told to stop unwinds the stack as Ctrl-C does, so that links and child processes are cleared."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from edge.portable import STOP_SIGNALS, heeded_stop_signals


def _interrupt_once(*_: object) -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)  # a second Ctrl-C must not cut the clearing up short
    raise KeyboardInterrupt


@contextmanager
def interrupted_by_signals() -> Iterator[None]:
    before = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    for number in heeded_stop_signals():
        signal.signal(number, _interrupt_once)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
