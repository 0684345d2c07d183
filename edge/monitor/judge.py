"""The one decision: from what was perceived to the rhythm's state, the beats, the advice, the alarms and the vitals."""

import math
from collections.abc import Mapping, Sequence
from functools import cache

from edge.alarms.manager import AlarmManager, Sight
from edge.beats.wave_watch import WaveWatch
from edge.block import Frame
from edge.dsp import FRAMES_PER_S
from edge.events import Alarm, Event, Finding, LeadQuality, Quality, Verdict, Vitals
from edge.models.loader import Model
from edge.monitor.several_leads import Others
from edge.rhythm.advice import advice, verdict, withheld
from edge.rhythm.limits import Limits
from edge.rhythm.state import BEATING, SEEN_PAUSE_S, Rhythm
from edge.rhythm.watch import BeatWatch
from edge.shock.evidence import compressions_per_min
from edge.shock.rules import Decision

RECONNECTING_S = 2.0  # the moment that a sensor takes to prove itself again is no poor signal
LEARNING_S = 5.0  # the usual time to a first verdict
WAITING_PEAK_S = 1.5  # after a beatless spell, the networks need up to this long to vouch for the first beat
LEANS = 0.3
STEADY, STEADY_BPM = 0.65, 50.0
_ALONE = Others()
_UNREAD = ("unreadable", "compressions")
_CONDUCTED = ("organised", "learning")  # the beats of VT say nothing of AF


class Judge:
    """Each frame that it is shown goes to `hear`, and then to `conclude`.

    It need only be shown those with news, and those from the time that `conclude` names. News is a peak, a label,
    a decision, a broken or stuck frame, a change in the loss or the gain, and the end of a second.
    """

    def __init__(self, limits: Limits, models: Mapping[str, Model], id_prefix: str, leads: tuple[str, ...]) -> None:
        self._rhythm, self._leads = Rhythm(limits), leads
        self._beats = BeatWatch(limits, models["af"])
        self._waves = WaveWatch(len(leads))
        self._alarms = AlarmManager(id_prefix)
        self._verdict: tuple[Verdict, str] | None = None
        self._waiting_s: list[float] = []  # the last peak while beatless, which may yet prove to be a beat
        self._faults: set[str] = set()
        self._doubts_rates = False  # a wrong sample rate may be inflating the heart's
        self._reconnecting_until_s = 0.0
        self._frame, self._others = Frame(), _ALONE  # the latest
        self.spare_from_s = math.inf  # from then on, it has work for `use_spare`

    def opening(self) -> list[Event]:
        """The first advice, once."""
        if self._verdict:
            return []
        self._verdict = "unknown", "learning"
        return [withheld(0.0, "learning")]

    def hear(self, frame: Frame, decision: Decision | None) -> tuple[Sequence[float], list[Event]]:
        """Gives the peaks that are heartbeats, and their events."""
        rhythm, beats, peaks_s = self._rhythm, self._beats, frame.peaks_s
        if frame.lost or frame.is_back:
            rhythm.restart(frame.t)
        if decision:
            rhythm.decide(frame.t, decision)
            evidence = decision.evidence
            is_steady = evidence.regularity > STEADY and evidence.rate_bpm > STEADY_BPM
            beats.steady_cycle_s = 60 / evidence.rate_bpm if is_steady else 0.0
        if frame.lost or rhythm.hides_beats:
            beats.restart()
            self._waiting_s = [*self._waiting_s, *peaks_s][-1:] if rhythm.state == "beatless" else []
            return (), []
        if self._waiting_s:
            peaks_s = [*(at_s for at_s in self._waiting_s if frame.t - at_s < WAITING_PEAK_S), *peaks_s]
            self._waiting_s = []
        events: list[Event] = []
        for at_s in peaks_s:
            rhythm.add_beat(at_s)
            events += [beats.add_beat(frame, at_s, shows_atria=rhythm.state in _CONDUCTED and not frame.stuck)]
        if frame.broken:
            rhythm.excuse(frame.missing_s)
            beats.add_gap(frame)
        return peaks_s, events

    def use_spare(self, frames: Sequence[Frame], joined: Frame) -> None:
        """Does one piece of the work that can wait for a frame with time to spare. It takes that of each lead too."""
        if self._beats.af.is_due:
            self._beats.af.view(joined.trace)
        elif joined.t >= self._waves.due_s:
            self._waves.step(frames)

    def conclude(self, frame: Frame, labels: Sequence[Finding], others: Others = _ALONE) -> tuple[list[Event], float]:
        """Gives the events, and the time until which only news can bring more."""
        self._frame, self._others, rhythm, beats = frame, others, self._rhythm, self._beats
        for label in labels:
            beats.ectopy.add(label.label)
            self._waves.add(label)
        for label in others.in_runs or labels:
            seconded = rhythm.evidence is not None and rhythm.evidence.ventricular_by_trace >= LEANS
            may_start = rhythm.counts_runs and not frame.stuck and not others.deny_run
            if beats.runs.add(frame.trace, label, going=rhythm.name == "vt", may_start=may_start, seconded=seconded):
                rhythm.add_run(frame.t)
        events, due_s = self._changes(frame, frame.t)
        if frame.number % FRAMES_PER_S == 0:
            events += [self._vitals(frame)]
        self.spare_from_s = frame.t if beats.af.is_due else self._waves.due_s
        return events, due_s

    def fault(self, t: float, name: str, active: bool, inflates_rates: bool) -> list[Event]:
        if name == "sensor_lost" and active:
            self._frame = self._frame._replace(lost="no_data")
        elif name == "sensor_lost" and name in self._faults:
            self._reconnecting_until_s = t + RECONNECTING_S
        self._faults = self._faults | {name} if active else self._faults - {name}
        if name == "sample_rate":
            self._doubts_rates = active and inflates_rates
        return self._changes(self._frame._replace(before_s=self._frame.t), t)[0]

    def acknowledge(self, t: float, alarm_id: str) -> list[Alarm]:
        return self._alarms.acknowledge(t, alarm_id)

    def _changes(self, frame: Frame, t: float) -> tuple[list[Event], float]:
        conditions, sight, due_s = self._while_lost(frame, t) if frame.lost else self._conditions(frame, t)
        if self._faults or frame.gain.cure:
            conditions |= self._faults | ({"gain"} if frame.gain.cure else set())
        if self._others is not _ALONE and not frame.lost and any(self._others.faults):
            conditions.add("lead_degraded")
        before, self._verdict = self._verdict, verdict(self._rhythm, frame.lost, self._doubts_rates)
        events: list[Event] = [] if self._verdict == before else [advice(t, self._rhythm, *self._verdict)]
        events += self._alarms.update(t, conditions, sight, frame.before_s)
        return events, t if self._alarms.is_ending else due_s

    def _while_lost(self, frame: Frame, t: float) -> tuple[set[str], Sight, float]:
        if frame.lost == "lead_off":
            return {"lead_off"}, "lost", math.inf
        if t < self._reconnecting_until_s:
            return self._while_learning(t), "lost", t
        is_hidden = self._rhythm.is_hidden(t)
        return {"poor_signal", "hidden"} if is_hidden else {"poor_signal"}, "lost", math.inf if is_hidden else t

    def _while_learning(self, t: float) -> set[str]:
        """After a long loss, its alarm goes on until the rhythm has been read: the heart may have stopped meanwhile."""
        if self._rhythm.is_hidden(t):
            return {"relearning", "poor_signal", "hidden"}
        return {"relearning"} if self._rhythm.is_hidden(t + LEARNING_S) else set()

    def _conditions(self, frame: Frame, t: float) -> tuple[set[str], Sight, float]:
        rhythm = self._rhythm
        due_s = rhythm.advance(t, may_stop=not frame.stuck)
        state, is_trusted = rhythm.state, rhythm.state not in _UNREAD and not frame.stuck
        conditions, beat_due_s = self._beats.conditions(t) if is_trusted else (set(), t)
        if state != "organised":
            conditions |= self._of_state(t)
        if rhythm.lean not in BEATING and rhythm.lean != "learning":
            conditions.add("in_doubt")
        is_clear = is_trusted and state != "learning" and "poor_signal" not in conditions
        return conditions, "clear" if is_clear else "poor", beat_due_s if beat_due_s < due_s else due_s

    def _of_state(self, t: float) -> set[str]:
        rhythm, state = self._rhythm, self._rhythm.state
        if rhythm.name:
            return {rhythm.name}
        if state == "compressions":
            return {"compressions"}
        if state == "beatless":
            # Electrodes that have come loose pick up the mains and nothing else.
            is_hum = (seen := rhythm.evidence) is not None and seen.hum > 0.5 and seen.pause_s > SEEN_PAUSE_S
            return set(("asystole",) * rhythm.is_asystole + ("poor_signal",) * is_hum)
        if state == "unreadable":
            return {"poor_signal", "hidden"} if rhythm.is_hidden(t) else {"poor_signal"}
        return self._while_learning(t) if state == "learning" else set()

    def _vitals(self, frame: Frame) -> Vitals:
        t, rhythm, beats = frame.t, self._rhythm, self._beats
        state = "unreadable" if frame.lost else rhythm.state
        is_poor = state != "organised" and not self._of_state(t).isdisjoint(("poor_signal", "compressions"))
        quality: Quality = frame.lost or ("poor" if is_poor else "good")
        bpm = (rhythm.steady_vt_bpm or beats.rate.bpm(t)) if quality == "good" else None
        pace_per_min = compressions_per_min(frame) if state == "compressions" else 0.0
        if quality != "good" or state not in ("organised", "learning"):
            self._waves.restart()
        return Vitals(
            t,
            round(bpm) if bpm else None,
            quality,
            self._alarms.rhythm or (beats.pattern if bpm else None),
            round(pace_per_min) if pace_per_min else None,
            beats.ectopy.close_second(seen=bpm is not None),
            state,
            leads=_lead_qualities(self._leads, self._others.faults, quality),
            **self._waves.figures(t, beats.af.active, self._others.faults),
        )


@cache
def _lead_qualities(
    names: tuple[str, ...], faults: tuple[Quality | None, ...], quality: Quality
) -> tuple[LeadQuality, ...]:
    return tuple(LeadQuality(name, fault or quality) for name, fault in zip(names, faults, strict=True))
