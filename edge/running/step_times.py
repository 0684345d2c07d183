"""Percentiles of step times, in fixed memory."""

import numpy as np

_SHORTEST_S = 1e-7
_BIN_RATIO = 1.01
_BINS = 2200  # up to five minutes
_FOLD_EVERY = 2048


class StepTimes:
    """Append seconds to `recent`, and call `tidy` now and then. A percentile is at most 1 % too high."""

    def __init__(self) -> None:
        self.recent: list[float] = []
        self._counts = np.zeros(_BINS, np.int64)
        self._longest_s = 0.0

    def tidy(self) -> None:
        if len(self.recent) >= _FOLD_EVERY:
            self._fold()

    def summary_ms(self) -> dict[str, float | None]:
        self._fold()
        if not self._counts.any():
            return dict.fromkeys(("p50", "p99", "max"))
        seconds = {"p50": self._percentile_s(0.5), "p99": self._percentile_s(0.99), "max": self._longest_s}
        return {name: round(1000 * value, 4) for name, value in seconds.items()}

    def _fold(self) -> None:
        if self.recent:
            seconds = np.maximum(self.recent, _SHORTEST_S)
            bins = np.ceil(np.log(seconds / _SHORTEST_S) / np.log(_BIN_RATIO)).astype(np.int64)
            self._counts += np.bincount(np.minimum(bins, _BINS - 1), minlength=_BINS)
            self._longest_s = max(self._longest_s, float(seconds.max()))
            self.recent.clear()

    def _percentile_s(self, share: float) -> float:
        totals = np.cumsum(self._counts)
        return min(self._longest_s, _SHORTEST_S * _BIN_RATIO ** int(np.searchsorted(totals, share * totals[-1])))
