"""What the networks cannot see in a normalised input: size, rate, regularity and steepness."""

import numpy as np

from edge.arrays import Floats32
from edge.dsp import RATE_HZ
from edge.dsp.correlation import correlate
from edge.dsp.jit import kernel
from edge.dsp.medians import quantile

HALF_SECOND = RATE_HZ // 2
SHORTEST_PERIOD = 17  # 440 a minute
LONGEST_PERIOD = 187  # 40 a minute
PERIODS = (SHORTEST_PERIOD, LONGEST_PERIOD)
PEAK_SHARE = 0.6
COMPRESSION_PERIODS = (43, 131)  # 174 to 57 a minute


@kernel
def swing_mv(trace_mv: Floats32) -> float:
    """The median peak-to-peak size of the half seconds of `trace_mv`."""
    swings = np.empty(trace_mv.size // HALF_SECOND, np.float32)
    for part in range(swings.size):
        end = trace_mv.size - part * HALF_SECOND
        low = high = trace_mv[end - 1]
        for value in trace_mv[end - HALF_SECOND : end]:
            low, high = min(low, value), max(high, value)
        swings[part] = high - low
    return quantile(swings, 0.5)


@kernel
def stroke_ms(trace_mv: Floats32) -> float:
    """How long the largest swing would take at the steepest slope: under 30 ms where there is a narrow complex."""
    low = high = trace_mv[0]
    steepest = np.float32(1e-9)
    for i in range(1, trace_mv.size):
        low, high = min(low, trace_mv[i]), max(high, trace_mv[i])
        steepest = max(steepest, abs(trace_mv[i] - trace_mv[i - 1]))
    return float((high - low) / steepest * 1000 / RATE_HZ)


@kernel
def periodicity(trace_mv: Floats32, periods: tuple[int, int] = PERIODS) -> tuple[float, float]:
    """Cycles a minute, and how well one cycle matches the next (1 is exactly), by autocorrelation.

    The period is the first peak that comes near the highest, since the highest may be a multiple of it. Both are 0 when
    nothing repeats.
    """
    shortest, longest = periods
    lags = min(longest, trace_mv.size // 2) + 2
    match = np.empty(lags, np.float32)
    correlate(trace_mv, trace_mv, match)
    highest = 0.0
    for lag in range(shortest, lags - 1):
        if match[lag - 1] < match[lag] >= match[lag + 1]:
            highest = max(highest, match[lag])
    for lag in range(shortest, lags - 1):
        before, peak, after = match[lag - 1], match[lag], match[lag + 1]
        if before < peak >= after and peak >= PEAK_SHARE * highest > 0:
            period = lag + 0.5 * (before - after) / (before - 2 * peak + after)
            return float(60 * RATE_HZ / period), float(peak / match[0] * trace_mv.size / (trace_mv.size - lag))
    return 0.0, 0.0
