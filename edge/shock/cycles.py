"""How the trace repeats. A small network cannot count cycles exactly, so the history network is given these."""

import numpy as np

from edge.arrays import Floats32
from edge.dsp.correlation import correlate
from edge.dsp.jit import kernel
from edge.shock.span import HISTORY_SAMPLES

LAGS = 256  # 2 s, the cycle of the slowest heart
CYCLES_SIZE = 3 * LAGS
_RECENT, _LONG = 256, HISTORY_SAMPLES - LAGS


@kernel
def describe_cycles(trace_mv: Floats32, scaled: Floats32, out: Floats32) -> None:
    """At each lag, the likeness of the last 2 s, of the last 6 s, and of the steepest strokes in them."""
    steepness, total = np.zeros(HISTORY_SAMPLES, np.float32), np.float32(1e-20)
    for i in range(HISTORY_SAMPLES - 2):
        # Two steps, since a spike falls anywhere between two samples.
        steepness[i + 1] = (abs(trace_mv[i + 1] - trace_mv[i]) + abs(trace_mv[i + 2] - trace_mv[i + 1])) ** 2
        total += steepness[i + 1]
    scale = np.float32(HISTORY_SAMPLES) / total
    for i in range(HISTORY_SAMPLES):
        steepness[i] = steepness[i] * scale - np.float32(1)
    for part in range(3):
        _likeness(steepness if part == 2 else scaled, _LONG if part else _RECENT, out[part * LAGS :][:LAGS])


@kernel
def _likeness(values: Floats32, count: int, out: Floats32) -> None:
    """Of the last `count` values to those 1, 2, 3... before them: 1 is the same, and in size too."""
    latest, earlier = values[values.size - count :], values[values.size - count - LAGS :]
    shared, energies, energy = np.empty(LAGS, np.float32), np.empty(LAGS, np.float32), np.float32(1e-3)
    correlate(latest, earlier, shared)  # the longest lag first
    for i in range(count):
        energy += latest[i] * latest[i]
    leaving, earlier_energy = values[values.size - LAGS :], energy
    for i in range(LAGS - 1, -1, -1):
        earlier_energy += earlier[i] * earlier[i] - leaving[i] * leaving[i]
        energies[i] = energy + max(earlier_energy, np.float32(0))
    for i in range(LAGS):
        out[LAGS - 1 - i] = np.float32(2) * shared[i] / energies[i]
