"""The one decision: from what was perceived to the beats, the advice, the alarms and the vitals."""

import math
from collections.abc import Mapping, Sequence

from edge.alarms.manager import AlarmManager, Sight
from edge.block import Frame
from edge.dsp import FRAME_S, FRAMES_PER_S, RATE_HZ
from edge.events import Alarm, Event, Finding, Quality, Vitals
from edge.models.loader import Model
from edge.monitor.advice_events import AdviceEvents
from edge.quality.signal_quality import hum_outweighs
from edge.rhythm.limits import Limits
from edge.rhythm.watch import RhythmWatch
from edge.shock.advice import LAG_S, ShockAdvisor
from edge.shock.evidence import Evidence, compressions_per_min, is_drowned
from edge.shock.rules import RuleBase
from edge.shock.span import SPAN_SAMPLES

RECONNECTING_S = 2.0  # the moment that a sensor takes to prove itself again is no poor signal


class Judge:
    """Each frame that it is shown goes to `hear`, and then to `conclude`.

    It need only be shown those with news, and those from the time that `conclude` names. News is a peak, a finding,
    evidence, a broken or stuck frame, a change in the loss or the gain, and the end of a second.
    """

    def __init__(self, limits: Limits, models: Mapping[str, Model], id_prefix: str) -> None:
        self._rules = RuleBase(models["advice"])
        self._advisor = ShockAdvisor(self._rules)
        self._rhythm = RhythmWatch(limits, models["af"])
        self._alarms = AlarmManager(id_prefix)
        self._advice = AdviceEvents(limits)
        self._faults: set[str] = set()
        self._reconnecting_until_s = 0.0
        self._frame = Frame()  # the latest

    def opening(self) -> list[Event]:
        return self._advice.opening()

    def hear(self, frame: Frame, evidence: Evidence | None) -> tuple[list[float], list[Event]]:
        """Gives the frame's peaks that are heartbeats, and their events."""
        rhythm = self._rhythm
        if frame.is_back:
            self._advisor = ShockAdvisor(self._rules)
            rhythm.restart(frame.t)
        if evidence:
            trace_mv, drowned = frame.intact_mv(SPAN_SAMPLES), is_drowned(frame, evidence)
            self._advisor.update(evidence, trace_mv, drowned=drowned, size_known=frame.gain.size_known)
        beats_s: list[float] = []
        events: list[Event] = []
        if frame.lost or self._advisor.opinion.hides_beats:
            rhythm.restart(frame.t, maybe_still_s=0.0 if frame.lost else LAG_S)
            return beats_s, events
        for at_s in frame.peaks_s:
            if beat := rhythm.add_peak(frame, at_s):
                beats_s += [at_s]
                events += [beat]
        if frame.broken:
            rhythm.interrupt(FRAME_S)
        return beats_s, events

    def conclude(
        self, frame: Frame, findings: Sequence[Finding], labels: Sequence[Finding]
    ) -> tuple[list[Event], float]:
        """Gives the events, and the time until which only news can bring more."""
        self._frame = frame
        if findings or labels:
            self._rhythm.add_findings(frame.trace, (*findings, *labels))
        events, due_s = self._changes(frame, frame.t)
        if frame.number % FRAMES_PER_S == 0:
            events += [self._vitals(frame)]
        return events, due_s

    def fault(self, t: float, name: str, active: bool, inflates_rates: bool) -> list[Event]:
        if name == "sensor_lost" and active:
            self._frame = self._frame._replace(lost="no_data")
        elif name == "sensor_lost" and name in self._faults:
            self._reconnecting_until_s = t + RECONNECTING_S
        self._faults = self._faults | {name} if active else self._faults - {name}
        if name == "sample_rate":
            self._advice.doubts_rates = active and inflates_rates
        return self._changes(self._frame._replace(before_s=self._frame.t), t)[0]

    def acknowledge(self, t: float, alarm_id: str) -> list[Alarm]:
        return self._alarms.acknowledge(t, alarm_id)

    def _changes(self, frame: Frame, t: float) -> tuple[list[Event], float]:
        opinion = self._advisor.opinion
        conditions, sight, due_s = self._conditions(frame, t)
        events = self._advice.changes(t, frame.lost, opinion, conditions)
        events += self._alarms.update(t, conditions, sight, frame.before_s)
        return events, t if self._alarms.is_ending else due_s

    def _conditions(self, frame: Frame, t: float) -> tuple[set[str], Sight, float]:
        opinion, rhythm = self._advisor.opinion, self._rhythm
        advised = self._advice.conditions(frame.lost, opinion)
        conditions = advised | self._faults
        if frame.gain.cure:
            conditions |= {"gain"} if frame.gain.is_held else {"gain", "no_scale"}
        if frame.lost == "no_data" and t < self._reconnecting_until_s:
            return conditions, "lost", self._reconnecting_until_s
        if frame.lost:
            return conditions | {"lead_off" if frame.lost == "lead_off" else "poor_signal"}, "lost", math.inf
        if "vt" in advised:
            rhythm.add_tachycardia(t)
        trusted = not (opinion.poor or opinion.compressions or "no_scale" in conditions or frame.stuck)
        found, due_s = rhythm.conditions(frame, t, trusted)
        conditions |= found
        if trusted and not advised and (rhythm.has_hints or opinion.suspects_artefact):
            conditions |= rhythm.vf_hints(t)
            if opinion.suspects_artefact and not rhythm.looks_ventricular:
                conditions.add("maybe_artefact")
        if opinion.poor or (due_s <= t and self._is_hum_alone(frame, t)):
            conditions.add("poor_signal")
        clear = trusted and opinion.verdict != "unknown" and "poor_signal" not in conditions
        return conditions, "clear" if clear else "poor", t if opinion.hides_beats else due_s

    def _vitals(self, frame: Frame) -> Vitals:
        t, opinion = frame.t, self._advisor.opinion
        poor = opinion.poor or opinion.compressions or (not frame.lost and self._is_hum_alone(frame, t))
        quality: Quality = frame.lost or ("poor" if poor else "good")
        bpm = self._rhythm.rate.bpm(t) if quality == "good" else None
        if quality == "good" and opinion.steady_vt:
            bpm = opinion.rate_bpm  # broad complexes that merge are the ones a detector misses
        rhythm = self._alarms.rhythm or (self._rhythm.pattern if bpm else None)
        pvc_per_min = self._rhythm.ectopy.close_second(seen=bpm is not None)
        pace_per_min = compressions_per_min(frame) if opinion.compressions and not frame.lost else 0.0
        per_min = round(pace_per_min) if pace_per_min else None
        return Vitals(
            t, round(bpm) if bpm else None, quality, rhythm, compressions_per_min=per_min, pvc_per_min=pvc_per_min
        )

    def _is_hum_alone(self, frame: Frame, t: float) -> bool:
        """Electrodes that have come loose pick up the mains and nothing else."""
        return self._rhythm.is_beatless(t) and hum_outweighs(frame.hum_mv, float(frame.trace.last(RATE_HZ).std()))
