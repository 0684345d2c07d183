"""What the networks cannot see in a normalised input: size, rate and steepness."""

import numpy as np

from edge.arrays import Floats, Floats32
from edge.dsp import RATE_HZ
from edge.dsp.jit import kernel
from edge.dsp.trace import Trace

HALF_SECOND = RATE_HZ // 2
SHORTEST_PERIOD = 17  # 440 a minute
LONGEST_PERIOD = 187  # 40 a minute
PEAK_SHARE = 0.6
COMPRESSION_PERIODS = (50, 110)  # 150 to 68 a minute
STRETCH_SAMPLES = 28  # 0.22 s, which holds a QRS
_SMOOTHED_SAMPLES = 4


def stretch(trace: Trace, middle_s: float) -> Floats32:
    """STRETCH_SAMPLES about that moment, or the last ones if the trace is not yet so long."""
    start = min(round(middle_s * RATE_HZ) - STRETCH_SAMPLES // 2, trace.count - STRETCH_SAMPLES)
    return trace.span(start, STRETCH_SAMPLES)


@kernel
def smooth_swing_mv(trace_mv: Floats32) -> float:
    """Peak to peak, of a 32 ms mean: that leaves a QRS and flattens a pacing spike."""
    low, high = np.inf, -np.inf
    for i in range(trace_mv.size - _SMOOTHED_SAMPLES + 1):
        level = 0.0
        for value in trace_mv[i : i + _SMOOTHED_SAMPLES]:
            level += value
        low, high = min(low, level), max(high, level)
    return (high - low) / _SMOOTHED_SAMPLES


def swings_mv(trace_mv: Floats32) -> tuple[float, float]:
    """The median and the largest peak-to-peak size over the half seconds of `trace_mv`."""
    return _swings_mv(trace_mv, np.empty(trace_mv.size // HALF_SECOND))


@kernel
def _swings_mv(trace_mv: Floats32, swings: Floats) -> tuple[float, float]:
    count = swings.size
    for part in range(count):
        end = trace_mv.size - part * HALF_SECOND
        low = high = trace_mv[end - 1]
        for value in trace_mv[end - HALF_SECOND : end]:
            low, high = min(low, value), max(high, value)
        place = part  # an insertion sort, as numba's own median is slow to compile
        while place and swings[place - 1] > high - low:
            swings[place] = swings[place - 1]
            place -= 1
        swings[place] = high - low
    return (swings[(count - 1) // 2] + swings[count // 2]) / 2, swings[count - 1]


@kernel
def stroke_ms(trace_mv: Floats32) -> float:
    """How long the largest swing would take at the steepest slope: under 30 ms where there is a narrow complex."""
    low = high = trace_mv[0]
    steepest = np.float32(1e-9)
    for i in range(1, trace_mv.size):
        low, high = min(low, trace_mv[i]), max(high, trace_mv[i])
        steepest = max(steepest, abs(trace_mv[i] - trace_mv[i - 1]))
    return float((high - low) / steepest * 1000 / RATE_HZ)


def periodicity(
    trace_mv: Floats32, periods: tuple[int, int] = (SHORTEST_PERIOD, LONGEST_PERIOD)
) -> tuple[float, float]:
    """Cycles a minute, and how well one cycle matches the next (1 is exactly), by autocorrelation.

    The period is the first peak that comes near the highest, since the highest may be a multiple of it. Both are 0 when
    nothing repeats.
    """
    return _periodicity(trace_mv, *periods, np.empty(periods[1] + 2))


@kernel
def _periodicity(trace_mv: Floats32, shortest: int, longest: int, match: Floats) -> tuple[float, float]:
    lags = min(longest, trace_mv.size // 2) + 2
    for lag in range(lags):
        later = trace_mv[lag:]
        total = np.float32(0)
        for i in range(later.size):
            total += trace_mv[i] * later[i]
        match[lag] = total
    highest = 0.0
    for lag in range(shortest, lags - 1):
        if match[lag - 1] < match[lag] >= match[lag + 1]:
            highest = max(highest, match[lag])
    for lag in range(shortest, lags - 1):
        before, peak, after = match[lag - 1], match[lag], match[lag + 1]
        if before < peak >= after and peak >= PEAK_SHARE * highest > 0:
            period = lag + 0.5 * (before - after) / (before - 2 * peak + after)
            return 60 * RATE_HZ / period, peak / match[0] * trace_mv.size / (trace_mv.size - lag)
    return 0.0, 0.0
