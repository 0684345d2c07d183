"""Heart rate from the last few intervals."""

from collections import deque


class HeartRate:
    def __init__(self) -> None:
        self._beats_s: deque[float] = deque(maxlen=9)

    def add(self, at_s: float) -> None:
        self._beats_s.append(at_s)

    def interrupt(self) -> None:
        self._beats_s.clear()

    def bpm(self, now_s: float) -> float | None:
        if len(self._beats_s) < 3 or now_s - self._beats_s[-1] > 4:
            return None
        return 60 * (len(self._beats_s) - 1) / (self._beats_s[-1] - self._beats_s[0])
