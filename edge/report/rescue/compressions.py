"""Where chest compressions began and ended.

The monitor recognises them some seconds late, holds on through short pauses, and can take wide beats for them. So its
word is one vote at each moment, and the trace has three more. The answer is the sequence of states that best agrees
with the votes, where a change of state costs least at a change in the trace.
"""

from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d
from scipy.signal import butter, find_peaks, sosfiltfilt

from edge.arrays import Bools, Floats, Floats32
from edge.report.rescue.excerpt import RATE_HZ, spans_of
from edge.spans import Spans

STEP_S = 0.2
START_LATE_S, END_LATE_S = 8.0, 5.0  # the most by which the monitor's edges are late
PER_MIN = (80, 140)
STILL_SHARE = 0.35  # of the size of the strokes nearby
SAME_BEAT_ERROR = 0.25
REPEATS = 0.6  # correlation
# Votes are for each second, and the monitor's is 1.
_STILL_VOTE, _OWN_BEAT_VOTE, _STROKE_VOTE = -4.0, -2.5, 2.0
_CHANGE_COSTS = (4.0, 1.0)  # where the trace stays alike, and where it changes wholly
_BANDS_HZ = ((1, 3), (3, 7), (7, 15))
_STEP = round(STEP_S * RATE_HZ)
_MOST_KNOWN_BEATS = 1000


def find_compressions(mv: Floats32, from_t: float, recognised: Spans, beating: Spans, beatless: Spans) -> Spans:
    """`beating` is when the monitor read the patient's own beats, and `beatless` when it read VF."""
    steps = len(mv) // _STEP
    t = from_t + STEP_S * (np.arange(steps) + 0.5)
    is_known = np.isfinite(mv[: steps * _STEP])
    bridged = np.interp(np.arange(steps * _STEP), np.flatnonzero(is_known), mv[: steps * _STEP][is_known])
    powers = np.array([np.mean(_band(bridged, *hz).reshape(steps, -1) ** 2, axis=1) for hz in _BANDS_HZ])
    told = _monitors_votes(t, recognised)
    unsure = Spans((start - START_LATE_S, end) for start, end in recognised)
    votes = (
        told
        + _STILL_VOTE * _is_still(powers[0] + powers[1], told >= 1)
        + _OWN_BEAT_VOTE * _share_of_own_beats(_band(bridged, 1, 15), (beating - unsure).touch(t, t))
        + _STROKE_VOTE * (beatless.touch(t, t) & _repeats_as_strokes(_band(bridged, 1, 7)))
    )
    votes[~is_known.reshape(steps, -1).any(axis=1)] = _STILL_VOTE
    return spans_of(_best_states(STEP_S * votes, _change_costs(powers)), from_t, STEP_S)


def _band(mv: Floats, low_hz: float, high_hz: float) -> Floats:
    filtered: Floats = sosfiltfilt(butter(2, (low_hz, high_hz), "bandpass", fs=RATE_HZ, output="sos"), mv)
    return filtered


def _monitors_votes(t: Floats, recognised: Spans) -> Floats:
    """1 for compressions and -1 against. Where an edge may lie, it only leans."""
    votes = np.full(len(t), -1.0)
    for start, end in recognised:
        inside = slice(*np.searchsorted(t, (start - START_LATE_S, end)))
        rising = np.where(t[inside] < start, (t[inside] - start) / START_LATE_S + 0.5, 1)
        falling = np.where(t[inside] > end - END_LATE_S, (end - t[inside]) / END_LATE_S - 0.5, 1)
        votes[inside] = np.maximum(votes[inside], np.minimum(rising, falling))
    return votes


def _is_still(power: Floats, is_sure: Bools) -> Bools:
    if not is_sure.any():
        return is_sure
    power = uniform_filter1d(power, round(0.6 / STEP_S))  # a whole stroke
    usual = median_filter(power[is_sure], round(15 / STEP_S), mode="nearest")
    nearest = np.interp(np.arange(len(power)), np.flatnonzero(is_sure), np.arange(len(usual))).round().astype(int)
    is_still: Bools = power < STILL_SHARE**2 * usual[nearest]
    return is_still


def _share_of_own_beats(mv: Floats, is_beating: Bools) -> Floats:
    """Of the waves near each step, those just like a beat seen with hands off. Compressions would bend them."""
    half, slope = round(0.3 * RATE_HZ), np.abs(np.gradient(mv))
    peaks = find_peaks(slope[half + 1 : -half - 1], distance=half)[0] + 1
    peaks = peaks[slope[peaks + half] > 0.5 * maximum_filter1d(slope, 2 * RATE_HZ)[peaks + half]]
    waves, steps = sliding_window_view(mv.astype(np.float32), 2 * half), (peaks + half) // _STEP
    if not len(known := peaks[is_beating[steps]]):
        return np.zeros(len(is_beating))
    known = known[:: 1 + len(known) // _MOST_KNOWN_BEATS]
    is_own = _has_twin(waves[peaks], waves[np.concatenate([known - 1, known, known + 1])])
    shares: Floats = np.interp(np.arange(len(is_beating)), steps, is_own)
    return shares


def _has_twin(waves: Floats32, beats: Floats32) -> Bools:
    beat_sizes, sizes = np.sum(beats**2, axis=1), np.sum(waves**2, axis=1)
    parts = np.array_split(waves, 1 + len(waves) // 1000)
    errors = sizes + np.concatenate([np.min(beat_sizes - 2 * part @ beats.T, axis=1) for part in parts])
    has_twin: Bools = errors < SAME_BEAT_ERROR**2 * sizes
    return has_twin


def _repeats_as_strokes(mv: Floats) -> Bools:
    """At a rescuer's pace, and not at two or three times that, as flutter would."""

    def mean(values: Floats) -> Floats:
        smooth: Floats = uniform_filter1d(values.reshape(-1, _STEP).mean(axis=1), round(3 / STEP_S))
        return smooth

    def correlation(lag: int) -> Floats:
        later, earlier = np.roll(mv, -(lag // 2)), np.roll(mv, lag - lag // 2)
        return mean(2 * later * earlier) / (mean(later**2 + earlier**2) + 1e-9)

    fastest, slowest = (round(60 * RATE_HZ / per_min) for per_min in PER_MIN[::-1])
    at_pace = reduce(np.maximum, map(correlation, range(fastest, slowest + 1)))
    faster = reduce(np.maximum, map(correlation, range(fastest // 3, fastest * 7 // 8)))
    repeats: Bools = (at_pace > REPEATS) & (at_pace > faster + 0.1)
    return repeats


def _change_costs(powers: Floats) -> Floats:
    """For a change just before each step: by how the 2 s on either side differ in their spectra."""
    side = round(2 / STEP_S)
    means = sliding_window_view(
        np.log(np.pad(uniform_filter1d(powers, 3), ((0, 0), (side, side)), "edge") + 1e-6), side, 1
    )
    levels = means.mean(axis=2)
    change = np.linalg.norm(levels[:, side:-1] - levels[:, : -side - 1], axis=0)
    costs: Floats = _CHANGE_COSTS[1] + (_CHANGE_COSTS[0] - _CHANGE_COSTS[1]) * np.exp(-change / 2)
    return costs


def _best_states(votes: Floats, costs: Floats) -> Bools:
    """Viterbi's algorithm. With two states it needs only the lead of `on` over `off`."""
    leads = [0.0]
    for vote, cost in zip(votes.tolist(), costs.tolist(), strict=True):
        leads.append(min(max(leads[-1], -cost), cost) + vote)
    states = [leads[-1] > 0]
    for lead, cost in zip(leads[-2:0:-1], costs[:0:-1].tolist(), strict=True):
        states.append(states[-1] if abs(lead) <= cost else lead > 0)
    return np.array(states[::-1])
