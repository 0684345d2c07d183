"""Takes out pacing spikes at the source's rate, before any filter can widen them into something like a QRS."""

import math

import numpy as np

from edge.arrays import Floats
from edge.dsp.jit import kernel

REACH_S = 0.004  # a spike is over within this time of any of its samples
MIN_HEIGHT_MV = 0.1
MAX_FLANK = 0.2  # of the height: an R wave or hum is still steep one reach further out, and a spike is not
_BLOCK = 1024


@kernel
def _remove(work: Floats, reach: int, least_height: float, samples: Floats, out: Floats) -> None:
    kept = 4 * reach
    for start in range(0, samples.size, _BLOCK):
        block, cleaned = samples[start : start + _BLOCK], out[start : start + _BLOCK]
        early, left, middle, right, late = work, work[reach:], work[2 * reach :], work[3 * reach :], work[kept:]
        for i in range(block.size):
            late[i] = block[i]
        for i in range(block.size):
            rise, fall = middle[i] - left[i], middle[i] - right[i]
            height = min(abs(rise), abs(fall))
            flank = max(abs(left[i] - early[i]), abs(right[i] - late[i]))
            spike = (rise * fall > 0) & (height > least_height) & (flank < MAX_FLANK * height)
            cleaned[i] = middle[i] - spike * (rise + fall) / 2
        for i in range(kept):
            work[i] = work[block.size + i]


class SpikeRemover:
    """Bridges each spike with a straight line, and passes all else unchanged, `delay_s` late."""

    def __init__(self, fs: float) -> None:
        self._reach = math.ceil(REACH_S * fs)
        self.delay_s = 2 * self._reach / fs
        self._work = np.zeros(4 * self._reach + _BLOCK)
        self._out = np.empty(64)
        self._started = False

    def push(self, samples_mv: Floats, scale: float = 1.0) -> Floats:
        """With a `scale` of 0, spikes of any size go. The result is overwritten by the next call."""
        if not self._started and samples_mv.size:
            self._work[:] = samples_mv[0]
            self._started = True
        if samples_mv.size > self._out.size:
            self._out = np.empty(samples_mv.size)
        _remove(self._work, self._reach, MIN_HEIGHT_MV / scale if scale else 0.0, samples_mv, self._out)
        return self._out[: samples_mv.size]
