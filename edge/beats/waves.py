"""The wave delineator: where one beat's P, QRS and T begin, peak and end, on a trace with a level baseline.

The QRS is the stretch of steep slopes around the beat. With it cut out, P and T are the largest bumps before and
after. Their ends are found by the trapezium's area, which needs no threshold. The constants were set on half of LUDB
and half of Chapman.
"""

import math
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats, Floats32
from edge.dsp.correlation import correlate
from edge.dsp.jit import kernel
from edge.dsp.medians import quantile

RATE_HZ = 256
BEFORE, AFTER = 128, 200  # samples on each side of the beat

_PEAK_REACH_S, _QRS_REACH_S = 0.06, 0.18
_ONSET_SHARE, _END_SHARE = 0.03, 0.05  # of the steepest slope
_NOISE_FACTOR = 2.0  # times the median slope
_LULL_S = 0.008  # a longer lull in the slope is the edge of the QRS
_OFF_LEVEL, _TURN_S = 0.15, 0.03  # but a slurred wave of this share of its height may take so long to turn back
_QRS_BLUR_S, _P_BLUR_S, _T_BLUR_S = 0.007, 0.01, 0.015
_LONGEST_PR_S, _P_HALF_S, _P_REACH_S, _SMALLEST_P_MV = 0.28, 0.05, 0.07, 0.02
_SHORTEST_ST_S, _T_HALF_S, _T_RISE_S, _T_FALL_S, _SMALLEST_T_MV = 0.08, 0.12, 0.14, 0.11, 0.01
_LATE_T_PEAK, _LATEST_T_PEAK = 0.45, 0.55  # seconds at 60 bpm; they go with the root of the interval
_LATE_T_FACTOR = 3.0  # a late bump must be so many times as high: it is more often a U or an atrial wave than a long QT
_INVERTED_P, _INVERTED_T = 0.5, 0.9  # the dip beside an upright wave must not pass for the wave
_BASE, _T_TAIL = 2.0, 2.5  # the trapezium's base. For the T wave's end it is longer, to follow the tail further
ST_POINT_S = 0.06


class Waves(NamedTuple):
    """Times are in seconds from the beat, and NaN for a wave that was not found."""

    p_onset: float
    p_peak: float
    p_end: float
    qrs_onset: float
    qrs_peak: float
    qrs_end: float
    t_onset: float
    t_peak: float
    t_end: float
    st_mv: float  # 60 ms after the QRS, against the level at its onset

    @property
    def pr_s(self) -> float:
        return self.qrs_onset - self.p_onset

    @property
    def qrs_s(self) -> float:
        return self.qrs_end - self.qrs_onset

    @property
    def qt_s(self) -> float:
        return self.t_end - self.qrs_onset


def delineate(around_mv: Floats32 | Floats, before_s: float, after_s: float) -> Waves:
    """`around_mv` has BEFORE samples before the beat and AFTER from it on. The intervals are to its neighbours."""
    *marks, st_mv = _delineate(np.array(around_mv, np.float32), float(before_s), float(after_s))
    return Waves._make([*[(mark - BEFORE) / RATE_HZ for mark in marks], st_mv])


@kernel
def _delineate(mv: Floats32, before_s: float, after_s: float) -> tuple[float, ...]:
    """The marks are in samples. It cuts the QRS out of `mv`."""
    blurred_mv = np.empty(mv.size, np.float32)
    _blur(mv, _QRS_BLUR_S, blurred_mv)
    onset, peak, end = _qrs(blurred_mv)
    st_mv = blurred_mv[end + _samples(ST_POINT_S)] - blurred_mv[onset]
    for i in range(onset, end):
        mv[i] = blurred_mv[onset] + (blurred_mv[end] - blurred_mv[onset]) / (end - onset) * (i - onset)
    _blur(mv, _P_BLUR_S, blurred_mv)
    p_wave = _p_wave(blurred_mv, onset, before_s)
    _blur(mv, _T_BLUR_S, blurred_mv)
    return (*p_wave, float(onset), float(peak), float(end), *_t_wave(blurred_mv, end, after_s), float(st_mv))


@kernel
def _qrs(trace_mv: Floats32) -> tuple[int, int, int]:
    slopes, near, far = np.empty(trace_mv.size - 1, np.float32), _samples(_PEAK_REACH_S), _samples(_QRS_REACH_S)
    steepest = BEFORE - near
    for i in range(slopes.size):
        slopes[i] = abs(trace_mv[i + 1] - trace_mv[i])
    for i in range(BEFORE - near, BEFORE + near):
        steepest = i if slopes[i] > slopes[steepest] else steepest
    top = float(slopes[steepest])
    noise = min(_NOISE_FACTOR * quantile(slopes, 0.5), 0.3 * top)
    onset = _steep_until(slopes, steepest, BEFORE - far, max(_ONSET_SHARE * top, noise), _LULL_S)
    end = _steep_until(slopes, steepest, BEFORE + far, max(_END_SHARE * top, noise), _LULL_S) + 1
    level_mv, peak = trace_mv[onset], onset
    for i in range(onset, end + 1):
        peak = i if abs(trace_mv[i] - level_mv) > abs(trace_mv[peak] - level_mv) else peak
    if abs(trace_mv[end] - level_mv) > _OFF_LEVEL * abs(trace_mv[peak] - level_mv):
        for i in range(end, BEFORE + far):  # now only a slope back to the level counts
            slopes[i] = abs(trace_mv[i] - level_mv) - abs(trace_mv[i + 1] - level_mv)
        end = _steep_until(slopes, end, BEFORE + far, _END_SHARE * top, _TURN_S)
    return onset, peak, end


@kernel
def _steep_until(slopes: Floats32, start: int, stop: int, least: float, lull_s: float) -> int:
    """The last steep sample before the first lull, from `start` towards `stop`."""
    last = start
    for i in range(start, stop, 1 if stop > start else -1):
        if slopes[i] > least and abs(i - last) <= _samples(lull_s) + 1:
            last = i
    return last


@kernel
def _p_wave(trace_mv: Floats32, qrs_onset: int, before_s: float) -> tuple[float, float, float]:
    first = qrs_onset - _samples(min(_LONGEST_PR_S, 0.35 * before_s))
    peak, height_mv = _bump(trace_mv, first, qrs_onset - _samples(0.03), _samples(_P_HALF_S), _INVERTED_P)
    if abs(height_mv) < _SMALLEST_P_MV:
        return math.nan, math.nan, math.nan
    onset, end = (
        _foot(trace_mv, peak, height_mv, -_P_REACH_S, _BASE),
        _foot(trace_mv, peak, height_mv, _P_REACH_S, _BASE),
    )
    return float(onset), float(peak), float(min(end, qrs_onset))


@kernel
def _t_wave(trace_mv: Floats32, qrs_end: int, after_s: float) -> tuple[float, float, float]:
    first, half = qrs_end + _samples(_SHORTEST_ST_S), _samples(_T_HALF_S)
    late = BEFORE + _samples(min(_LATE_T_PEAK * math.sqrt(after_s), 0.65 * after_s))
    last = BEFORE + _samples(min(_LATEST_T_PEAK * math.sqrt(after_s), 0.65 * after_s))
    peak, height_mv = _bump(trace_mv, first, last, half, _INVERTED_T)
    if peak >= late:
        usual = _bump(trace_mv, first, late, half, _INVERTED_T)
        if _LATE_T_FACTOR * abs(usual[1]) > abs(height_mv):
            peak, height_mv = usual
    if abs(height_mv) < _SMALLEST_T_MV:
        return math.nan, math.nan, math.nan
    onset, end = (
        _foot(trace_mv, peak, height_mv, -_T_RISE_S, _BASE),
        _foot(trace_mv, peak, height_mv, _T_FALL_S, _T_TAIL),
    )
    return float(max(onset, qrs_end)), float(peak), float(end)


@kernel
def _bump(trace_mv: Floats32, first: int, last: int, half: int, inverted_weight: float) -> tuple[int, float]:
    """The turning point that stands furthest from the trace `half` samples to each side, and its signed height."""
    best, best_mv, most_mv = max(first, half), 0.0, 0.0
    for i in range(max(first, half), min(last, trace_mv.size - half)):
        height_mv = trace_mv[i] - (trace_mv[i - half] + trace_mv[i + half]) / 2
        rise_mv, fall_mv = trace_mv[i] - trace_mv[i - 1], trace_mv[i] - trace_mv[i + 1]
        is_turning = (rise_mv * height_mv >= 0) & (fall_mv * height_mv >= 0)
        weighed_mv = height_mv if height_mv > 0 else -inverted_weight * height_mv
        if is_turning and weighed_mv > most_mv:
            best, best_mv, most_mv = i, height_mv, weighed_mv
    return best, best_mv


@kernel
def _foot(trace_mv: Floats32, peak: int, height_mv: float, reach_s: float, base: float) -> int:
    """Where a flank levels out, within `reach_s` of the peak: the corner of the largest trapezium from its steepest."""
    way = 1 if reach_s > 0 else -1
    size = min(_samples(abs(reach_s)), trace_mv.size - peak if reach_s > 0 else peak + 1)
    steepest, most = 0, -math.inf
    for i in range(max(2 * size // 3, 2) - 1):
        fall = height_mv * (trace_mv[peak + way * i] - trace_mv[peak + way * (i + 1)])
        if fall > most:
            steepest, most = i, fall
    top, corner, most = peak + way * steepest, 0, 0.0
    for i in range(size - steepest):
        area = height_mv * (trace_mv[top] - trace_mv[top + way * i]) * (base * (size - steepest) - i)
        if area > most:
            corner, most = i, area
    return top + way * corner


@kernel
def _blur(trace_mv: Floats32, sigma_s: float, out: Floats32) -> None:
    reach, total = math.ceil(3 * sigma_s * RATE_HZ), 0.0
    bell, padded_mv = np.empty(2 * reach + 1, np.float32), np.zeros(reach + trace_mv.size, np.float32)
    for i in range(bell.size):
        bell[i] = math.exp(-0.5 * ((i - reach) / (sigma_s * RATE_HZ)) ** 2)
        total += bell[i]
    for i in range(trace_mv.size):
        padded_mv[reach + i] = trace_mv[i] / total
    correlate(bell, padded_mv, out)


@kernel
def _samples(duration_s: float) -> int:
    return round(duration_s * RATE_HZ)
