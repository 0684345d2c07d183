"""How many samples a second really arrive."""

from collections import deque
from statistics import median

import numpy as np

MIN_SPAN_S = 2.0
MAX_PACKET_S = 1.0
_WINDOW_S = 8.0
_SPACING_S = 0.04
_TRICKLE_S = 0.25  # longer packets come over a radio, whose delays vary, so they are timed over as much longer a span
_JITTER_PACKETS = 0.4


class RateMeter:
    """The median of many slopes, so that a burst, a stall or an unseen loss does not move it."""

    def __init__(self) -> None:
        self._points: deque[tuple[float, int]] = deque()
        self._samples = 0
        self._burst_at_s = 0.0
        self._intervals_s: deque[float] = deque(maxlen=9)
        self.packet_s = 0.0  # the usual time from one arrival to the next

    @property
    def span_s(self) -> float:
        return self._points[-1][0] - self._points[0][0] if self._points else 0.0

    @property
    def doubt(self) -> float:
        """The share by which late packets may have moved `hz`."""
        return _JITTER_PACKETS * self.packet_s / self.span_s if self.packet_s > _TRICKLE_S and self.span_s else 0.0

    @property
    def _stretch(self) -> float:
        return max(1.0, self.packet_s / _TRICKLE_S)

    def add(self, at_s: float, samples: int) -> None:
        self._samples += samples
        points = self._points
        if not points or at_s - points[-1][0] >= _SPACING_S:
            if points:
                self._intervals_s.append(at_s - points[-1][0])
                self.packet_s = min(median(self._intervals_s), MAX_PACKET_S)
            points.append((at_s, self._samples))
            self._burst_at_s = at_s
        elif at_s - self._burst_at_s < _SPACING_S / 8:  # one burst, read in several pieces
            points[-1] = at_s, self._samples
        while self.span_s > _WINDOW_S * self._stretch:
            points.popleft()

    def restart(self) -> None:
        self._points.clear()

    def hz(self, least_span_s: float = MIN_SPAN_S) -> float | None:
        least_span_s *= self._stretch
        if self.span_s < least_span_s:
            return None
        times, counts = np.array(self._points).T
        later = np.searchsorted(times, times + max(least_span_s / 2, self.span_s / 4))
        earlier = np.flatnonzero(later < len(times))
        later = later[earlier]
        return float(np.median((counts[later] - counts[earlier]) / (times[later] - times[earlier])))
