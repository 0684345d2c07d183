"""The wave delineator: where one beat's P, QRS and T begin, peak and end, on a trace with a level baseline.

The QRS is the stretch of steep slopes around the beat. With it cut out, P and T are the largest bumps before and
after. Their ends are found by the trapezium's area, which needs no threshold. The constants were set on half of LUDB
and half of Chapman.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from edge.arrays import Bools, Floats, Floats32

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
_T_TAIL = 2.5  # the trapezium's base for the T wave's end: a longer one follows the tail further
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
    sharp_mv = _blurred(around_mv, _QRS_BLUR_S)
    onset, peak, end = _qrs(sharp_mv)
    slow_mv = np.array(around_mv, dtype=np.float64)
    slow_mv[onset:end] = sharp_mv[onset] + (sharp_mv[end] - sharp_mv[onset]) / (end - onset) * np.arange(end - onset)
    p_wave = _p_wave(_blurred(slow_mv, _P_BLUR_S), onset, before_s)
    t_wave = _t_wave(_blurred(slow_mv, _T_BLUR_S), end, after_s)
    marks_s = [(mark - BEFORE) / RATE_HZ for mark in (*p_wave, onset, peak, end, *t_wave)]
    return Waves._make([*marks_s, float(sharp_mv[end + _samples(ST_POINT_S)] - sharp_mv[onset])])


def _qrs(trace_mv: Floats) -> tuple[int, int, int]:
    slopes = np.abs(trace_mv[1:] - trace_mv[:-1])
    near, far = _samples(_PEAK_REACH_S), _samples(_QRS_REACH_S)
    steepest = BEFORE - near + int(slopes[BEFORE - near : BEFORE + near].argmax())
    top, noise = slopes[steepest], _NOISE_FACTOR * np.partition(slopes, slopes.size // 2)[slopes.size // 2]
    noise = min(noise, 0.3 * top)
    onset = steepest - _steep_run(slopes[steepest : BEFORE - far : -1] > max(_ONSET_SHARE * top, noise), _LULL_S)
    end = steepest + 1 + _steep_run(slopes[steepest : BEFORE + far] > max(_END_SHARE * top, noise), _LULL_S)
    heights_mv = np.abs(trace_mv[onset : BEFORE + far + 1] - trace_mv[onset])
    peak, rest_mv = int(heights_mv[: end + 1 - onset].argmax()), heights_mv[end - onset :]
    if rest_mv[0] > _OFF_LEVEL * heights_mv[peak]:
        end += _steep_run(rest_mv[:-1] - rest_mv[1:] > _END_SHARE * top, _TURN_S)
    return onset, onset + peak, end


def _steep_run(steep: Bools, lull_s: float) -> int:
    """How far the steep samples go before the first lull."""
    last, lull = 0, _samples(lull_s)
    for index in np.flatnonzero(steep).tolist():
        if index - last > lull + 1:
            break
        last = index
    return last


def _p_wave(trace_mv: Floats, qrs_onset: int, before_s: float) -> tuple[float, float, float]:
    first = qrs_onset - _samples(min(_LONGEST_PR_S, 0.35 * before_s))
    peak, height_mv = _bump(trace_mv, first, qrs_onset - _samples(0.03), _samples(_P_HALF_S), _INVERTED_P)
    if abs(height_mv) < _SMALLEST_P_MV:
        return math.nan, math.nan, math.nan
    upright, reach = math.copysign(1, height_mv) * trace_mv, _samples(_P_REACH_S)
    return peak - _foot(upright[peak::-1][:reach]), peak, min(peak + _foot(upright[peak:][:reach]), qrs_onset)


def _t_wave(trace_mv: Floats, qrs_end: int, after_s: float) -> tuple[float, float, float]:
    first, half = qrs_end + _samples(_SHORTEST_ST_S), _samples(_T_HALF_S)
    late, last = (
        BEFORE + _samples(min(at_s * math.sqrt(after_s), 0.65 * after_s)) for at_s in (_LATE_T_PEAK, _LATEST_T_PEAK)
    )
    peak, height_mv = _bump(trace_mv, first, last, half, _INVERTED_T)
    if peak >= late:
        usual = _bump(trace_mv, first, late, half, _INVERTED_T)
        if _LATE_T_FACTOR * abs(usual[1]) > abs(height_mv):
            peak, height_mv = usual
    if abs(height_mv) < _SMALLEST_T_MV:
        return math.nan, math.nan, math.nan
    upright = math.copysign(1, height_mv) * trace_mv
    onset = peak - _foot(upright[peak::-1][: _samples(_T_RISE_S)])
    return max(onset, qrs_end), peak, peak + _foot(upright[peak:][: _samples(_T_FALL_S)], _T_TAIL)


def _bump(trace_mv: Floats, first: int, last: int, half: int, inverted_weight: float) -> tuple[int, float]:
    """The turning point that stands furthest from the trace `half` samples to each side, and its signed height."""
    first, last = max(first, half), min(last, trace_mv.size - half)
    if last <= first:
        return first, 0.0
    middle = trace_mv[first:last]
    heights = middle - (trace_mv[first - half : last - half] + trace_mv[first + half : last + half]) / 2
    rise, fall = middle - trace_mv[first - 1 : last - 1], middle - trace_mv[first + 1 : last + 1]
    heights *= (rise * heights >= 0) & (fall * heights >= 0)
    best = int(np.maximum(heights, -inverted_weight * heights).argmax())
    return first + best, float(heights[best])


def _foot(flank_mv: Floats, base: float = 2.0) -> int:
    """Where a flank that falls from index 0 levels out: the corner of the largest trapezium from its steepest point."""
    upper = flank_mv[: max(2 * flank_mv.size // 3, 2)]
    steepest = int((upper[1:] - upper[:-1]).argmin())
    rest = flank_mv[steepest:]
    return steepest + int(((rest[0] - rest) * (base * rest.size - np.arange(rest.size))).argmax())


def _blurred(trace_mv: Floats32 | Floats, sigma_s: float) -> Floats:
    return np.convolve(trace_mv, _bell(sigma_s), "same")


@cache
def _bell(sigma_s: float) -> Floats:
    reach = math.ceil(3 * sigma_s * RATE_HZ)
    bell: Floats = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (sigma_s * RATE_HZ)) ** 2)
    return bell / float(bell.sum())


def _samples(duration_s: float) -> int:
    return round(duration_s * RATE_HZ)
