"""The trace for the eye, made from the analysis trace when someone looks.

The analysis band starts at 1 Hz and is causal, so it shifts the ST segment and bends the T wave. This FIR filter undoes
that: the two together come as close, by least squares, to a zero-phase band from 0.4 Hz as a short look ahead allows.
"""

from functools import cache

import numpy as np

from edge.arrays import Floats32
from edge.dsp import RATE_HZ
from edge.dsp.correlation import correlate
from edge.dsp.filters import BAND_SOS
from edge.dsp.trace import Trace

CORNER_HZ = 0.4
AHEAD = round(0.64 * RATE_HZ)
BEHIND = round(2.6 * RATE_HZ)
_GRID = 8192


@cache
def _taps() -> Floats32:
    """The oldest sample's first."""
    hz = np.fft.rfftfreq(_GRID, 1 / RATE_HZ)
    delays = np.exp(-2j * np.pi * np.outer(np.arange(3), hz) / RATE_HZ)
    band = np.prod((BAND_SOS[:, :3] @ delays) / (BAND_SOS[:, 3:] @ delays), axis=0)
    wanted = hz**4 / (hz**4 + CORNER_HZ**4) * np.where(hz < 10, 1, abs(band))  # the upper edge stays as it is
    weight = 1 + (0.2 / (hz + 0.02)) ** 2  # wander grows as it slows
    lags = np.arange(-AHEAD, BEHIND + 1)
    auto, cross = np.fft.irfft(weight * abs(band) ** 2), np.fft.irfft(weight * wanted * band.conj())
    return np.linalg.solve(auto[lags[:, None] - lags] + 1e-5 * np.eye(lags.size), cross[lags])[::-1].astype(np.float32)


def for_display(trace: Trace, first: int, end: int) -> Floats32:
    """Samples `first` to `end`. The trace must hold `BEHIND` more before them, and `AHEAD` more after."""
    shown_mv = np.empty(max(end - first, 0), np.float32)
    if shown_mv.size:
        correlate(_taps(), trace.span(first - BEHIND, BEHIND + end - first + AHEAD), shown_mv)
    return shown_mv
