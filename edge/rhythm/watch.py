"""What the beats say: the heart rate, and the conditions behind the rate alarms and AF."""

import math
from itertools import compress

from edge.block import Frame
from edge.events import Beat
from edge.models.loader import Model
from edge.rhythm.af import AfWatch
from edge.rhythm.ectopy import Ectopy
from edge.rhythm.heart_rate import HeartRate
from edge.rhythm.limits import Limits
from edge.rhythm.rate_alarm import RateAlarm
from edge.rhythm.runs import VentricularRuns
from edge.rhythm.state import REPORT_S

SURE_INTERVAL_S = 1.5  # a longer one may hide a beat that was missed
WHOLE_CYCLES = 0.06  # of an interval: so far it may be from a whole number of them
_CONDITIONS = ("bradycardia", "nearly_slow", "tachycardia", "nearly_fast", "af")


class BeatWatch:
    def __init__(self, limits: Limits, af_model: Model) -> None:
        self.rate, self.ectopy, self.runs = HeartRate(), Ectopy(), VentricularRuns(limits)
        self.af = AfWatch(af_model)
        self._slow = RateAlarm(limits.bradycardia_bpm, limits.bradycardia_beats, fast=False)
        self._fast = RateAlarm(limits.tachycardia_bpm, limits.tachycardia_beats, fast=True)
        self._overdue_s = 60 / limits.bradycardia_bpm + REPORT_S
        self._last_beat_s: float | None = None
        self._has_gap = False  # since the last beat
        self.steady_cycle_s = 0.0  # while the trace repeats steadily; the detector may then be missing beats

    @property
    def pattern(self) -> str:
        return self.ectopy.pattern or ("irregular" if self.rate.irregular else "regular")

    def add_beat(self, frame: Frame, at_s: float, shows_atria: bool) -> Beat:
        if not self.rate.add(at_s):  # a gap may have hidden a beat
            self.af.interrupt()
            self._last_beat_s = None
        self._has_gap = False
        self.runs.add_detection(at_s)
        if shows_atria:
            self.af.add_beat(frame.trace, at_s)
        else:
            self.af.interrupt()
        rr_s = None
        if self._last_beat_s is not None and at_s > self._last_beat_s:
            self._fast.add_interval(interval_s := at_s - self._last_beat_s)
            if not self._may_hide_beats(interval_s):
                self._slow.add_interval(interval_s)
                rr_s = round(interval_s, 3)
        self._last_beat_s = at_s
        return Beat(frame.t, round(at_s, 3), rr_s)

    def _may_hide_beats(self, interval_s: float) -> bool:
        """A heart that has just slowed still has its old cycle in view, but its interval is no multiple of that."""
        if interval_s < SURE_INTERVAL_S or not self.steady_cycle_s:
            return False
        cycles = interval_s / self.steady_cycle_s
        return abs(cycles - max(round(cycles), 2)) < WHOLE_CYCLES * cycles

    def add_gap(self, frame: Frame) -> None:
        self.rate.add_gap(frame.before_s, frame.t)
        self._has_gap = True

    def restart(self) -> None:
        """Nothing from before holds any more."""
        self._last_beat_s = None
        self.rate.interrupt()
        self._slow.restart()
        self._fast.restart()
        self.af.restart()
        self.runs.interrupt()
        self.ectopy.interrupt()

    def conditions(self, t: float) -> tuple[set[str], float]:
        """With the time until which only a beat can change them."""
        slow, fast, last_s = self._slow, self._fast, math.inf if self._last_beat_s is None else self._last_beat_s
        is_overdue = t >= last_s + self._overdue_s and not (self.steady_cycle_s or self._has_gap)
        too_slow = slow.on or (is_overdue and slow.is_slow_already(t - last_s - REPORT_S))
        states = too_slow, slow.near, fast.on, fast.near, self.af.active
        return set(compress(_CONDITIONS, states)) if True in states else set(), last_s + self._overdue_s
