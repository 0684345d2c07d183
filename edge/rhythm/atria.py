"""The patient's own P wave. When the ventricles stand still it may go on, and a tall one looks like a missed beat."""

import numpy as np

from edge.arrays import Floats32
from edge.dsp import RATE_HZ
from edge.dsp.jit import kernel
from edge.dsp.trace import Trace
from edge.shock.measures import STRETCH_SAMPLES

BEFORE, SAMPLES = 36, 30  # from 0.29 s before a beat's mark to 0.05 s before
MEMORY_BEATS = 8
CLEAR_OF_T_S = 0.5  # after a shorter interval, the T wave lies there
LEFT_SHARE = 0.5  # of a wave's swing: with less than this left once the P wave is taken out, it was one


class AtrialWave:
    """The running mean of what comes before each beat. Waves that keep no step with the beats fade out of it."""

    def __init__(self) -> None:
        self._padded_mv = np.zeros(SAMPLES + 2 * STRETCH_SAMPLES, dtype=np.float32)
        self._mean_mv = self._padded_mv[STRETCH_SAMPLES:-STRETCH_SAMPLES]
        self._beats = 0
        _blend(self._mean_mv, self._mean_mv, 0.0)  # these calls compile the kernels
        self.explains(self._mean_mv[:STRETCH_SAMPLES])

    def add_beat(self, trace: Trace, at_s: float, interval_s: float) -> None:
        if interval_s > CLEAR_OF_T_S:
            self._beats = min(self._beats + 1, MEMORY_BEATS)
            _blend(self._mean_mv, trace.span(round(at_s * RATE_HZ) - BEFORE, SAMPLES), 1 / self._beats)

    def explains(self, stretch_mv: Floats32) -> bool:
        """Whether this stretch holds the P wave or a part of it, and little else."""
        return _fits(stretch_mv, self._padded_mv)


@kernel
def _blend(mean_mv: Floats32, wave_mv: Floats32, share: float) -> None:
    """Takes in the wave less the line through its ends."""
    first, slope = wave_mv[0], (wave_mv[SAMPLES - 1] - wave_mv[0]) / (SAMPLES - 1)
    for i in range(SAMPLES):
        mean_mv[i] += share * (wave_mv[i] - first - slope * i - mean_mv[i])


@kernel
def _fits(stretch_mv: Floats32, padded_mv: Floats32) -> bool:
    """Tries the wave at each place. The first is in the padding, and leaves the stretch's own swing."""
    most_mv = 0.0
    for shift in range(padded_mv.size - STRETCH_SAMPLES):
        low, high = np.inf, -np.inf
        for i in range(STRETCH_SAMPLES):
            left = stretch_mv[i] - padded_mv[shift + i]
            low, high = min(low, left), max(high, left)
        if high - low < most_mv:
            return True
        if shift == 0:
            most_mv = LEFT_SHARE * (high - low)
    return False
