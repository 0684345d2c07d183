"""Asystole. A detector's silence is not enough: the trace has to be still as well."""

import math
from collections import deque
from statistics import median

import numpy as np

from edge.dsp import RATE_HZ
from edge.dsp.trace import Trace
from edge.rhythm.atria import AtrialWave
from edge.rhythm.capture import is_bare_spike
from edge.shock.measures import STRETCH_SAMPLES, periodicity, smooth_swing_mv, stretch

STIR_SHARE = 0.5  # of the usual beat's swing: anything as large may be a beat that was missed
STIR_RANGE_MV = (0.12, 0.4)
FAINT_SHARE = 0.2
OWN_WAVES_S = (0.35, 0.85)  # before and after a beat, what stirs is its own P and T, and the filter's ringing
STILL_SHARE = 0.7  # of the limit, for which the trace must have been still
PATIENCE_S = 10.0  # with no beat for this long, only a steady rhythm in the trace holds the alarm back
STEADY = 0.45
RECOVERY_BEATS = 3  # a lone escape beat does not end the episode
REPORT_DELAY_S = 0.5
SPIKE_STIRS_S = (0.1, 0.4)  # before and after it


class AsystoleWatch:
    def __init__(self, limit_s: float) -> None:
        self.on = False
        self.unexplained = False  # no beats are found, yet the trace is not still
        self._limit_s = limit_s
        self._atria = AtrialWave()
        self._swings_mv: deque[float] = deque(maxlen=9)
        self._usual_mv = self._paced_mv = 0.0
        self._stir_mv = STIR_RANGE_MV[1]
        self.quiet_since_s = 0.0
        self._restarted_s = 0.0  # beats before this were not looked for
        self._first_stir_s = math.inf
        self._stirs_s: deque[float] = deque(maxlen=16)  # the latest since the last beat
        self._steady_s = -math.inf
        self._last_was_faint = False
        self._beats_since_pause = 0
        smooth_swing_mv(Trace().last(STRETCH_SAMPLES))

    def add_beat(self, trace: Trace, at_s: float, paced_mv: float) -> bool:
        """Says whether the trace was still since the last beat, so that the interval can be believed."""
        self._paced_mv = paced_mv
        swing_mv = smooth_swing_mv(stretch(trace, at_s))
        faint = swing_mv < FAINT_SHARE * min(self._usual_mv, 1.0)
        alone, self._last_was_faint = not self._last_was_faint, faint
        if faint and alone and at_s - self.quiet_since_s > 2:
            return False  # one blip in a pause is not a heartbeat
        self._swings_mv.append(swing_mv)
        self._atria.add_beat(trace, at_s, at_s - self.quiet_since_s)
        self._usual_mv = median(self._swings_mv)
        floor_mv, ceiling_mv = STIR_RANGE_MV
        self._stir_mv = min(max(STIR_SHARE * self._usual_mv, floor_mv), ceiling_mv) if self._usual_mv else ceiling_mv
        self._beats_since_pause = 1 if at_s - self.quiet_since_s >= self._limit_s else self._beats_since_pause + 1
        self.on &= self._beats_since_pause < RECOVERY_BEATS
        self.unexplained &= self._beats_since_pause < RECOVERY_BEATS
        still = self._first_stir_s > at_s - OWN_WAVES_S[0]
        self.quiet_since_s = max(self.quiet_since_s, at_s)
        self._first_stir_s = math.inf
        self._stirs_s.clear()
        return still

    def still_s(self, t: float) -> float:
        """For how long after the last beat there has surely been no other."""
        return max(min(t, self._first_stir_s) - self._sure_after_s - self.quiet_since_s, 0.0)

    def excuse(self, unseen_s: float) -> None:
        """This much time went by in which a beat could not have been seen."""
        self.quiet_since_s += unseen_s

    def restart(self, t: float, maybe_still_s: float) -> None:
        self.on = self.unexplained = False
        self.quiet_since_s = max(self.quiet_since_s, t - maybe_still_s)
        self._restarted_s, self._paced_mv = t, 0.0

    @property
    def due_s(self) -> float:
        late_s = max((1 - STILL_SHARE) * self._limit_s, OWN_WAVES_S[1])
        return self.quiet_since_s + (OWN_WAVES_S[1] if self._first_stir_s == math.inf else late_s)

    def update(self, trace: Trace, t: float, may_start: bool) -> None:
        """Call on every frame from `due_s`."""
        quiet_s = t - self.quiet_since_s
        if quiet_s < OWN_WAVES_S[1]:
            return
        is_late = quiet_s > (1 - STILL_SHARE) * self._limit_s  # an earlier stir is too old by the limit
        if (is_late or self._first_stir_s > t) and self._is_stirring(trace):
            self._first_stir_s = min(self._first_stir_s, t)
            if is_late:
                self._stirs_s.append(t)
        if self._stirs_s and self._paced_mv:
            self._forget_spike(trace, t - SPIKE_STIRS_S[1])
        if self.on or not may_start:
            return
        if quiet_s < self._limit_s + self._sure_after_s:
            return
        self._beats_since_pause = 0
        still = not self._stirs_s or t - self._stirs_s[-1] >= STILL_SHARE * self._limit_s
        if not still and periodicity(trace.last(4 * RATE_HZ))[1] > STEADY:
            self._steady_s = t
        self.on = still or t - max(self._steady_s, self.quiet_since_s) >= PATIENCE_S
        self.unexplained = not self.on and t - self._restarted_s >= self._limit_s

    @property
    def _sure_after_s(self) -> float:
        """A beat of the usual size stirs the trace at once. A smaller one is known only once the detector finds it."""
        return 0.1 if self._usual_mv > 1.5 * self._stir_mv else REPORT_DELAY_S

    def _is_stirring(self, trace: Trace) -> bool:
        latest_mv = trace.last(STRETCH_SAMPLES)
        return smooth_swing_mv(latest_mv) >= self._stir_mv and not self._atria.explains(latest_mv)

    def _forget_spike(self, trace: Trace, middle_s: float) -> None:
        """If the largest peak near `middle_s` is a bare pacing spike, the stirs about it were no missed beat."""
        offset = int(np.abs(stretch(trace, middle_s)).argmax()) - STRETCH_SAMPLES // 2
        at_s, (before_s, after_s) = middle_s + offset / RATE_HZ, SPIKE_STIRS_S
        if abs(offset) <= STRETCH_SAMPLES // 4 and is_bare_spike(trace, at_s, self._paced_mv):
            others_s = [t for t in self._stirs_s if not at_s - before_s < t < at_s + after_s]
            self._stirs_s = deque(others_s, self._stirs_s.maxlen)
