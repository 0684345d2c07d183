"""Runs of ventricular beats: the VT that is too short or too slow for the shock models to call."""

from collections import deque
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

from edge.beats.shapes import BEFORE, MAX_SHIFT, QRS_END, SAME_LIKENESS, match
from edge.dsp import RATE_HZ
from edge.dsp.trace import Trace
from edge.events import Finding
from edge.rhythm.limits import Limits

START = 0.68  # mean membership of V over the run
SUSTAIN = 0.4
SUSTAIN_RATE_SHARE = 0.9
KNOWN_AFTER_BEATS = 5
_CLEARLY_NOT = 0.7  # a beat with this membership of N ends a run
_SHORTEST_S = 0.2
_LONGEST_GAP_S = 1.0


class VentricularRuns:
    def __init__(self, limits: Limits) -> None:
        self._limit_bpm, self._limit_beats = limits.vt_bpm, limits.vt_beats
        self._beats: deque[Finding] = deque(maxlen=limits.vt_beats)
        self._detections_s: deque[float] = deque(maxlen=4)
        self._normal_beats = 0
        match(Trace().mv, Trace().mv)  # compiled now, not in mid-stream

    def add_detection(self, at_s: float) -> None:
        self._detections_s.append(at_s)

    def add(self, trace: Trace, beat: Finding, *, going: bool, may_start: bool, seconded: bool) -> bool:
        """Whether this beat starts VT, or keeps up one that is `going`.

        It is `seconded` if the shock models lean to a ventricular rhythm too.
        """
        self._beats.append(beat)
        self._normal_beats += beat.label == "N"
        # With no normal beat to compare with, a tall T or a fast rate can look ventricular.
        may_start &= seconded or self._normal_beats >= KNOWN_AFTER_BEATS
        if beat.label != "V" or not (going or may_start):
            return False
        beats = list(self._beats)
        for run in (beats, beats[1:], (beats + self._twin(trace, beat))[-self._limit_beats :]):
            intervals_s = [max(later.at - earlier.at, _SHORTEST_S) for earlier, later in pairwise(run)]
            if len(intervals_s) < 2 or len(run) + _hides_a_beat(intervals_s) < self._limit_beats:
                continue
            bpm = fmean(60 / interval_s for interval_s in intervals_s)
            ventricular = fmean(one.scores["V"] for one in run)
            if going:
                seen = ventricular >= SUSTAIN and bpm > SUSTAIN_RATE_SHARE * self._limit_bpm
            else:
                unbroken = run[0].label == "V" and all(one.scores["N"] < _CLEARLY_NOT for one in run)
                sure = sum(one.label == "V" for one in run) >= self._limit_beats - 1  # one doubtful, or one inferred
                seen = unbroken and sure and ventricular >= START and bpm > self._limit_bpm
            if seen:
                return True
        return False

    def interrupt(self) -> None:
        self._beats.clear()

    def _twin(self, trace: Trace, beat: Finding) -> list[Finding]:
        """A beat's label waits for the beat after it. But one that looks just like a ventricular beat is one too."""
        next_s = next((at_s for at_s in self._detections_s if at_s > beat.at + _SHORTEST_S / 2), None)
        if next_s is None:
            return []
        this = trace.span(round(beat.at * RATE_HZ) - BEFORE, QRS_END)
        following = trace.span(round(next_s * RATE_HZ) - BEFORE - MAX_SHIFT, QRS_END + 2 * MAX_SHIFT)
        return [replace(beat, at=next_s)] if match(following, this)[0] > SAME_LIKENESS else []


def _hides_a_beat(intervals_s: list[float]) -> bool:
    """Broad, merging complexes are the ones that a detector misses: that leaves an interval of twice the others."""
    shortest_s = min(intervals_s)
    return any(1.75 * shortest_s < interval_s < _LONGEST_GAP_S for interval_s in intervals_s)
