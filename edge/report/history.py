"""Runs and episodes, gathered from events as the log holds them, with the time of which the log says nothing."""

import math
from array import array
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, partial
from itertools import pairwise
from typing import Literal, cast

import numpy as np

from edge.alarms.table import ALARMS
from edge.events import Gain, GainOrigin
from edge.monitor.arguments import MAX_LEADS
from edge.report.beats import LABEL_S, Beats
from edge.report.clock import RunClock
from edge.report.measures.intervals import Intervals
from edge.report.rescue.shocks import ShockMark
from edge.sinks.trend import SPAN_S
from edge.spans import Span, Spans
from edge.store.messages import Message

Ending = Literal["cleared", "signal_lost", "open", "interrupted"]

_SLACK_S = 1.5  # vitals come once a second
_SHORTEST_LAPSE_S = 2.0  # vitals name a graver rhythm for this long after it has gone
_SLOWEST_VT_BPM = 100
_SIGNAL_ALARMS = ("lead_off", "sensor_lost", "poor_signal")
_NO_SIGNAL = ("lead_off", "no_data")
_HIDING_STATES = ("compressions", "unreadable")
_ARTEFACT_MARGIN_S = 2.0  # for the error of an edge
_SHOCK_ARTEFACT_S = 4.0  # until the amplifier has recovered


@dataclass(eq=False)
class Seconds:
    """The vitals of each logged second. NaN is a rate that was not known."""

    t: "array[float]" = field(default_factory=lambda: array("d"))
    bpm: "array[float]" = field(default_factory=lambda: array("f"))
    compressions_per_min: "array[float]" = field(default_factory=lambda: array("f"))
    lost: "array[float]" = field(default_factory=lambda: array("f"))  # the share of its trend without a good signal

    def between(self, from_t: float, to_t: float) -> slice:
        return slice(*np.searchsorted(np.asarray(self.t), (from_t, to_t), "right"))


@dataclass(frozen=True, slots=True)
class Review:
    """What is known of a rescue in hindsight."""

    compressions: Spans = field(default_factory=Spans)
    shocks: tuple[ShockMark, ...] = ()


@dataclass(eq=False)
class RunHistory:
    """One source in one process. Times are its signal time; a log that was trimmed starts after 0."""

    id: str
    number: int
    device: str | None
    first_t: float
    last_t: float
    source: str | None = None
    fs: float | None = None
    models: tuple[str, ...] = ()
    leads: tuple[str, ...] = ()  # empty if the log does not name them
    gains: dict[int, Gain] = field(default_factory=dict)  # by lead; the last is the best for the whole run
    has_end: bool = False
    beats: Beats = field(default_factory=Beats)
    seconds: Seconds = field(default_factory=Seconds)
    intervals: Intervals = field(default_factory=Intervals)
    quality_s: Counter[str] = field(default_factory=Counter)
    looked_for_compressions: bool = True
    review: Review = field(default_factory=Review)
    advice: list[tuple[float, str]] = field(default_factory=list)
    episodes: "list[Episode]" = field(default_factory=list)
    clock: RunClock = field(default_factory=RunClock)
    _logged: list[Span] = field(default_factory=list)
    _states: dict[tuple[str, str | None], list[Span]] = field(default_factory=dict)
    _rhythm_states: dict[str, list[Span]] = field(default_factory=dict)
    _pvc_per_min: dict[float, int] = field(default_factory=dict)  # the highest of each trend, by its time
    trend_t: float = -math.inf  # of the last trend

    @property
    def duration_s(self) -> float:
        return self.last_t - self.first_t

    @property
    def gain_text(self) -> str:
        """Lead by lead, where they differ."""
        texts = [gain.text for _, gain in sorted(self.gains.items())]
        if len(set(texts)) > 1:
            return "; ".join(f"{self.lead_name(lead)} {gain.text}" for lead, gain in sorted(self.gains.items()))
        return "".join(texts[:1])

    def lead_name(self, lead: int) -> str:
        return self.leads[lead] if lead < len(self.leads) else f"lead {lead + 1}"

    @cached_property
    def holes(self) -> Spans:
        """The time up to `last_t` from which events may be missing."""
        # A log that is cut short has the events since its last trend, though not yet their trend.
        is_tail_logged = not self.has_end and self.last_t - self.trend_t <= SPAN_S + _SLACK_S
        gaps = Spans(self._logged).gaps(0.0, self.trend_t if is_tail_logged else self.last_t)
        return Spans((start, end) for start, end in gaps if end - start > _SLACK_S)

    def logged(self, from_t: float = 0.0, to_t: float = math.inf) -> Spans:
        return self.holes.gaps(from_t, min(to_t, self.last_t))

    def logged_around(self, t: float) -> Span:
        """The unbroken stretch of log that holds this moment. In a hole, that is the moment alone."""
        return next((span for span in self.logged() if span[0] <= t <= span[1]), (t, t))

    def seconds_when(self, holds: Callable[[str, str | None], bool]) -> Spans:
        """From the first to the last of each row of seconds whose quality and rhythm pass a test."""
        spans = (span for state, spans in self._states.items() if holds(*state) for span in spans)
        return Spans(spans, _SLACK_S)

    def time_when(self, holds: Callable[[str, str | None], bool]) -> Spans:
        """Like `seconds_when`, with the whole of each second."""
        return Spans((max(0.0, start - 1), end) for start, end in self.seconds_when(holds))

    def in_state(self, *states: str) -> Spans:
        """Empty if the log has no rhythm states."""
        return Spans((span for state in states for span in self._rhythm_states.get(state, ())), join_s=0.5)

    def lapses(self, name: str) -> Spans:
        """When the vitals show that this alarm's condition did not hold."""
        if name == "compressions":
            return (self.compressions | self.holes).gaps(0.0, self.trend_t)
        return self.seconds_when(partial(_rules_out, name))

    def alarmed(self, *names: str) -> Spans:
        """When the conditions of these alarms held."""
        return Spans(bout for episode in self.episodes if episode.name in names for bout in episode.bouts)

    def advised(self, verdict: str) -> Spans:
        """Advice is not taken to stand through a hole."""
        changes = pairwise([*self.advice, (self.last_t, "")])
        return Spans((t, min(end, self.logged_around(t)[1])) for (t, given), (end, _) in changes if given == verdict)

    @cached_property
    def shock_advised(self) -> Spans:
        return self.advised("shock")

    @cached_property
    def recognised(self) -> Spans:
        """The compressions that the monitor told of at the time, which is some seconds late."""
        seen_t = np.asarray(self.seconds.t)[np.isfinite(self.seconds.compressions_per_min)].tolist()
        return Spans(((max(0.0, t - 1), t) for t in seen_t), join_s=0.5) | self.in_state("compressions")

    @property
    def compressions(self) -> Spans:
        return self.review.compressions

    def compressions_per_min(self, from_t: float, to_t: float) -> float:
        """The median of the monitor's rates, or NaN."""
        rates = np.asarray(self.seconds.compressions_per_min[self.seconds.between(from_t, to_t + 0.5)])
        return float(np.nanmedian(rates)) if np.isfinite(rates).any() else math.nan

    @cached_property
    def hidden(self) -> Spans:
        """When the rhythm could not be read. An alarm may be held on then, but nobody saw its condition."""
        return self.compressions | self.recognised | self.in_state(*_HIDING_STATES)

    @cached_property
    def judged(self) -> Spans:
        """When a rhythm could have been named."""
        unread = self.time_when(lambda quality, rhythm: quality != "good" or rhythm is None)
        return self.logged(0.0, self.trend_t) - (unread | self.hidden | self.alarmed(*_SIGNAL_ALARMS))

    @property
    def most_pvc_per_min(self) -> int:
        if self.beats.is_corrected:
            return int(self.beats.v_in_the_minute_to(self.beats.at_s).max())
        artefact = self.beats.artefact
        return max((n for t, n in self._pvc_per_min.items() if not artefact.touch(t - SPAN_S - 60, t)), default=0)

    @cached_property
    def ventricular(self) -> Spans:
        """VF and VT, by alarm or by advice."""
        return self.alarmed("vf", "vt") | self.shock_advised

    @cached_property
    def blind(self) -> Spans:
        """Without a signal, or without a log. The moment for which a shock cuts the signal is part of its pause."""
        lost = self.alarmed("lead_off", "sensor_lost") | self.time_when(lambda quality, _: quality in _NO_SIGNAL)
        return (lost - self.after_shocks.widened(_ARTEFACT_MARGIN_S)) | self.holes

    @property
    def after_shocks(self) -> Spans:
        return Spans((mark.t, mark.t + _SHOCK_ARTEFACT_S) for mark in self.review.shocks)

    @cached_property
    def not_good(self) -> Spans:
        """Without a good signal."""
        return self.seconds_when(lambda quality, _: quality != "good")

    def begin(self, start: Message) -> None:
        self.source, self.fs = str(start["source"]), _finite(start["fs"])
        self.models, self.trend_t = tuple(map(str, start["models"])), 0.0
        self.leads = tuple(map(str, start.get("leads", ())))

    def add_trend(self, trend: Message, t: float) -> None:
        at, rates = _finite(trend["at"]), _rates(trend["heart_rate"])
        compressions = _rates(trend.get("compressions_per_min") or [None] * len(rates))
        quality_s = Counter({str(name): int(seconds) for name, seconds in dict(trend["quality"]).items()})
        pvc_per_min = int(trend.get("pvc_per_min", 0))
        rhythm_states = [(int(index), str(state)) for index, state in trend.get("rhythm_states", ())]
        states = [
            (int(index), str(quality), rhythm and str(rhythm)) for index, quality, rhythm in trend.get("states", ())
        ]
        if len(compressions) != len(rates):
            raise ValueError("the seconds do not match")
        if at - self.trend_t > _SLACK_S:
            # The trend before this one is missing, and so may any event be that came between the two.
            self.beats.interrupt()
        else:
            self.intervals.add(trend, at, t)
            self.beats.add(trend)
            self._logged.append((self.trend_t, t))
            self.seconds.t.extend(at + second for second in range(len(rates)))
            self.seconds.bpm.extend(rates)
            self.seconds.compressions_per_min.extend(compressions)
            self.seconds.lost.extend(1 - quality_s["good"] / len(rates) for _ in rates)
            for (first, quality, rhythm), (end, *_) in pairwise([*states, (len(rates), "", None)]):
                self._states.setdefault((quality, rhythm), []).append((at + first, at + end - 1))
            for (first, state), (end, _) in pairwise([*rhythm_states, (len(rates), "")]):
                self._rhythm_states.setdefault(state, []).append((max(0.0, at + first - 1), at + end - 1))
            self.quality_s.update(quality_s)
            self._pvc_per_min[t] = pvc_per_min
            self.looked_for_compressions &= trend.get("compressions_per_min", ()) is not None
        self.trend_t = t


@dataclass(eq=False)
class Episode:
    """One alarm, as far as it was seen.

    It is `open` if it outlasted the log, `interrupted` if the monitor stopped before it ended, and `signal_lost` if the
    monitor could no longer see. An alarm that keeps coming back is held on between its `bouts`, in which its condition
    was seen, and through compressions, which hide it.
    """

    run: RunHistory
    id: str
    name: str
    priority: str
    start_t: float
    end_t: float
    has_start: bool = True
    ending: Ending = "open"
    acknowledged: bool = False
    number: int = 0
    bouts: Spans = field(default_factory=Spans)

    @property
    def duration_s(self) -> float:
        return self.end_t - self.start_t

    @property
    def hidden_s(self) -> float:
        return (self.run.hidden.within(self.start_t, self.end_t) - self.bouts).total_s if is_rhythm(self.name) else 0.0

    @property
    def shown_priority(self) -> str:
        """One of the three, whatever the log holds."""
        return self.priority if self.priority in ("high", "medium") else "low"

    @property
    def has_end(self) -> bool:
        """Whether the log has the moment at which it cleared."""
        return self.ending in ("cleared", "signal_lost")

    def may_be_longer(self, start_t: float, end_t: float) -> bool:
        """Whether the condition was not seen to begin or to end, at this stretch of it."""
        last_t = max(end for _, end in self.bouts)
        is_unended = self.ending == "signal_lost" or (self.ending != "cleared" and last_t == self.end_t)
        return (start_t <= self.start_t and not self.has_start) or (end_t >= last_t and is_unended)

    @property
    def shock_advised(self) -> bool:
        return self.name in ("vf", "vt") and bool(self.run.shock_advised.touch(self.start_t, self.end_t))

    @property
    def rate_range_bpm(self) -> tuple[int, int] | None:
        """VF and asystole have no rate, whatever the beats around them had.

        VT has that of its runs, since the heart rate also counts the beats around them, or its waves by halves.
        """
        seconds = self.run.seconds
        rates = np.concatenate([seconds.bpm[seconds.between(*bout)] for bout in self.bouts])
        rates = rates[np.isfinite(rates)]
        if self.name == "vt":
            first_s, last_s, run_bpm = self.run.beats.ventricular_runs.T
            run_bpm = run_bpm[self.bouts.touch(first_s, last_s + LABEL_S) & (run_bpm > _SLOWEST_VT_BPM)]
            rates = run_bpm.round() if len(run_bpm) else rates[rates > _SLOWEST_VT_BPM]
        return (int(rates.min()), int(rates.max())) if len(rates) and self.name not in ("vf", "asystole") else None


class History:
    """Add every message, `close` it, and then read."""

    def __init__(self) -> None:
        self.runs: list[RunHistory] = []
        self.episodes: list[Episode] = []
        self.is_damaged = False  # events were lost at times that are not known
        self._runs: dict[str, RunHistory] = {}
        self._episodes: dict[str, Episode] = {}

    @property
    def is_whole(self) -> bool:
        return not self.is_damaged and all(run.has_end and not run.holes for run in self.runs)

    @cached_property
    def time_span(self) -> tuple[datetime, datetime] | None:
        """The first and the last time of day, if known."""
        times = [time for run in self.runs for t in (run.first_t, run.last_t) if (time := run.clock.time_at(t))]
        return (min(times), max(times)) if times else None

    @property
    def is_logged(self) -> bool:
        """Whether it is from a data folder, whose times are UTC. A recording's are by its recorder's own clock."""
        return self.runs[0].device is not None

    @cached_property
    def keeps_pace(self) -> bool:
        return all(run.clock.keeps_pace for run in self.runs)

    def add(self, message: Message) -> None:
        """Raises `LookupError`, `TypeError` or `ValueError` if the message is malformed."""
        kind, t = message["type"], _finite(message["t"])
        if kind == "alarm":
            self._add_alarm(message, t)
            return
        run = self._run_of(message, t)
        if kind == "start":
            run.begin(message)
        elif kind == "advice":
            run.advice.append((t, str(message["advice"])))
        elif kind == "trend":
            run.add_trend(message, t)
        elif kind == "gain":
            counts_per_mv, scale, cure = float(message["counts_per_mv"]), float(message["scale"]), message["cure"]
            origin, lead = cast(GainOrigin, str(message["origin"])), range(MAX_LEADS)[message.get("lead", 0)]
            run.gains[lead] = Gain(t, counts_per_mv, origin, scale, cure and str(cure), lead)
        elif kind == "end":
            run.has_end = True

    def has_alarm(self, alarm_id: object) -> bool:
        return alarm_id in self._episodes

    def follows_on(self, trend: Message) -> bool:
        """Whether this trend is of the seconds after the last of its run."""
        run = self._runs.get(trend["run"])
        return run is not None and not run.has_end and 0 < trend["at"] - run.trend_t <= _SLACK_S

    def close(self, review: Callable[[RunHistory], Review] = lambda run: Review(run.recognised)) -> None:
        """`review` may read a run's seconds and advice, and when its alarms were on, but not yet their bouts."""
        self.runs = list(self._runs.values())
        for episode in self._episodes.values():
            if not episode.has_start:
                episode.start_t = episode.run.logged_around(episode.end_t)[0]
            elif not episode.has_end:
                episode.end_t = episode.run.logged_around(episode.start_t)[1]
        self.episodes = sorted(self._episodes.values(), key=lambda episode: (episode.run.number, episode.start_t))
        for number, episode in enumerate(self.episodes, 1):
            episode.number = number
            episode.run.episodes.append(episode)
        for run in self.runs:
            run.review = review(run)
            run.beats.artefact = run.compressions.widened(_ARTEFACT_MARGIN_S) | run.after_shocks
            lapses = {name: run.lapses(name) for name in {episode.name for episode in run.episodes}}
            for episode in run.episodes:
                start_t, end_t = episode.start_t, episode.end_t
                raising = start_t, min(start_t + 1, end_t)
                bouts = Spans([raising, *lapses[episode.name].gaps(start_t, end_t)], _SHORTEST_LAPSE_S)
                episode.bouts = (bouts - run.hidden if is_rhythm(episode.name) else bouts) or Spans(
                    [(start_t, start_t)]
                )

    def _run_of(self, message: Message, t: float) -> RunHistory:
        """The run, stretched to this moment."""
        unix_s = _finite(datetime.fromisoformat(message["time"]).timestamp()) if "time" in message else None
        if (run := self._runs.get(name := str(message["run"]))) is None:
            device = str(message["device"]) if "device" in message else None
            run = self._runs[name] = RunHistory(name, len(self._runs) + 1, device, t, t)
        run.first_t, run.last_t = min(run.first_t, t), max(run.last_t, t)
        if unix_s is not None:
            if message["type"] == "clock":
                run.clock.step(t, _finite(message["step_s"]))
            run.clock.add(t, unix_s, bool(message.get("time_uncertain")))
        return run

    def _add_alarm(self, alarm: Message, t: float) -> None:
        episode, state, reason = self._episodes.get(alarm["id"]), alarm["state"], alarm.get("reason")
        if state == "acknowledged":  # a later run may say this, and it tells nothing of that run's time
            if episode:
                episode.acknowledged = True
            return
        # A later run says this too: with the `t` at which the alarm was raised, but with its own time.
        is_restart = reason == "monitor_restarted"
        if is_restart:
            alarm = {name: value for name, value in alarm.items() if name != "time"}
        if episode is None:
            alarm_id, name, priority = (str(alarm[key]) for key in ("id", "name", "priority"))
            has_start = state == "raised" or is_restart
            episode = Episode(self._run_of(alarm, t), alarm_id, name, priority, t, t, has_start)
            self._episodes[alarm_id] = episode
        elif state == "cleared" and not is_restart:
            self._run_of(alarm, t)
        if is_restart:
            episode.ending = episode.ending if episode.has_end else "interrupted"
        elif state == "cleared":
            episode.ending = "signal_lost" if reason == "signal_lost" else "cleared"
            episode.end_t = max(episode.start_t, min(t, episode.run.last_t))


def is_rhythm(name: str) -> bool:
    """Whether this alarm is about the heart."""
    return name in ALARMS and not ALARMS[name].technical and name != "compressions"


def _rules_out(name: str, quality: str, rhythm: str | None) -> bool:
    """`rhythm` names only the gravest, which may hide another."""
    if name in _SIGNAL_ALARMS:
        return quality == "good" and rhythm is not None
    if not is_rhythm(name):
        return False
    return gravity(rhythm) > gravity(name) or rhythm in ALARMS[name].silenced_by


def gravity(name: str | None) -> int:
    """0 for the gravest kind of alarm. What is no alarm comes last."""
    return [*ALARMS, name].index(name)


def _rates(values: list[float | None]) -> list[float]:
    return [math.nan if value is None else _finite(value) for value in values]


def _finite(value: float) -> float:
    if not abs(value) < 1e10:
        raise ValueError(f"{value} is out of range")
    return float(value)
