"""Causal IIR filters: the monitoring band and mains rejection."""

import math

import numpy as np

from edge.arrays import Floats
from edge.dsp.jit import kernel

MAINS_HZ = (50.0, 60.0)
NOTCH_WIDTH_HZ = 4.0  # wide enough for a grid or a board's clock that is a little off

# scipy.signal.butter(4, [1, 45], "bandpass", fs=125, output="sos"), which is of order 8. It is written out because
# importing scipy.signal would take a third of the start-up time.
BAND_SOS = np.array(
    [
        [0.280649169326929, 0.561298338653857, 0.280649169326929, 1.0, 0.727531227437781, 0.163830860665446],
        [1.0, 2.0, 1.0, 1.0, 0.985540061578485, 0.550961316291072],
        [1.0, -2.0, 1.0, 1.0, -1.907335196163974, 0.909848111731236],
        [1.0, -2.0, 1.0, 1.0, -1.960400904800314, 0.962896723276457],
    ]
)

# Far below any signal. It keeps the state of a filter on a flat line out of the slow denormal range.
_DITHER_MV = 1e-25


def mains_sos(fs: float) -> Floats:
    """Notches for both mains frequencies, placed where they land after sampling: 60 Hz at 100 Hz is 40 Hz."""
    radius = math.exp(-math.pi * NOTCH_WIDTH_HZ / fs)
    sections = []
    for mains_hz in MAINS_HZ:
        cosine = math.cos(2 * math.pi * mains_hz / fs)  # the same for a frequency and its alias
        zeros = np.array([1.0, -2 * cosine, 1.0])
        poles = np.array([1.0, -2 * radius * cosine, radius**2])
        sections.append(np.concatenate([zeros * poles.sum() / zeros.sum(), poles]))
    return np.array(sections)


@kernel
def _filter(sos: Floats, state: Floats, samples: Floats, out: Floats) -> None:
    for i in range(samples.size):
        value = samples[i]
        for section in range(sos.shape[0]):
            x = value + _DITHER_MV
            value = sos[section, 0] * x + state[section, 0]
            state[section, 0] = sos[section, 1] * x - sos[section, 4] * value + state[section, 1]
            state[section, 1] = sos[section, 2] * x - sos[section, 5] * value
        out[i] = value


class Cascade:
    """Second-order sections over a stream. It starts as if the first sample had always been there."""

    def __init__(self, sos: Floats) -> None:
        self._sos = np.array(sos, dtype=np.float64)
        self._state = np.zeros((len(sos), 2))
        self._out = np.empty(64)
        self._started = False
        _filter(self._sos, self._state, self._out[:0], self._out)

    def push(self, samples: Floats) -> Floats:
        """Filter `samples`. The result is overwritten by the next call."""
        count = samples.size
        if not self._started and count:
            self._settle(samples[0])
        if count > self._out.size:
            self._out = np.empty(count)
        _filter(self._sos, self._state, samples, self._out)
        return self._out[:count]

    def _settle(self, level: float) -> None:
        for (b0, b1, b2, _, a1, a2), state in zip(self._sos, self._state, strict=True):
            settled = level * (b0 + b1 + b2) / (1 + a1 + a2)
            state[:] = settled - b0 * level, b2 * level - a2 * settled
            level = settled
        self._started = True
