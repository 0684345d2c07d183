"""What the networks cannot see in a normalised input: size, rate, regularity and steepness."""

import math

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
RAILWAY_HZ = 16.7  # in the band of the QRS, where no notch may go
_RAILWAY_SAMPLES = 240  # 32 cycles, so that a grid that is 1 % off still counts
_PHASES = 2 * np.pi * RAILWAY_HZ / RATE_HZ * np.arange(_RAILWAY_SAMPLES)
_RAILWAY = np.array([np.cos(_PHASES), np.sin(_PHASES)], np.float32)


@kernel
def swing_mv(trace_mv: Floats32) -> float:
    """The median peak-to-peak size of the half seconds of `trace_mv`, below 30 Hz, where VF's size is measured."""
    swings = np.empty(trace_mv.size // HALF_SECOND, np.float32)
    for part in range(swings.size):
        part_mv = trace_mv[trace_mv.size - (part + 1) * HALF_SECOND :]
        low, high = np.float32(np.inf), np.float32(-np.inf)
        for i in range(HALF_SECOND - 2):
            value = part_mv[i] + part_mv[i + 1] + part_mv[i + 1] + part_mv[i + 2]
            low, high = min(low, value), max(high, value)
        swings[part] = (high - low) / 4
    return quantile(swings, 0.5)


@kernel
def stroke_and_railway(trace_mv: Floats32) -> tuple[float, float]:
    """Of the largest swing: the milliseconds that it takes at the steepest slope, and a railway's hum as its share.

    The first is under 30 where there is a narrow complex.
    """
    low = high = trace_mv[0]
    steepest = np.float32(1e-9)
    for i in range(trace_mv.size - 1):
        low, high = min(low, trace_mv[i + 1]), max(high, trace_mv[i + 1])
        steepest = max(steepest, abs(trace_mv[i + 1] - trace_mv[i]))
    latest_mv, cosine, sine = trace_mv[-_RAILWAY_SAMPLES:], np.float32(0), np.float32(0)
    for i in range(latest_mv.size):
        cosine, sine = cosine + latest_mv[i] * _RAILWAY[0, i], sine + latest_mv[i] * _RAILWAY[1, i]
    hum_mv = 4 * math.sqrt(cosine * cosine + sine * sine) / latest_mv.size
    return float((high - low) / steepest * 1000 / RATE_HZ), hum_mv / (high - low + 1e-9)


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
