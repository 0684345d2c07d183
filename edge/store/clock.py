"""The device's time of day. A Raspberry Pi starts from the last time that it knew, and jumps when the network comes."""

import ctypes
import sys
import time
from collections.abc import Callable
from functools import cache

from edge.store.messages import Message, utc_text

SMALLEST_STEP_S = 1.0
_TIME_ERROR = 5  # of adjtimex(2): the clock is not synchronised
_TIMEX_BYTES = 512  # more than any platform's struct; all zero, it asks and changes nothing


def is_unsynchronised() -> bool:
    """Whether the kernel says that no time server keeps the clock. False where it does not say."""
    return sys.platform == "linux" and _adjtimex()(ctypes.create_string_buffer(_TIMEX_BYTES)) == _TIME_ERROR


@cache
def _adjtimex() -> Callable[[object], int]:
    return ctypes.CDLL(None).adjtimex


def time_fields(seconds_ago: float = 0.0) -> Message:
    """A message's `time`, with `time_uncertain` if it is."""
    doubt = {"time_uncertain": True} if is_unsynchronised() else {}  # asked first, in case it is set meanwhile
    return {"time": utc_text(seconds_ago), **doubt}


class StepWatch:
    """Tells a step of the time of day from the passing of time."""

    def __init__(self) -> None:
        self._offset_s = _offset_s()

    def stamp(self) -> tuple[Message, float]:
        """The `time_fields` of now, and by how much the clock was stepped since the last call, or 0."""
        while True:
            before_s, fields, offset_s = _offset_s(), time_fields(), _offset_s()
            if abs(offset_s - before_s) < SMALLEST_STEP_S:  # or else the fields may be from either side of a step
                step_s, self._offset_s = offset_s - self._offset_s, offset_s
                return fields, round(step_s, 3) if abs(step_s) >= SMALLEST_STEP_S else 0.0


def _steady_s() -> float:
    """It runs on while the machine sleeps."""
    if sys.platform == "win32":
        return time.monotonic()
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def _offset_s() -> float:
    while True:
        before_s, unix_s, after_s = _steady_s(), time.time(), _steady_s()
        if after_s - before_s < SMALLEST_STEP_S / 10:  # or else this thread was held up between the readings
            return unix_s - after_s
