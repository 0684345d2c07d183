"""QRS, QT, QTc, PR and the ST level, from each lead's median of the latest normal beats. They raise no alarm."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median, median_high
from typing import Any, NamedTuple

import numpy as np

from edge.beats.median_beat import LEAD_IN_S, LEAD_OUT_S, Stack, clear_waves, fine_trace
from edge.beats.waves import BEFORE, RATE_HZ, ST_POINT_S
from edge.block import Frame
from edge.dsp import RATE_HZ as TRACE_HZ
from edge.dsp.trace import Trace
from edge.events import MEDIAN_BEAT_HZ, Finding, MedianBeat, Quality

FEWEST_BEATS, MOST_BEATS = 3, 12
OLDEST_S = 20.0
STALE_S = 12.0  # with no normal beat for so long, there are no figures
REFRESH_S, FIRST_REFRESH_S = 15.0, 0.75  # the second while there are under SETTLED_BEATS
SETTLED_BEATS = 8
BROAD_MS = 120  # after a paced or blocked beat, ST follows the conduction and not the muscle
FAR_APART_MS = 60  # of two leads' QTs: the taller T wave is then believed
PACED_BEATS = 3  # of those kept
_UNEVEN = 0.3  # of the interval. In a few beats that differ by more, fibrillation may pass for a P wave
_KEPT_BEATS = 24
_LONGEST_INTERVAL_S = 3.0
_FIRST_DRAWN = BEFORE - round(0.375 * RATE_HZ)


class _Chosen(NamedTuple):
    beats_s: list[float]
    before_s: float  # these three are the usual ones
    after_s: float
    rr_s: float
    may_be_af: bool
    is_in_mv: bool


class WaveWatch:
    """Each lead is measured alone, in up to three steps. An interval is the median over the leads that show it."""

    def __init__(self, leads: int = 1) -> None:
        self.due_s = math.inf  # until then, `step` has nothing to do
        self._due_s = [math.inf] * leads
        self._beats: deque[tuple[float, str]] = deque(maxlen=_KEPT_BEATS)
        self._normal_s = -math.inf  # the latest normal beat
        self._work: Iterator[bool] | None = None  # on the lead that is due
        self._medians: list[MedianBeat | None] = [None] * leads
        self._figures: dict[bool, dict[str, Any]] = {}  # by whether there is AF
        clear_waves(Stack(*fine_trace(Trace(count=10 * TRACE_HZ), (3.0, 4.0, 5.0))), 1.0, 1.0)  # to compile

    def add(self, label: Finding) -> None:
        aami = label.aami or label.label
        self._beats.append((label.at, aami))
        if aami == "N":
            self._normal_s = label.at
        if self.due_s == math.inf and len(self._beats) >= FEWEST_BEATS:
            self.due_s, self._due_s = label.t, [label.t] * len(self._due_s)

    def restart(self) -> None:
        """The beats so far may not be like those to come."""
        self._beats.clear()
        self.due_s, self._work = math.inf, None
        self._medians, self._figures = [None] * len(self._medians), {}

    def step(self, frames: Sequence[Frame]) -> None:
        """Takes the same frame of every lead, from `due_s` on, and works on the lead that has waited longest."""
        lead = self._due_s.index(self.due_s)
        self._work = self._work or self._measure(lead, frames[lead])
        if not next(self._work, False):
            self.due_s, self._figures, self._work = min(self._due_s), {}, None

    def figures(self, t: float, in_af: bool, faults: Sequence[Quality | None]) -> dict[str, Any]:
        """The fields of `Vitals` that are known. A lead with a fault has no part in them."""
        for lead, fault in enumerate(faults):
            if fault and self._medians[lead]:
                self._medians[lead], self._figures = None, {}
        if t > self._normal_s + STALE_S:
            return {}
        if in_af not in self._figures:
            self._figures[in_af] = self._joined(in_af)
        return self._figures[in_af]

    def _measure(self, lead: int, frame: Frame) -> Iterator[bool]:
        """Pauses between its parts, to keep the slowest step short."""
        beat, is_settled = None, False
        if chosen := self._choose(frame):
            # A few beats are quick, and several leads leave few spare frames for the first figures.
            pause = [True] if len(chosen.beats_s) >= SETTLED_BEATS else []
            fine = fine_trace(frame.trace, chosen.beats_s)
            yield from pause
            stack = Stack(*fine)
            yield from pause
            beat, is_settled = _marked(stack, chosen), stack.count >= SETTLED_BEATS or len(self._beats) >= _KEPT_BEATS
        self._medians[lead], self._due_s[lead] = beat, frame.t + (REFRESH_S if is_settled else FIRST_REFRESH_S)

    def _choose(self, frame: Frame) -> _Chosen | None:
        now_s = frame.drawn / TRACE_HZ
        if frame.lost or frame.stuck or now_s > self._normal_s + STALE_S:
            return None
        times_s, labels = zip(*self._beats, strict=True)
        from_s = max(frame.intact_from / TRACE_HZ + LEAD_IN_S, now_s - OLDEST_S)
        normal = [n for n, at_s in enumerate(times_s) if labels[n] == "N" and from_s <= at_s <= now_s - LEAD_OUT_S]
        # An early beat lies on the T wave before it, so a beat that one follows serves only for want of others.
        clean = [n for n in normal if labels[n + 1 : n + 2] in ((), ("N",))]
        has_clean = len(clean) >= FEWEST_BEATS and times_s[clean[-1]] > now_s - STALE_S / 2
        chosen = (clean if has_clean else normal)[-MOST_BEATS:]
        if len(chosen) < FEWEST_BEATS:
            return None
        intervals_s = [min(later - earlier, _LONGEST_INTERVAL_S) for earlier, later in pairwise(times_s)]
        befores_s, afters_s = [intervals_s[0], *intervals_s], [*intervals_s, intervals_s[-1]]
        # Two intervals at a time, so that an early beat and its pause cancel.
        rr_s = median([(befores_s[n] + afters_s[n]) / 2 for n in range(chosen[0], chosen[-1] + 1)])
        may_be_af = len(chosen) < SETTLED_BEATS and max(intervals_s) - min(intervals_s) > _UNEVEN * rr_s
        return _Chosen(
            [times_s[n] for n in chosen],
            median([befores_s[n] for n in chosen]),
            median([afters_s[n] for n in chosen]),
            rr_s,
            may_be_af and "V" not in labels,
            frame.gain.size_known and frame.gain.origin != "beats",
        )

    def _joined(self, in_af: bool) -> dict[str, Any]:
        """ST is always the first lead's, since it differs from lead to lead."""
        beats = tuple(self._medians)
        if not (shown := [beat for beat in beats if beat]):
            return {}
        is_paced = sum(label == "Q" for _, label in self._beats) >= PACED_BEATS
        qrs_ms = median([beat.qrs_end_ms - beat.qrs_onset_ms for beat in shown])
        figures: dict[str, Any] = {"qrs_ms": round(qrs_ms)}
        if qt_ms := _joined_qt_ms(shown):
            rr_s = median([beat.rr_ms for beat in shown]) / 1000
            figures |= {"qt_ms": qt_ms, "qtc_ms": round(qt_ms / rr_s ** (1 / 3))}
        prs_ms = [beat.qrs_onset_ms - beat.p_onset_ms for beat in shown if beat.p_onset_ms is not None]
        if 2 * len(prs_ms) >= len(shown) and not (in_af or is_paced):
            figures["pr_ms"] = round(median(prs_ms))
        if is_paced or qrs_ms >= BROAD_MS:
            beats = tuple(beat and replace(beat, st_mv=None) for beat in beats)
        if "pr_ms" not in figures:
            beats = tuple(beat and replace(beat, p_onset_ms=None) for beat in beats)
        return figures | {"st_mv": beats[0] and beats[0].st_mv, "median_beats": beats}


def _joined_qt_ms(beats: Sequence[MedianBeat]) -> int | None:
    """Of two, the longer, since a low T wave loses its tail. If they are far apart, one may be to a U wave's end."""
    by_height = sorted((_t_height_uv(b, b.t_end_ms), b.t_end_ms - b.qrs_onset_ms) for b in beats if b.t_end_ms)
    qts_ms = [qt_ms for _, qt_ms in by_height]
    if len(qts_ms) == 2 and abs(qts_ms[0] - qts_ms[1]) > FAR_APART_MS:
        return qts_ms[-1]
    return median_high(qts_ms) if qts_ms else None


def _t_height_uv(beat: MedianBeat, end_ms: int) -> int:
    first, last = (at_ms * MEDIAN_BEAT_HZ // 1000 for at_ms in (beat.qrs_end_ms + round(1000 * ST_POINT_S), end_ms))
    wave_uv = beat.uv[first : last + 1] or (0,)
    return max(max(wave_uv) - wave_uv[-1], wave_uv[-1] - min(wave_uv))


def _marked(stack: Stack, chosen: _Chosen) -> MedianBeat | None:
    _, before_s, after_s, rr_s, may_be_af, is_in_mv = chosen
    if not (waves := clear_waves(stack, before_s, after_s)):
        return None
    start_s, onset = (_FIRST_DRAWN - BEFORE) / RATE_HZ, BEFORE + round(waves.qrs_onset * RATE_HZ)

    def ms(at_s: float) -> int:
        return round(1000 * (at_s - start_s))

    return MedianBeat(
        uv=tuple(
            np.rint(1000 * (stack.mv[_FIRST_DRAWN :: RATE_HZ // MEDIAN_BEAT_HZ] - stack.mv[onset]))
            .astype(np.int64)
            .tolist()
        ),
        rr_ms=round(1000 * rr_s),
        p_onset_ms=None if may_be_af or math.isnan(waves.p_onset) else ms(waves.p_onset),
        qrs_onset_ms=ms(waves.qrs_onset),
        qrs_end_ms=ms(waves.qrs_end),
        t_end_ms=None if math.isnan(waves.t_end) else ms(waves.t_end),
        st_mv=round(waves.st_mv, 2) + 0.0 if is_in_mv and not math.isnan(waves.st_mv) else None,
    )
