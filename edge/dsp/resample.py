"""A streaming resampler between any two rates."""

import math
from functools import lru_cache

import numpy as np

from edge.arrays import Floats, Ints
from edge.dsp.jit import kernel

# A Kaiser-windowed sinc, six periods of the lower rate to each side: into 125 Hz, it passes 45 Hz and takes about
# 55 dB off all that would fold back below 45 Hz.
_HALF_WIDTH = 6
_KAISER_BETA = 5.2
_PHASES = 256  # for each period of the lower rate
_BLOCK = 1024
_TAKEN, _MADE = 0, 1


@lru_cache(maxsize=8)
def _phase_table(ratio: float) -> Floats:
    """Row p holds the taps for an output that falls p / (rows - 1) of the way from one input to the next."""
    stretch = max(ratio, 1.0)
    half = math.ceil(_HALF_WIDTH * stretch)
    fractions = np.linspace(0, 1, 2 * math.ceil(_PHASES / stretch / 2) + 1)
    distance = np.arange(1 - half, half + 1) - fractions[:, None]
    taps = np.sinc(distance / stretch) * np.i0(_KAISER_BETA * np.sqrt(1 - (distance / half) ** 2))
    table: Floats = taps / taps.sum(axis=1, keepdims=True)
    table.flags.writeable = False
    return table


@kernel
def _resample(table: Floats, ratio: float, counts: Ints, work: Floats, samples: Floats, out: Floats) -> int:
    width = table.shape[1]
    half = width // 2
    if counts[_TAKEN] == 0 and samples.size:
        for i in range(width):
            work[i] = samples[0]
    made = 0
    for start in range(0, samples.size, _BLOCK):
        size = min(_BLOCK, samples.size - start)
        for i in range(size):
            work[width + i] = samples[start + i]
        oldest = counts[_TAKEN] - width  # the input that work[0] holds
        counts[_TAKEN] += size
        while True:
            position = counts[_MADE] * ratio
            before = int(position)
            if before + half >= counts[_TAKEN]:
                break
            taps = table[int((position - before) * (table.shape[0] - 1) + 0.5)]
            inputs = work[before + 1 - half - oldest :]
            total = 0.0
            for i in range(width):
                total += taps[i] * inputs[i]
            out[made] = total
            made += 1
            counts[_MADE] += 1
        for i in range(width):
            work[i] = work[size + i]
    return made


class Resampler:
    """Output i is the signal at time i / fs_out. It appears once the input has run some 50 ms past that time."""

    def __init__(self, fs_in: float, fs_out: float) -> None:
        self._ratio = float(fs_in) / fs_out
        self._table = _phase_table(self._ratio)
        self._half: int = self._table.shape[1] // 2
        self._counts = np.zeros(2, dtype=np.int64)
        self._work = np.zeros(self._table.shape[1] + _BLOCK)
        self._out = np.empty(64)
        self.push(self._out[:0])

    def push(self, samples: Floats) -> Floats:
        """The outputs that `samples` complete. The result is overwritten by the next call."""
        room = int(samples.size / self._ratio) + 2
        if room > self._out.size:
            self._out = np.empty(room)
        return self._out[: _resample(self._table, self._ratio, self._counts, self._work, samples, self._out)]

    def skip(self, samples: int) -> int:
        """Pass over so many more of a level that has long been held. Gives how many outputs they stand for."""
        made = int(self._counts[_MADE])
        self._counts[_TAKEN] += samples
        self._counts[_MADE] = self.outputs_from(self._counts[_TAKEN])
        return int(self._counts[_MADE]) - made

    def inputs_for(self, outputs: int) -> int:
        """How many inputs it takes, from the start, to make so many outputs."""
        return int((outputs - 1) * self._ratio) + self._half + 1

    def outputs_from(self, inputs: Ints) -> Ints:
        """How many outputs so many inputs make, from the start."""
        reach = np.maximum(inputs - self._half, 0)
        nearest = np.rint(reach / self._ratio)  # the product below is the kernel's own, so it rounds alike
        outputs: Ints = (nearest + (nearest * self._ratio < reach)).astype(np.int64)
        return outputs
