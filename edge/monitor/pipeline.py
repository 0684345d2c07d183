"""The monitor: samples in, events out."""

import math
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from edge.arrays import Floats, Floats32
from edge.block import Block, Frame
from edge.dsp import FRAMES_PER_S, MAX_RATE_HZ, MIN_RATE_HZ
from edge.dsp.jit import first_start
from edge.errors import InputError
from edge.events import Event, Finding, Gain, GainOrigin
from edge.monitor.arguments import Rails, lead_flags, lead_names, lead_rails, samples_by_lead
from edge.monitor.judge import Judge
from edge.monitor.lead import Lead, Moment, Perception
from edge.monitor.model_choice import choose_models
from edge.monitor.several_leads import SeveralLeads
from edge.quality.gain import GainState
from edge.quality.input_check import Absence
from edge.rhythm.limits import Limits
from edge.signal_path import SignalPath

FAULTS = ("sensor_lost", "sample_rate", "overload")


class Monitor:
    """Watches one to three ECG leads. It does no I/O after it is built, reads no clock, and has a fixed size.

    The same samples give the same events however they are cut into chunks, and no event depends on a later sample.

    fs: samples a second, from 100 to 8000.
    leads: how many leads there are, or their names.
    limits: alarm limits.
    models: names of shipped models or paths of model files, each in place of the default for its task.
    rails_mv: the converter's lowest and highest output, if known; a signal that stays at one is a loose lead.
        One pair serves every lead, and a list has a pair or None for each.
    id_prefix: goes before the count in each alarm's id, to keep ids apart across runs.
    """

    @first_start()
    def __init__(
        self,
        fs: float,
        *,
        leads: int | Sequence[str] = 1,
        limits: Limits | None = None,
        models: Iterable[str | PathLike[str]] = (),
        rails_mv: Rails | Sequence[Rails] = None,
        id_prefix: str = "",
    ) -> None:
        if not isinstance(fs, int | float | np.number) or not MIN_RATE_HZ <= fs <= MAX_RATE_HZ:
            raise InputError(f"the sample rate is {fs!r}: it must be a number from {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz")
        self._models = choose_models([models] if isinstance(models, str | PathLike) else models)
        self.leads = lead_names(leads)
        rails = lead_rails(rails_mv, len(self.leads))
        self._leads = [Lead(float(fs), own, self._models, number, len(rails)) for number, own in enumerate(rails)]
        self._several = SeveralLeads([lead.labellers for lead in self._leads]) if len(rails) > 1 else None
        self._paths = [lead.path for lead in self._leads]
        self._judge = Judge(limits or Limits(), self._models, id_prefix, self.leads)
        self._gains = [GainState().event(0.0, number) for number in range(len(rails))]

    @property
    def fs(self) -> float:
        return self._paths[0].fs

    @property
    def samples(self) -> int:
        """How many have gone by, gaps included."""
        return self._paths[0].samples

    @property
    def t(self) -> float:
        """The time of the last sample, in seconds."""
        return self._paths[0].t

    @property
    def model_names(self) -> tuple[str, ...]:
        return tuple(model.card.name for model in self._models.values())

    @property
    def gain(self) -> Gain:
        """The first lead's gain, as last announced."""
        return self._gains[0]

    @property
    def gains(self) -> tuple[Gain, ...]:
        return tuple(self._gains)

    def set_gain(
        self, origin: GainOrigin, counts_per_mv: float = 1.0, others: Sequence[float] = (), lead: int | None = None
    ) -> list[Event]:
        """Say by what the source's numbers are divided to give the millivolts that are pushed, and on whose word.

        An `assumed` gain is corrected by the first beats. Any other is kept while the beats are of a size that a heart
        can give. If they are not, it gives way to the first of `others` at which they are, or else raises `gain`.
        It is for every lead, unless `lead` gives the index of one.
        """
        if origin not in get_args(GainOrigin):
            raise InputError(f"a gain cannot be from {origin!r}: choose from {', '.join(get_args(GainOrigin))}")
        for gain in (counts_per_mv, *others):
            if not isinstance(gain, int | float | np.number) or not 0 < abs(gain) < math.inf:
                raise InputError(f"a gain of {gain!r} is not possible: give the counts in one millivolt")
        numbers = range(len(self.leads)) if lead is None else [lead]
        for number in numbers:
            state = self._lead(number).path.set_gain(origin, float(counts_per_mv), list(map(float, others)))
            self._gains[number] = state.event(self.t, number)
        return [*self._judge.opening(), *(self._gains[number] for number in numbers)]

    def rule_text(self, finding: Finding) -> str | None:
        """The rule that fired for one of this monitor's findings, in the words of its model's card."""
        rules = self._models[finding.task].card.rules if finding.task in self._models else ()
        return rules[finding.rule] if finding.rule is not None and finding.rule < len(rules) else None

    def push(self, samples_mv: ArrayLike, lead_off: bool | Sequence[bool] = False) -> list[Event]:
        """Take the next samples: flat for one lead, or a row for each moment and a column for each lead.

        NaN marks an invalid sample. `lead_off` is the sensor's own flag for all of them, or a flag for each lead.
        """
        samples = samples_by_lead(samples_mv, len(self.leads))
        if lead_off is False:
            if all(map(SignalPath.hold, self._paths, samples)):  # the leads keep step, so all are held or none
                return self._judge.opening()
            return self._run(list(map(SignalPath.blocks, self._paths, samples)))
        flags = lead_flags(lead_off, len(self.leads))
        return self._run(list(map(_blocks, self._leads, samples, flags)))

    def gap(self, samples: int) -> list[Event]:
        """Move time on over samples that never came."""
        if samples < 0 or samples != int(samples):
            raise InputError(f"a gap of {samples} samples is not possible: give a whole number, 0 or more")
        return self._run([lead.path.skip(int(samples), Absence.GAP) for lead in self._leads])

    def fault(self, name: str, active: bool, *, inflates_rates: bool = True) -> list[Event]:
        """Start or end `sensor_lost`, `sample_rate` or `overload`, which only the source can see.

        A wrong sample rate withholds a shock for VT, unless the source knows that it cannot inflate the heart's rate.
        """
        if name not in FAULTS:
            raise InputError(f"there is no fault {name!r}: choose from {', '.join(FAULTS)}")
        if name == "sensor_lost":
            for lead in self._leads:
                lead.path.note_sensor(is_lost=active)
        return [*self._judge.opening(), *self._judge.fault(self.t, name, active, inflates_rates)]

    def acknowledge(self, alarm_id: str) -> list[Event]:
        """Nothing comes back for an id that is unknown, already acknowledged, or no longer showing."""
        return list(self._judge.acknowledge(self.t, alarm_id))

    def trace(self, since: int = 0, lead: int = 0) -> tuple[int, Floats32]:
        """The filtered trace from index `since`, or from the oldest of the 30 s kept, and the index it starts at.

        Index i is the moment i / 125 s. Where there was no signal, it is NaN.
        """
        return self._lead(lead).trace(since)

    def display_trace(self, since: int = 0, lead: int = 0) -> tuple[int, Floats32]:
        """Like `trace`, but with the ECG's own shape, for people to look at. It ends 0.64 s sooner."""
        return self._lead(lead).display_trace(since)

    def _lead(self, number: int) -> Lead:
        if not isinstance(number, int | np.integer) or not 0 <= number < len(self.leads):
            raise InputError(f"there is no lead {number!r}: give its index, from 0 to {len(self.leads) - 1}")
        return self._leads[number]

    def _run(self, blocks_of_leads: Sequence[Iterator[Block]]) -> list[Event]:
        events = self._judge.opening()
        if self._several:
            for moments in zip(*map(Lead.moments, self._leads, blocks_of_leads), strict=True):
                self._decide_jointly(self._several, moments, events)
            return events
        for perception in self._leads[0].perceive(blocks_of_leads[0]):
            gain, last = perception.block.gain, self._gains[0]
            if gain.scale != last.scale or gain.origin != last.origin:
                events.append(self._announce(perception.block.frame(0), 0))
            self._decide(perception, events)
        return events

    def _announce(self, frame: Frame, lead: int) -> Gain:
        self._gains[lead] = frame.gain.event(frame.t, lead)
        return self._gains[lead]

    def _decide_jointly(self, several: SeveralLeads, moments: Sequence[Moment], events: list[Event]) -> None:
        for lead, ((frame, _, _), last) in enumerate(zip(moments, self._gains, strict=True)):
            if frame.gain.scale != last.scale or frame.gain.origin != last.origin:
                events.append(self._announce(frame, lead))
        frame, found, decision = several.join(moments)
        beats_s, beats = self._judge.hear(frame, decision)
        shown, labels, others = several.label(beats_s)
        if frame.t >= self._judge.spare_from_s and not (
            decision or labels or any(moment.findings for moment in moments)
        ):
            self._judge.use_spare([moment.frame for moment in moments], frame)
        events += *beats, *found, *shown, *self._judge.conclude(frame, labels, others)[0]

    def _decide(self, perception: Perception, events: list[Event]) -> None:
        """The judge sees a block's first and last frames, those with news, and those that it asks for: live, all."""
        (block, findings, decisions), judge, labellers = perception, self._judge, self._leads[0].labellers
        news = {block.frames.size - 1, *block.peaks_s, *decisions}
        due_s = -math.inf
        for row, (number, _, t, _, _, drawn, _, broken, stuck, _, _) in enumerate(block.frames.tolist()):
            found = findings[row] if row in findings else ()  # noqa: SIM401 (that would be a call for each frame)
            is_troubled = (broken or stuck) and not block.lost
            busy = bool(found) or row in decisions  # a frame in which a network ran is slow already
            has_labels, has_spare = drawn >= labellers.dues[busy], t >= judge.spare_from_s and not busy
            if t >= due_s or has_labels or has_spare or row in news or is_troubled or number % FRAMES_PER_S == 0:
                frame = block.frame(row)
                beats_s, beats = judge.hear(frame, decisions[row] if row in decisions else None)  # noqa: SIM401
                shown, labels = labellers.step(frame, beats_s, busy) if beats_s or has_labels else ((), ())
                if has_spare and not labels:
                    judge.use_spare((frame,), frame)
                concluded, due_s = judge.conclude(frame, labels)
                events += *beats, *found, *shown, *concluded
            else:
                events += found


def _blocks(lead: Lead, samples_mv: Floats, is_off: bool) -> Iterator[Block]:
    return lead.path.skip(samples_mv.size, Absence.LEAD_OFF) if is_off else lead.path.blocks(samples_mv)
