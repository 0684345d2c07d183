"""How the trace repeats. A small network cannot count cycles exactly, so the history network is given these."""

import numpy as np

from edge.arrays import Floats32
from edge.dsp.jit import kernel
from edge.shock.span import HISTORY_SAMPLES

LAGS = 256  # 2 s, the cycle of the slowest heart
CYCLES_SIZE = 3 * LAGS
_RECENT, _LONG = 256, HISTORY_SAMPLES - LAGS


@kernel
def describe_cycles(trace_mv: Floats32, scaled: Floats32, out: Floats32) -> None:
    """At each lag, the likeness of the last 2 s, of the last 6 s, and of the steepest strokes in them."""
    _likeness(scaled, _RECENT, out[:LAGS])
    _likeness(scaled, _LONG, out[LAGS : 2 * LAGS])
    steepness, total = np.zeros(HISTORY_SAMPLES, np.float32), np.float32(1e-20)
    for i in range(HISTORY_SAMPLES - 2):
        # Two steps, since a spike falls anywhere between two samples.
        steepness[i + 1] = (abs(trace_mv[i + 1] - trace_mv[i]) + abs(trace_mv[i + 2] - trace_mv[i + 1])) ** 2
        total += steepness[i + 1]
    scale = np.float32(HISTORY_SAMPLES) / total
    for i in range(HISTORY_SAMPLES):
        steepness[i] = steepness[i] * scale - np.float32(1)
    _likeness(steepness, _LONG, out[2 * LAGS :])


@kernel
def _likeness(values: Floats32, count: int, out: Floats32) -> None:
    """Of the last `count` values to those 1, 2, 3... before them: 1 is the same, and in size too."""
    latest, energy = values[values.size - count :], np.float32(1e-3)
    for i in range(count):
        energy += latest[i] * latest[i]
    earlier_energy = energy
    for lag in range(1, out.size + 1):
        earlier, shared = values[values.size - count - lag :], np.float32(0)
        for i in range(count):
            shared += latest[i] * earlier[i]
        earlier_energy += earlier[0] * earlier[0] - earlier[count] * earlier[count]
        out[lag - 1] = 2 * shared / (energy + max(earlier_energy, np.float32(0)))
