"""A trace with its baseline taken out by two running medians, which leave the ST segment and the T wave their shape."""

import numpy as np

from edge.arrays import Floats
from edge.dsp.filters import Cascade, mains_sos
from edge.dsp.jit import kernel
from edge.dsp.resample import Resampler

MEDIAN_WIDTHS_S = (0.2, 0.6)  # the first passes over P and QRS, the second over T


@kernel
def _slide(recent: Floats, ranked: Floats, count: int, samples: Floats, medians: Floats) -> None:
    """`recent` is a ring of the window's samples, and `ranked` the same in rising order."""
    width = recent.size
    for i in range(samples.size):
        value, slot = samples[i], (count + i) % width
        place = 0
        for other in ranked:
            place += other < recent[slot]
        while place + 1 < width and ranked[place + 1] < value:
            ranked[place] = ranked[place + 1]
            place += 1
        while place > 0 and ranked[place - 1] > value:
            ranked[place] = ranked[place - 1]
            place -= 1
        ranked[place] = recent[slot] = value
        medians[i] = ranked[width // 2]


class RunningMedian:
    """Of the last 2 * `half` + 1 samples. It starts as if the first had always been there."""

    def __init__(self, half: int) -> None:
        self._recent, self._ranked = np.zeros((2, 2 * half + 1))
        self._count = 0
        self.push(np.empty(0))

    def push(self, samples: Floats) -> Floats:
        if not self._count and samples.size:
            self._recent[:] = self._ranked[:] = samples[0]
        medians = np.empty(samples.size)
        _slide(self._recent, self._ranked, self._count, samples, medians)
        self._count += samples.size
        return medians


class Leveller:
    """Mains notches, resampling, then the baseline's removal. Output i is the signal at i / `rate_hz`, 0.4 s late."""

    def __init__(self, fs: float, rate_hz: int) -> None:
        halves = [round(width_s * rate_hz / 2) for width_s in MEDIAN_WIDTHS_S]
        self._mains = Cascade(mains_sos(fs))
        self._resampler = Resampler(fs, rate_hz)
        self._narrow, self._wide = map(RunningMedian, halves)
        self._delay = sum(halves)
        self._waiting_mv: Floats = np.empty(0)

    def push(self, samples_mv: Floats) -> Floats:
        """Takes finite samples."""
        resampled_mv = self._resampler.push(self._mains.push(samples_mv))
        baseline_mv = self._wide.push(self._narrow.push(resampled_mv))
        waiting_mv = np.concatenate([self._waiting_mv, resampled_mv])
        ready = max(waiting_mv.size - self._delay, 0)
        self._waiting_mv = waiting_mv[ready:]
        return waiting_mv[:ready] - baseline_mv[baseline_mv.size - ready :]
