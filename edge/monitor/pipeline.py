"""The monitor: samples in, events out."""

import math
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from edge.arrays import Floats32
from edge.block import Block
from edge.dsp import FRAMES_PER_S, MAX_RATE_HZ, MIN_RATE_HZ
from edge.dsp.jit import first_start
from edge.errors import InputError
from edge.events import Event, Finding, Gain, GainOrigin
from edge.monitor.judge import Judge
from edge.monitor.lead import Lead, Perception
from edge.monitor.model_choice import choose_models
from edge.quality.gain import GainState
from edge.quality.input_check import Absence
from edge.rhythm.limits import Limits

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
        self._lead = Lead(float(fs), rails_mv, self._models)
        self._path = self._lead.path
        self._judge = Judge(limits or Limits(), self._models, id_prefix)
        self._gain = GainState().event(0.0)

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

    def set_gain(self, origin: GainOrigin, counts_per_mv: float = 1.0, others: Sequence[float] = ()) -> list[Event]:
        """Say by what the source's numbers are divided to give the millivolts that are pushed, and on whose word.

        An `assumed` gain is corrected by the first beats. Any other is kept while the beats are of a size that a heart
        can give. If they are not, it gives way to the first of `others` at which they are, or else raises `gain`.
        """
        if origin not in get_args(GainOrigin):
            raise InputError(f"a gain cannot be from {origin!r}: choose from {', '.join(get_args(GainOrigin))}")
        for gain in (counts_per_mv, *others):
            if not isinstance(gain, int | float | np.number) or not 0 < abs(gain) < math.inf:
                raise InputError(f"a gain of {gain!r} is not possible: give the counts in one millivolt")
        self._gain = self._path.set_gain(origin, float(counts_per_mv), list(map(float, others))).event(self.t)
        return [*self._judge.opening(), self._gain]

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
        return self._judge.opening() if self._path.hold(samples) else self._run(self._path.blocks(samples))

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
        if name == "sensor_lost":
            self._path.note_sensor(is_lost=active)
        return [*self._judge.opening(), *self._judge.fault(self.t, name, active, inflates_rates)]

    def acknowledge(self, alarm_id: str) -> list[Event]:
        """Nothing comes back for an id that is unknown, already acknowledged, or no longer showing."""
        return list(self._judge.acknowledge(self.t, alarm_id))

    def trace(self, since: int = 0) -> tuple[int, Floats32]:
        """The filtered trace from index `since`, or from the oldest of the 30 s kept, and the index it starts at.

        Index i is the moment i / 125 s. Where there was no signal, it is NaN.
        """
        return self._lead.trace(since)

    def display_trace(self, since: int = 0) -> tuple[int, Floats32]:
        """Like `trace`, but with the ECG's own shape, for people to look at. It ends 0.64 s sooner."""
        return self._lead.display_trace(since)

    def _run(self, blocks: Iterator[Block]) -> list[Event]:
        events = self._judge.opening()
        for perception in self._lead.perceive(blocks):
            gain = perception.block.gain
            if gain.scale != self._gain.scale or gain.origin != self._gain.origin:
                self._gain = gain.event(perception.block.frame(0).t)
                events.append(self._gain)
            self._decide(perception, events)
        return events

    def _decide(self, perception: Perception, events: list[Event]) -> None:
        """The judge sees a block's first and last frames, those with news, and those that it asks for: live, all."""
        (block, findings, evidence), judge, labellers = perception, self._judge, self._lead.labellers
        news = {block.frames.size - 1, *block.peaks_s, *evidence}
        due_s = -math.inf
        for row, (number, _, t, _, _, drawn, _, broken, stuck, _, _) in enumerate(block.frames.tolist()):
            found = findings[row] if row in findings else ()  # noqa: SIM401 (that would be a call for each frame)
            is_troubled = (broken or stuck) and not block.lost
            if t >= due_s or row in news or is_troubled or drawn >= labellers.due or number % FRAMES_PER_S == 0:
                frame = block.frame(row)
                beats_s, beats = judge.hear(frame, evidence[row] if row in evidence else None)  # noqa: SIM401
                has_work = beats_s or drawn >= labellers.due
                shown, labels = labellers.step(frame, beats_s, busy=bool(found)) if has_work else ((), ())
                concluded, due_s = judge.conclude(frame, labels)
                events += *beats, *found, *shown, *concluded
            else:
                events += found
