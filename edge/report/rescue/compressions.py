"""Where chest compressions began and ended.

The monitor must be fairly sure of them, since most of its patients get none. In a rescue they are the rule, so here the
history network's doubt counts for them, the more so if the trace keeps the rescuer's pace. The answer is the sequence
of states that best agrees with those votes, where a change of state costs least at a change in the trace.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d
from scipy.signal import butter, sosfiltfilt

from edge.arrays import Bools, Floats, Floats32
from edge.dsp import RATE_HZ as TRACE_HZ
from edge.dsp.front_end import FrontEnd
from edge.models.loader import Model
from edge.report.rescue.excerpt import RATE_HZ, spans_of
from edge.shock.history import History
from edge.spans import Spans

STEP_S = 0.2
LATE_S = 1.6  # the network's answer is about the trace so long before
RESCUE_LOG_ODDS = 3.1  # how much likelier compressions are in a rescue than in the network's examples
SURE_LOG_ODDS, SURE_S = 2.0, 2.0  # wide beats leave it in doubt too, so it must be sure at some time
ONE_RESCUE_S = 60.0  # spells that are closer than this vouch for each other
PER_MIN = (74, 150)
PACE_LOG_ODDS, USUAL_LIKENESS = 3.0, 0.4  # for each unit by which the likeness at the rescuer's pace is over that
STILL_SHARE = 0.35  # of the size of the strokes nearby
_MOST_VOTE, _STILL_VOTE = 2.0, -4.0  # for each second
_CHANGE_COSTS = (3.0, 1.5)  # where the trace stays alike, and where it changes wholly
_BANDS_HZ = ((1, 3), (3, 7), (7, 15))
_STEP = round(STEP_S * RATE_HZ)


def find_compressions(mv: Floats32, from_t: float, model: Model) -> Spans:
    """`model` is a history network."""
    steps = len(mv) // _STEP
    is_known = np.isfinite(mv[: steps * _STEP])
    bridged = np.interp(np.arange(steps * _STEP), np.flatnonzero(is_known), mv[: steps * _STEP][is_known])
    powers = np.array([np.mean(_band(bridged, *hz).reshape(steps, -1) ** 2, axis=1) for hz in _BANDS_HZ])
    log_odds = _log_odds(bridged, History(model), steps)
    sure = spans_of(log_odds > SURE_LOG_ODDS, from_t, STEP_S)
    if not sure:
        return sure
    pace = _likeness_at_pace(_band(bridged, 1, 7), log_odds > SURE_LOG_ODDS / 2) - USUAL_LIKENESS
    votes = np.clip(log_odds + RESCUE_LOG_ODDS + PACE_LOG_ODDS * pace, -_MOST_VOTE, _MOST_VOTE)
    votes += _STILL_VOTE * _is_still(powers[0] + powers[1], log_odds > 0)
    votes[~is_known.reshape(steps, -1).any(axis=1)] = _STILL_VOTE
    spells = spans_of(_best_states(STEP_S * votes, _change_costs(powers)), from_t, STEP_S)
    return spells & Spans(one for one in Spans(spells, join_s=ONE_RESCUE_S) if sure.within(*one).total_s >= SURE_S)


def _log_odds(mv: Floats, history: History, steps: int) -> Floats:
    trace_mv = FrontEnd(RATE_HZ).push(mv).astype(np.float32)
    ends = np.rint((STEP_S * (np.arange(steps) + 0.5) + LATE_S) * TRACE_HZ).astype(int)
    shares = np.array([history.judge(trace_mv[:end]).compressions for end in ends])
    log_odds: Floats = np.log((shares + 1 / 256) / (1 - np.minimum(shares, 1) + 1 / 256))
    return log_odds


def _band(mv: Floats, low_hz: float, high_hz: float) -> Floats:
    filtered: Floats = sosfiltfilt(butter(2, (low_hz, high_hz), "bandpass", fs=RATE_HZ, output="sos"), mv)
    return filtered


def _likeness_at_pace(mv: Floats, is_sure: Bools) -> Floats:
    """Of the 8 s about each step to themselves a stroke later, at about the pace of the nearest sure compressions."""

    def mean(values: Floats) -> Floats:
        smooth: Floats = uniform_filter1d(values.reshape(-1, _STEP).mean(axis=1), round(8 / STEP_S))
        return smooth

    lags = range(60 * RATE_HZ // PER_MIN[1], 60 * RATE_HZ // PER_MIN[0] + 1)
    likeness = np.array([mean(np.roll(mv, -(lag // 2)) * np.roll(mv, lag - lag // 2)) for lag in lags], np.float32)
    likeness /= mean(mv * mv) + 1e-9
    pace = _usual_nearby(likeness.argmax(axis=0), is_sure, 30)
    at_pace: Floats = maximum_filter1d(likeness, 7, axis=0)[pace, np.arange(len(pace))]
    return at_pace


def _is_still(power: Floats, is_sure: Bools) -> Bools:
    power = uniform_filter1d(power, round(0.6 / STEP_S))  # a whole stroke
    is_still: Bools = power < STILL_SHARE**2 * _usual_nearby(power, is_sure, 15)
    return is_still


def _usual_nearby(values: NDArray[Any], is_sure: Bools, over_s: float) -> NDArray[Any]:
    """For each step, the median of the nearest sure ones."""
    usual: NDArray[Any] = median_filter(values[is_sure], round(over_s / STEP_S), mode="nearest")
    nearest = np.interp(np.arange(len(values)), np.flatnonzero(is_sure), np.arange(len(usual))).round().astype(int)
    return usual.take(nearest)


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
