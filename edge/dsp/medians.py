"""Medians of few values. With no branches they vectorise, which is quicker than to sort."""

import numpy as np

from edge.arrays import Floats32
from edge.dsp.jit import kernel


@kernel
def quantile(values: Floats32, share: float) -> float:
    """As NumPy's, or 0 if there are no values."""
    place = share * (values.size - 1)
    below, above = int(place), min(int(place) + 1, values.size - 1)
    padded = np.empty((values.size + 15) // 16 * 16, np.float32)
    for i in range(padded.size):
        padded[i] = values[i] if i < values.size else np.inf
    low = high = np.float32(np.inf)
    for value in values:
        rank = np.int32(-1)
        for other in padded:
            rank = np.int32(rank + (other <= value))
        low = value if (rank >= below) & (value < low) else low
        high = value if (rank >= above) & (value < high) else high
    return float(low + (place - below) * (high - low)) if values.size else 0.0


@kernel
def median_wave(waves: Floats32, chosen: Floats32, out: Floats32) -> None:
    """Of the rows for which `chosen` is over 0. Each is put in its place by insertion, all columns at once."""
    width = (out.size + 31) // 32 * 32
    ranked, count = np.zeros((len(waves) + 1, width), np.float32), 0
    for row in range(len(waves)):
        if chosen[row] > 0:
            highest = ranked[count]
            for i in range(out.size):
                highest[i] = waves[row, i]
            for rank in range(count):
                for i in range(width):
                    held, new = ranked[rank, i], highest[i]
                    ranked[rank, i] = held if held < new else new
                    highest[i] = new if held < new else held
            count += 1
    below, above = ranked[max(count - 1, 0) // 2], ranked[count // 2]
    for i in range(out.size):
        out[i] = below[i] + np.float32(0.5) * (above[i] - below[i])
