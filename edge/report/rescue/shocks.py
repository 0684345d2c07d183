"""Shocks, by what they leave in the trace: a swing that the amplifier slowly recovers from, or only a short gap."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from edge.arrays import Floats32
from edge.report.rescue.excerpt import RATE_HZ, Excerpt
from edge.spans import Spans

SMALLEST_MV = 3.0
TIMES_THE_TRACE = 3.0  # the swing, against the widest that was held as long in the seconds before
RISE_S, HELD_S, RECOVERED_S = 0.2, 0.3, 5.0  # no beat or stroke stays out for that long, and a loose lead stays longer
BEFORE_S = 4.0
SHORTEST_BLANK_S = 0.3  # many defibrillators switch their input off as they discharge
GAP_S = (1.5, 4.0)
ALONE_S = 60.0  # a link that loses samples does so again
SIGN_WITHIN_S = 20.0
_APART_S = 10.0
_AT_ONCE = 60 * RATE_HZ
_STEP, _HELD = round(RISE_S * RATE_HZ), round(HELD_S * RATE_HZ)


class ShockMark(NamedTuple):
    t: float
    is_possible: bool  # it left only a gap


def find_shocks(excerpt: Excerpt, arrest_signs: Spans, fast_rhythms: Spans) -> list[ShockMark]:
    """A knock on an electrode can leave the same marks, so a mark counts only where a shock would be given."""
    marks: list[ShockMark] = []
    for t, is_blanked in _swings(excerpt):
        is_called_for = (arrest_signs | fast_rhythms if is_blanked else arrest_signs).touch(t - SIGN_WITHIN_S, t)
        if is_called_for and not (marks and t - marks[-1].t < _APART_S):
            marks.append(ShockMark(t, is_possible=False))
    swings = Spans((mark.t - _APART_S, mark.t + _APART_S) for mark in marks)
    gaps = excerpt.gaps
    for start_t, end_t in gaps:
        is_inside = excerpt.from_t + 0.01 < start_t and end_t < excerpt.to_t - 1
        if is_inside and GAP_S[0] <= end_t - start_t <= GAP_S[1] and not swings.touch(start_t, end_t):
            # What lies beyond the stored signal is no loss of the link's.
            near = [gap for gap in gaps.within(start_t - ALONE_S, end_t + ALONE_S) if 0.05 < gap[1] - gap[0] < _APART_S]
            if len(near) == 1 and arrest_signs.touch(start_t - SIGN_WITHIN_S, start_t):
                marks.append(ShockMark(round(start_t, 1), is_possible=True))
    return sorted(marks)


def _swings(excerpt: Excerpt) -> Iterator[tuple[float, bool]]:
    """When each began, and whether the trace was blank just before."""
    mv = excerpt.mv
    for index in _sudden_steps(mv):
        t = excerpt.from_t + index / RATE_HZ
        before = excerpt.between(t - BEFORE_S, t - RISE_S / 2)
        if len(known := before[np.isfinite(before)]) < RATE_HZ:
            continue
        base_mv = np.median(known)
        least_mv = max(SMALLEST_MV, TIMES_THE_TRACE * np.abs(uniform_filter1d(known - base_mv, _HELD)).max())
        out_mv = np.sign(mv[index] - base_mv) * (excerpt.between(t, t + RECOVERED_S) - base_mv)
        if out_mv[:_HELD].min() > least_mv and (out_mv < least_mv / 2).any():
            blank_s = int(np.argmax(np.abs(np.diff(before[::-1])) > 0)) / RATE_HZ
            is_blanked = blank_s >= SHORTEST_BLANK_S
            yield round(t - is_blanked * (blank_s + RISE_S / 2), 1), is_blanked


def _sudden_steps(whole_mv: Floats32) -> Iterator[int]:
    """Where the trace has just moved far, and stays there. A day's is taken in pieces, to save memory."""
    for first in range(0, len(whole_mv) - _STEP - _HELD, _AT_ONCE):
        mv = whole_mv[first : first + _AT_ONCE + _STEP + _HELD]
        earlier, lags = mv[: -_STEP - _HELD], (0, _HELD // 2, _HELD)
        held = (mv[_STEP + lag :][: len(earlier)] for lag in lags)
        is_sudden = reduce(np.logical_and, (np.isfinite(now) & ~(np.abs(now - earlier) <= SMALLEST_MV) for now in held))
        yield from (np.flatnonzero(is_sudden) + first + _STEP).tolist()
