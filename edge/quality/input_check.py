"""The first stage: makes any input safe to filter, and notes what was wrong with it."""

import math
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats, Ints
from edge.dsp.filters import MAINS_HZ
from edge.dsp.jit import kernel
from edge.quality import RAIL_MARGIN

MAX_MV = 1e7  # beyond any converter; a larger number is a damaged sample
SPLICE_AFTER_GAP_S = 0.1
SPLICE_AFTER_STUCK_S = 1.0

_OUTPUT, _INPUT, _OFFSET, _STUCK, _ABSENT, _LOW, _HIGH = range(7)

# The columns of an inspection, which has a row for each frame: the seconds of each absence; for how long the input
# has been invalid, at a rail or exactly constant; 1 if it reached a rail, or the very same extreme as the frame before;
# and the size of the mains.
_PRESENT_S, GAP_S, LEAD_OFF_S, STUCK_S, CLIPPED, HUM_MV = range(6)
PRESENT = _PRESENT_S


class Absence(IntEnum):
    """Why samples mean nothing."""

    GAP = GAP_S
    LEAD_OFF = LEAD_OFF_S


@kernel
def _hum_mv(samples: Floats, fs: float) -> float:
    mean = 0.0
    for value in samples:  # numba's own mean would load SciPy at every start
        mean += value
    mean /= samples.size
    strongest = 0.0
    for mains_hz in MAINS_HZ:  # Goertzel's recurrence
        coefficient = 2 * math.cos(2 * math.pi * mains_hz / fs)
        last = before = 0.0
        for value in samples:
            last, before = value - mean + coefficient * last - before, last
        strongest = max(strongest, last * last + before * before - coefficient * last * before)
    return 2 * math.sqrt(strongest) / samples.size


@kernel
def _mend(
    samples: Floats, absent: Ints, absence: int, state: Floats, fs: float, rails: tuple[float, float], out: Floats
) -> None:
    """One frame."""
    low, high = np.inf, -np.inf
    clipped = False
    for i in range(samples.size):
        value = samples[i]
        why = absence
        if i < absent.size:
            why, absent[i] = absent[i], PRESENT
        if why:
            out[why] += 1
            state[_ABSENT] += 1
        elif not abs(value) <= MAX_MV:
            state[_STUCK] += 1
            clipped = True
        else:
            at_rail = value <= rails[0] or value >= rails[1]
            stuck = at_rail or value == state[_INPUT]
            # The level may have moved while nothing came. Joining the ends keeps that step from ringing in the filters.
            if state[_ABSENT] > SPLICE_AFTER_GAP_S * fs or (state[_STUCK] > SPLICE_AFTER_STUCK_S * fs and not stuck):
                state[_OFFSET] = value - state[_OUTPUT]
            state[_STUCK] = state[_STUCK] + 1 if stuck else 0
            state[_ABSENT] = 0
            state[_INPUT] = value
            state[_OUTPUT] = value - state[_OFFSET]
            clipped |= at_rail
            low, high = min(low, value), max(high, value)
        samples[i] = state[_OUTPUT]
    clipped |= low == state[_LOW] or high == state[_HIGH]
    state[_LOW], state[_HIGH] = low, high
    out[GAP_S] /= fs
    out[LEAD_OFF_S] /= fs
    out[STUCK_S], out[CLIPPED], out[HUM_MV] = state[_STUCK] / fs, clipped, _hum_mv(samples, fs)


@kernel
def _inspect(
    samples: Floats,
    frames: NDArray[Any],
    absent: Ints,
    absence: int,
    state: Floats,
    fs: float,
    rails: tuple[float, float],
    out: Floats,
) -> None:
    for row in range(frames.size):
        start, end = frames[row].first_sample - frames[0].first_sample, frames[row].samples - frames[0].first_sample
        _mend(samples[start:end], absent[start:], absence, state, fs, rails, out[row])


class InputCheck:
    """Holds the last good value over invalid and absent samples, and starts the signal at zero."""

    def __init__(self, fs: float, rails_mv: tuple[float, float] | None = None) -> None:
        self._fs = float(fs)
        self._rails_mv = -math.inf, math.inf
        if rails_mv is not None:
            low, high = sorted(map(float, rails_mv))
            self._rails_mv = low + RAIL_MARGIN * (high - low), high - RAIL_MARGIN * (high - low)
        self._state = np.zeros(7)
        self._state[_ABSENT] = fs

    def skip(self, frames: NDArray[Any], absent: Ints, absence: int) -> tuple[Floats, Floats]:
        """Like `clean`, for frames deep in an absence, at no cost for each sample. Gives their samples too."""
        sizes, out = frames["samples"] - frames["first_sample"], np.zeros((frames.size, 6))
        out[:, absence], out[:, STUCK_S] = sizes, self._state[_STUCK]
        out[0, :STUCK_S] += np.bincount(absent, minlength=STUCK_S)
        out[0, absence] -= absent.size
        absent[:] = PRESENT
        return out / self._fs, np.broadcast_to(self._state[_OUTPUT], sizes.sum())

    def clean(self, samples_mv: Floats, frames: NDArray[Any], absent: Ints, absence: int) -> Floats:
        """Mends the frames' samples in place, and gives their inspection.

        `absent` says of each of the first samples whether it is PRESENT, and is cleared. `absence` is the rest's.
        """
        out = np.zeros((frames.size, 6))
        _inspect(samples_mv, frames, absent, absence, self._state, self._fs, self._rails_mv, out)
        return out
