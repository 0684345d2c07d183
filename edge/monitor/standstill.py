"""Asystole. A detector's silence is not enough: the trace has to be still as well."""

import math
from collections import deque
from statistics import median

import numpy as np

from edge.arrays import Floats32
from edge.dsp import RATE_HZ
from edge.dsp.jit import kernel
from edge.dsp.measures import periodicity
from edge.dsp.ring import Ring

STIR_SHARE = 0.5  # of the usual beat's swing: anything as large may be a beat that was missed
STIR_RANGE_MV = (0.12, 0.4)
FAINT_SHARE = 0.2
OWN_WAVES_S = (0.35, 0.85)  # before and after a beat, what stirs is its own P and T, and the filter's ringing
STILL_SHARE = 0.7  # of the limit, for which the trace must have been still
PATIENCE_S = 10.0  # with no beat for this long, only a steady rhythm in the trace holds the alarm back
STEADY = 0.45
RECOVERY_BEATS = 3  # a lone escape beat does not end the episode
REPORT_DELAY_S = 0.5
_SWING_SAMPLES = 28
_SMOOTHED_SAMPLES = 4


@kernel
def _swing_mv(trace_mv: Floats32) -> float:
    """Peak to peak, of a 32 ms mean: that leaves a QRS and flattens a pacing spike."""
    low, high = np.inf, -np.inf
    for i in range(trace_mv.size - _SMOOTHED_SAMPLES + 1):
        level = 0.0
        for value in trace_mv[i : i + _SMOOTHED_SAMPLES]:
            level += value
        low, high = min(low, level), max(high, level)
    return (high - low) / _SMOOTHED_SAMPLES


class Standstill:
    def __init__(self, trace: Ring, limit_s: float) -> None:
        self.on = False
        self.unexplained = False  # no beats are found, yet the trace is not still
        self._trace, self._limit_s = trace, limit_s
        self._swings_mv: deque[float] = deque(maxlen=9)
        self._usual_mv = 0.0
        self._stir_mv = STIR_RANGE_MV[1]
        self._quiet_since_s = 0.0
        self._first_stir_s, self._last_stir_s = math.inf, -math.inf
        self._steady_s = -math.inf
        self._last_was_faint = False
        self._beats_since_pause = 0
        _swing_mv(trace.last(_SWING_SAMPLES))

    def add_beat(self, at_s: float) -> bool:
        """Says whether the trace was still since the last beat, so that the interval can be believed."""
        start = min(round(at_s * RATE_HZ) - _SWING_SAMPLES // 2, self._trace.count - _SWING_SAMPLES)
        swing_mv = _swing_mv(self._trace.span(start, _SWING_SAMPLES))
        faint = swing_mv < FAINT_SHARE * min(self._usual_mv, 1.0)
        alone, self._last_was_faint = not self._last_was_faint, faint
        if faint and alone and at_s - self._quiet_since_s > 2:
            return False  # one blip in a pause is not a heartbeat
        self._swings_mv.append(swing_mv)
        self._usual_mv = median(self._swings_mv)
        floor_mv, ceiling_mv = STIR_RANGE_MV
        self._stir_mv = min(max(STIR_SHARE * self._usual_mv, floor_mv), ceiling_mv) if self._usual_mv else ceiling_mv
        self._beats_since_pause = 1 if at_s - self._quiet_since_s >= self._limit_s else self._beats_since_pause + 1
        self.on &= self._beats_since_pause < RECOVERY_BEATS
        self.unexplained &= self._beats_since_pause < RECOVERY_BEATS
        still = self._first_stir_s > at_s - OWN_WAVES_S[0]
        self._quiet_since_s = max(self._quiet_since_s, at_s)
        self._first_stir_s, self._last_stir_s = math.inf, -math.inf
        return still

    def excuse(self, unseen_s: float) -> None:
        """This much time went by in which a beat could not have been seen."""
        self._quiet_since_s += unseen_s

    def restart(self, t: float) -> None:
        self.on = self.unexplained = False
        self._quiet_since_s = max(self._quiet_since_s, t)

    def update(self, t: float, may_start: bool) -> None:
        """Call on every frame."""
        quiet_s = t - self._quiet_since_s
        if quiet_s < OWN_WAVES_S[1]:
            return
        stir_mv = self._stir_mv
        if _swing_mv(self._trace.last(_SWING_SAMPLES)) >= stir_mv:
            self._first_stir_s, self._last_stir_s = min(self._first_stir_s, t), t
        if self.on or not may_start:
            return
        # A beat of the usual size stirs the trace at once. A smaller one is known only when the detector reports it.
        if quiet_s < self._limit_s + (0.1 if self._usual_mv > 1.5 * stir_mv else REPORT_DELAY_S):
            return
        self._beats_since_pause = 0
        still = t - self._last_stir_s >= STILL_SHARE * self._limit_s
        if not still and periodicity(self._trace.last(4 * RATE_HZ))[1] > STEADY:
            self._steady_s = t
        self.on = still or t - max(self._steady_s, self._quiet_since_s) >= PATIENCE_S
        self.unexplained = not self.on
