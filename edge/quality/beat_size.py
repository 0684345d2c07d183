"""The size of the heart's beats, from the R peaks in a trace of any scale."""

from collections.abc import Iterable

import numpy as np

from edge.dsp import RATE_HZ
from edge.dsp.trace import Trace

LEAST_BEATS = 3
RECENT_S = 10
_BEFORE, _AFTER = 16, 24  # samples about a peak: its QRS and the start of its T wave
_QRS = slice(_BEFORE - 12, _BEFORE + 12)
_STEEPNESS = 5.0  # times the trace's median slope. VF, flutter and chest compressions move all the time
_MISMATCH = 0.3  # of a beat's energy


def beat_size(trace: Trace, peaks_s: Iterable[float]) -> float:
    """Peak to peak, of the most common steep wave, once it has come three times alike in shape and size. Else 0."""
    recent = trace.last(min(RECENT_S * RATE_HZ, trace.count))
    starts = [round(at_s * RATE_HZ) - _BEFORE for at_s in peaks_s]
    starts = [start for start in starts if -recent.size <= start - trace.count <= -_BEFORE - _AFTER]
    if len(starts) < LEAST_BEATS:
        return 0.0
    waves = np.array([trace.span(start, _BEFORE + _AFTER) for start in starts], np.float64)
    waves -= waves.mean(axis=1, keepdims=True)
    slopes = np.abs(waves[:, 2:] - waves[:, :-2]).max(axis=1)
    waves = waves[slopes > _STEEPNESS * np.median(np.abs(recent[2:] - recent[:-2]))]
    alike = np.square(waves[:, None] - waves).sum(axis=2) < _MISMATCH * np.square(waves).sum(axis=1)
    counts = alike.sum(axis=0)
    if counts.max(initial=0) < LEAST_BEATS:
        return 0.0
    return float(np.median(np.ptp(waves[alike[:, counts.argmax()], _QRS], axis=1)))
