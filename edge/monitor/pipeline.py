"""The monitor: samples in, events out."""

import math
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from edge.alarms.manager import AlarmManager
from edge.arrays import Floats32
from edge.dsp import FRAME_S, FRAMES_PER_S, MAX_RATE_HZ, MIN_RATE_HZ, RATE_HZ, display
from edge.dsp.jit import first_start
from edge.errors import InputError
from edge.events import Event, Finding, Gain, GainOrigin
from edge.monitor.announcer import Announcer
from edge.monitor.blanks import KEPT_S, Blanks
from edge.monitor.heartbeats import BeatNews, Heartbeats
from edge.monitor.model_choice import choose_models
from edge.quality.gain import GainControl
from edge.rhythm.limits import Limits
from edge.rhythm.watch import RhythmWatch
from edge.shock.advice import LAG_S, ShockAdvisor
from edge.shock.evidence import Decisions, EvidenceGatherer, Findings
from edge.shock.opinion import Opinion
from edge.shock.rules import RuleBase
from edge.signal_path import Absence, Block, Frame, SignalPath

FAULTS = ("sensor_lost", "sample_rate", "overload")


class Monitor:
    """Watches one ECG lead. It does no I/O after it is built, reads no clock, and has a fixed size.

    The same samples give the same events however they are cut into chunks, and no event depends on a later sample.

    fs: samples a second, from 100 to 8000.
    limits: alarm limits.
    models: names of shipped models or paths of model files, each in place of the default for its task.
    rails_mv: the converter's lowest and highest output, if known; a signal that stays at one is a loose lead.
    id_prefix: goes before the count in each alarm's id, to keep ids apart across runs.
    """

    @first_start()
    def __init__(
        self,
        fs: float,
        *,
        limits: Limits | None = None,
        models: Iterable[str | PathLike[str]] = (),
        rails_mv: tuple[float, float] | None = None,
        id_prefix: str = "",
    ) -> None:
        if not isinstance(fs, int | float | np.number) or not MIN_RATE_HZ <= fs <= MAX_RATE_HZ:
            raise InputError(f"the sample rate is {fs!r}: it must be a number from {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz")
        self._models = choose_models([models] if isinstance(models, str | PathLike) else models)
        self._path = SignalPath(float(fs), rails_mv)
        self._quality = self._path.quality
        self._gatherer = EvidenceGatherer(self._path, self._models)
        self._rules = RuleBase(self._models["advice"])
        self._advisor = ShockAdvisor(self._rules)
        self._heartbeats = Heartbeats(self._path, self._models)
        limits = limits or Limits()
        self._rhythm = RhythmWatch(limits, self._path.trace, self._models["af"])
        self._alarms = AlarmManager(id_prefix)
        self._announcer = Announcer(self._path, self._rhythm, self._alarms, limits)
        self._gain = self._path.gain.event(0.0)
        self._blanks, self._drawn = Blanks(), 0

    @property
    def fs(self) -> float:
        return self._path.fs

    @property
    def samples(self) -> int:
        """How many have gone by, gaps included."""
        return self._path.samples

    @property
    def t(self) -> float:
        """The time of the last sample, in seconds."""
        return self._path.t

    @property
    def model_names(self) -> tuple[str, ...]:
        return tuple(model.card.name for model in self._models.values())

    @property
    def gain(self) -> Gain:
        """The gain in use, as last announced."""
        return self._gain

    def set_gain(self, origin: GainOrigin, counts_per_mv: float = 1.0) -> list[Event]:
        """Say by what the source's numbers are divided to give the millivolts that are pushed, and on whose word.

        An `assumed` gain, or one from a board's `firmware`, is corrected by the first beats. Any other is believed,
        unless it cannot be right.
        """
        if origin not in get_args(GainOrigin):
            raise InputError(f"a gain cannot be from {origin!r}: choose from {', '.join(get_args(GainOrigin))}")
        if not isinstance(counts_per_mv, int | float | np.number) or not 0 < abs(counts_per_mv) < math.inf:
            raise InputError(f"a gain of {counts_per_mv!r} is not possible: give the counts in one millivolt")
        self._path.gain = GainControl(origin, float(counts_per_mv))
        self._gain = self._path.gain.event(self.t)
        self._announcer.reconsider()
        return [*self._announcer.opening(), self._gain]

    def rule_text(self, finding: Finding) -> str | None:
        """The rule that fired for one of this monitor's findings, in the words of its model's card."""
        rules = self._models[finding.task].card.rules if finding.task in self._models else ()
        return rules[finding.rule] if finding.rule is not None and finding.rule < len(rules) else None

    def push(self, samples_mv: ArrayLike, lead_off: bool = False) -> list[Event]:
        """Take the next samples. NaN marks an invalid one; `lead_off` is the sensor's own flag, for all of them."""
        try:
            samples = np.asarray(samples_mv, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"samples must be numbers, in millivolts: {error}") from None
        if samples.ndim != 1:
            if samples.size != len(np.atleast_1d(samples)):
                raise InputError(f"samples of shape {samples.shape} are not one lead: push a flat sequence")
            samples = samples.reshape(-1)
        if lead_off:
            return self._run(self._path.skip(samples.size, Absence.LEAD_OFF))
        return self._announcer.opening() if self._path.hold(samples) else self._run(self._path.blocks(samples))

    def gap(self, samples: int) -> list[Event]:
        """Move time on over samples that never came."""
        if samples < 0 or samples != int(samples):
            raise InputError(f"a gap of {samples} samples is not possible: give a whole number, 0 or more")
        return self._run(self._path.skip(int(samples), Absence.GAP))

    def fault(self, name: str, active: bool, *, inflates_rates: bool = True) -> list[Event]:
        """Start or end `sensor_lost`, `sample_rate` or `overload`, which only the source can see.

        A wrong sample rate withholds a shock for VT, unless the source knows that it cannot inflate the heart's rate.
        """
        if name not in FAULTS:
            raise InputError(f"there is no fault {name!r}: choose from {', '.join(FAULTS)}")
        self._announcer.note_fault(self.t, name, active, inflates_rates)
        if name == "sensor_lost":
            self._quality.note_sensor(is_lost=active)
        self._announcer.reconsider()
        return [*self._announcer.opening(), *self._announcer.changes(self.t)]

    def acknowledge(self, alarm_id: str) -> list[Event]:
        """Nothing comes back for an id that is unknown, already acknowledged, or no longer showing."""
        return list(self._alarms.acknowledge(self.t, alarm_id))

    def trace(self, since: int = 0) -> tuple[int, Floats32]:
        """The filtered trace from index `since`, or from the oldest of the 30 s kept, and the index it starts at.

        Index i is the moment i / 125 s. Where there was no signal, it is NaN.
        """
        ring = self._path.trace
        first = min(max(since, ring.count - KEPT_S * RATE_HZ, 0), ring.count)
        return first, self._blanks.erase(first, ring.span(first, ring.count - first).copy())

    def display_trace(self, since: int = 0) -> tuple[int, Floats32]:
        """Like `trace`, but with the ECG's own shape, for people to look at. It ends 0.64 s sooner."""
        ring = self._path.trace
        end = max(ring.count - display.AHEAD, 0)
        first = min(max(since, ring.count - KEPT_S * RATE_HZ, 0), end)
        return first, self._blanks.erase(first, display.for_display(ring, first, end))

    def _run(self, blocks: Iterator[Block]) -> list[Event]:
        """No stage depends on a later one, so each takes a whole block in turn. Live, a block is one frame."""
        events, quality = self._announcer.opening(), self._quality
        for block in blocks:
            if quality.lost or quality.broken or quality.is_back or self._path.gain.has_news:
                self._heed_trouble(block[0], events)
            self._drawn = block[-1].drawn
            findings, decisions = self._gatherer.run(block)
            opinions = self._advise(decisions)
            beat_news = self._heartbeats.run(block, opinions, busy=findings)
            self._announce(block, findings, opinions, beat_news, events)
        return events

    def _heed_trouble(self, frame: Frame, events: list[Event]) -> None:
        """A troubled frame is a block by itself."""
        path, quality = self._path, self._quality
        path.show(frame)
        if quality.broken or quality.lost:
            self._blanks.add(self._drawn, frame.drawn)
        if path.gain.has_news:
            before, self._gain = self._gain, path.gain.event(self.t)
            events.append(self._gain)
            if self._gain.scale != before.scale:
                self._heartbeats.rescale()
        if quality.is_back:
            self._advisor = ShockAdvisor(self._rules)
            self._announcer.hear(self._advisor.opinion)
            self._heartbeats.relearn()
            self._rhythm.restart(self.t)
        self._announcer.reconsider()

    def _advise(self, decisions: Decisions) -> dict[int, Opinion]:
        gatherer, size_known, opinions = self._gatherer, self._path.size_known, {}
        for frame, evidence in decisions:
            self._path.show(frame)
            trace_mv, drowned = gatherer.sound_mv(), gatherer.is_drowned(evidence)
            opinions[frame.number] = self._advisor.update(evidence, trace_mv, drowned=drowned, size_known=size_known)
        return opinions

    def _announce(
        self,
        block: Block,
        findings: Findings,
        opinions: Mapping[int, Opinion],
        beat_news: Mapping[int, BeatNews],
        events: list[Event],
    ) -> None:
        path, rhythm, announcer = self._path, self._rhythm, self._announcer
        for frame in block:
            path.show(frame)
            t, number, news = frame.t, frame.number, beat_news.get(frame.number)
            if number in opinions:
                announcer.hear(opinions[number])
            if news and news.are_hidden:
                rhythm.restart(t, maybe_still_s=0.0 if self._quality.lost else LAG_S)
            else:
                for at_s, paced_mv in news.beats if news else ():
                    events.append(rhythm.add_beat(t, at_s, paced_mv))
                if self._quality.broken:
                    rhythm.interrupt(FRAME_S)
            if number in findings:
                rhythm.add_findings(findings[number])
                events += findings[number]
            if news:
                rhythm.add_findings(news.for_alarms)
                events += news.shown
            events += announcer.changes(t)
            if number % FRAMES_PER_S == 0:
                events.append(announcer.vitals(t, self._gatherer.compressions_per_min))
