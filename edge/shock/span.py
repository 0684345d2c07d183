"""The waveform networks' inputs: the last seconds of the filtered trace, at a standard size."""

import math

import numpy as np

from edge.arrays import Floats32
from edge.dsp.jit import kernel

SPAN_SAMPLES = 512  # 4.1 s
HISTORY_SAMPLES = 2 * SPAN_SAMPLES  # compressions, and what is beneath them, show by how they go on
SPAN_CLASSES = ("organised", "vt", "vf", "noise", "beatless")
SITUATIONS = ("other", "slow_vt", "vf_or_rapid_vt", "beatless", "compressions_on_other", "compressions_on_ventricular")


@kernel
def scale_span(trace_mv: Floats32, out: Floats32) -> None:
    """Divide by the last span's mean size, and squash into -1..1, so that a spike does not flatten the rest in int8."""
    recent_mv, total = trace_mv[-SPAN_SAMPLES:], np.float32(1e-6)
    for value in recent_mv:
        total += abs(value)
    knee = np.float32(3) * total / np.float32(recent_mv.size)
    for i in range(trace_mv.size):
        out[i] = trace_mv[i] / math.sqrt(trace_mv[i] * trace_mv[i] + knee * knee)


@kernel
def after_silence(trace_mv: Floats32, size: int) -> Floats32:
    """Its last samples. A trace that has only just begun has zeros before it, as in training."""
    padded_mv, last_mv = np.zeros(size, np.float32), trace_mv[-size:]
    end_mv = padded_mv[size - last_mv.size :]
    for i in range(last_mv.size):
        end_mv[i] = last_mv[i]
    return padded_mv
