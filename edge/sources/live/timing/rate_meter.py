"""How many samples a second really arrive."""

from collections import deque

import numpy as np

MIN_SPAN_S = 2.0
_WINDOW_S = 8.0
_SPACING_S = 0.04


class RateMeter:
    """The median of many slopes, so that a burst, a stall or an unseen loss does not move it."""

    def __init__(self) -> None:
        self._points: deque[tuple[float, int]] = deque()
        self._samples = 0
        self._burst_at_s = 0.0

    @property
    def span_s(self) -> float:
        return self._points[-1][0] - self._points[0][0] if self._points else 0.0

    def add(self, at_s: float, samples: int) -> None:
        self._samples += samples
        points = self._points
        if not points or at_s - points[-1][0] >= _SPACING_S:
            points.append((at_s, self._samples))
            self._burst_at_s = at_s
        elif at_s - self._burst_at_s < _SPACING_S / 8:  # one burst, read in several pieces
            points[-1] = at_s, self._samples
        while self.span_s > _WINDOW_S:
            points.popleft()

    def restart(self) -> None:
        self._points.clear()

    def hz(self, least_span_s: float = MIN_SPAN_S) -> float | None:
        if self.span_s < least_span_s:
            return None
        times, counts = np.array(self._points).T
        later = np.searchsorted(times, times + max(least_span_s / 2, self.span_s / 4))
        earlier = np.flatnonzero(later < len(times))
        later = later[earlier]
        return float(np.median((counts[later] - counts[earlier]) / (times[later] - times[earlier])))
