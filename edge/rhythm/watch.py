"""What the beats say: heart rate, and the conditions behind the rate and rhythm alarms."""

from collections.abc import Iterable
from itertools import compress

from edge.block import Frame
from edge.dsp.trace import Trace
from edge.events import Beat, Finding
from edge.models.loader import Model
from edge.rhythm.af import AfWatch
from edge.rhythm.asystole import AsystoleWatch
from edge.rhythm.capture import CaptureWatch
from edge.rhythm.ectopy import Ectopy
from edge.rhythm.heart_rate import HeartRate
from edge.rhythm.limits import Limits
from edge.rhythm.rate_alarm import RateAlarm
from edge.rhythm.runs import VentricularRuns

SURE_INTERVAL_S = 1.5  # a longer one counts only if the trace was still in it
BEATLESS_S = 3.0
VF_HINT = 0.3
VF_LIKE_BPM = 180
VF_WAIT_S = 5.0  # what may be the start of VF waits this long for its proper name, and no longer
_CONDITIONS = ("asystole", "poor_signal", "vt", "bradycardia", "nearly_slow", "tachycardia", "nearly_fast", "af")


class RhythmWatch:
    def __init__(self, limits: Limits, af_model: Model) -> None:
        self.ectopy = Ectopy()
        self._capture = CaptureWatch()
        self.rate = HeartRate()
        self._af = AfWatch(af_model)
        self._asystole = AsystoleWatch(limits.asystole_s)
        self._slow = RateAlarm(limits.bradycardia_bpm, limits.bradycardia_beats, fast=False)
        self._slow_interval_s = 60 / limits.bradycardia_bpm
        self._fast = RateAlarm(limits.tachycardia_bpm, limits.tachycardia_beats, fast=True)
        self._runs = VentricularRuns(limits)
        self._last_beat_s: float | None = None
        self._trusted = True
        self._vf_hints: dict[str, float] = {}  # the latest membership, by task
        self._vf_hint = 0.0  # the largest of them
        self._unlike_vf_s, self._was_unlike_vf = 0.0, False
        self._span_ventricular = 0.0
        self.has_hints = False
        self._overdue_s = min(self._slow_interval_s, limits.asystole_s, BEATLESS_S)

    def add_peak(self, frame: Frame, at_s: float) -> Beat | None:
        """None if it is no heartbeat."""
        if not self._capture.admits(frame.trace, at_s):
            return None
        self.rate.add(at_s)
        self._runs.add_detection(at_s)
        if self._trusted:
            self._af.add_beat(frame.trace, at_s)
        else:
            self._af.interrupt()
        none_missed = self._asystole.add_beat(frame.trace, at_s, self._capture.paced_mv)
        rr_s = None
        if self._last_beat_s is not None and at_s > self._last_beat_s:
            interval_s = at_s - self._last_beat_s
            self._fast.add_interval(interval_s)
            if none_missed or interval_s < SURE_INTERVAL_S:
                self._slow.add_interval(interval_s)
                rr_s = round(interval_s, 3)
        self._last_beat_s = at_s
        return Beat(frame.t, round(at_s, 3), rr_s)

    def add_findings(self, trace: Trace, findings: Iterable[Finding]) -> None:
        """Those of the two shock models, and of the beat model that alarms rely on."""
        for finding in findings:
            if finding.task == "beat":
                self.ectopy.add(finding.label)
                self._runs.add(trace, finding, self._trusted, seconded=self._span_ventricular >= VF_HINT)
            else:
                self._vf_hints[finding.task] = finding.scores["vf"]
                self._vf_hint = max(self._vf_hints.values())
                if finding.task == "span":
                    self._span_ventricular = finding.scores["vt"] + finding.scores["vf"]
                self.has_hints = self._vf_hint >= VF_HINT or self._span_ventricular >= VF_HINT

    def add_tachycardia(self, t: float) -> None:
        """The shock models see VT: its alarm is not to end the moment that they lose sight of it."""
        self._runs.sustain(t)

    def interrupt(self, unseen_s: float) -> None:
        """`unseen_s` went by in which a beat could not have been seen."""
        self.rate.interrupt()
        self._af.interrupt()
        self._last_beat_s = None
        self._asystole.excuse(unseen_s)

    def restart(self, t: float, maybe_still_s: float = 0.0) -> None:
        """Nothing from before `t` holds any more, though the heart may have been still for the last `maybe_still_s`."""
        self.interrupt(0.0)
        self._capture.restart()
        self._asystole.restart(t, maybe_still_s)
        self._slow.restart()
        self._fast.restart()
        self._af.restart()
        self._runs.interrupt()
        self.ectopy.interrupt()

    @property
    def pattern(self) -> str:
        return self.ectopy.pattern or ("irregular" if self.rate.irregular else "regular")

    @property
    def looks_ventricular(self) -> bool:
        """The span model leans strongly to VT or VF."""
        return self._span_ventricular > 2 * VF_HINT

    def is_beatless(self, t: float) -> bool:
        return self._asystole.on or t - self._asystole.quiet_since_s >= BEATLESS_S

    def conditions(self, frame: Frame, t: float, trusted: bool) -> tuple[set[str], float]:
        """With the time until which only news can change them. A signal that is not `trusted` has none."""
        self._trusted = trusted
        asystole, slow, fast = self._asystole, self._slow, self._fast
        asystole.update(frame.trace, t, may_start=trusted)
        if self._was_unlike_vf and frame.before_s > self._unlike_vf_s:
            self._unlike_vf_s = frame.before_s
        self._was_unlike_vf = trusted and self._vf_hint < VF_HINT
        if not trusted:
            return set(), t
        if self._was_unlike_vf:
            self._unlike_vf_s = t
        overdue = t - asystole.quiet_since_s > self._slow_interval_s
        running, too_slow = self._runs.on(t), slow.on or (overdue and slow.is_slow_already(asystole.still_s(t)))
        states = asystole.on, asystole.unexplained, running, too_slow, slow.near, fast.on, fast.near, self._af.active
        due_s = min(asystole.due_s, asystole.quiet_since_s + self._overdue_s) - 1e-6
        found = set(compress(_CONDITIONS, states)) if True in states else set()
        return found, t if running or asystole.on or self.has_hints else due_s

    def vf_hints(self, t: float) -> set[str]:
        """How far the shock models lean to VF, in the first seconds that they do."""
        if self._vf_hint < VF_HINT or t - self._unlike_vf_s >= VF_WAIT_S:
            return set()
        hints = {"maybe_vf"}
        if self._vf_hint > 2 * VF_HINT or self._runs.bpm > VF_LIKE_BPM:
            hints.add("likely_vf")
        if self.looks_ventricular:
            hints.add("faint_vf")  # VF just over the floor has no beats and hardly stirs the trace, like asystole
        return hints
