"""Runs of ventricular beats: the VT that is too short or too slow for the shock models to call."""

import math
from collections import deque

from edge.events import Finding
from edge.monitor.limits import Limits

START = 0.72  # mean membership of V over the run
SUSTAIN = 0.4
SUSTAIN_RATE_SHARE = 0.9
HOLD_S = 5.0  # salvos closer together than this are one episode
_CLEARLY_NOT = 0.7  # a beat with this membership of N ends a run


class VentricularRuns:
    def __init__(self, limits: Limits) -> None:
        self._limit_bpm = limits.vt_bpm
        self._beats: deque[Finding] = deque(maxlen=limits.vt_beats)
        self._seen_s = -math.inf

    def on(self, t: float) -> bool:
        return t - self._seen_s < HOLD_S

    def add(self, beat: Finding, may_start: bool) -> None:
        beats = self._beats
        beats.append(beat)
        going = self.on(beat.t)
        if len(beats) != beats.maxlen or not (going or may_start):
            return
        bpm = 60 * (len(beats) - 1) / max(beat.at - beats[0].at, 1e-3)
        ventricular = sum(one.scores["V"] for one in beats) / len(beats)
        if going:
            seen = ventricular >= SUSTAIN and bpm > SUSTAIN_RATE_SHARE * self._limit_bpm and beat.label == "V"
        else:
            unbroken = beats[0].label == beat.label == "V" and all(one.scores["N"] < _CLEARLY_NOT for one in beats)
            seen = unbroken and ventricular >= START and bpm > self._limit_bpm
        if seen:
            self._seen_s = beat.t

    def sustain(self, t: float) -> None:
        """The shock models see VT."""
        self._seen_s = t

    def interrupt(self) -> None:
        self._beats.clear()
