"""The run loop: one source through one Monitor to the sinks."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle, zip_longest

import numpy as np

from edge.alarms.shown import REMINDER_S
from edge.arrays import Floats
from edge.events import Alarm, End, Event, Gain, Start
from edge.problems import Problems
from edge.running.step_times import StepTimes
from edge.running.stopping import Stop
from edge.shock.prompts import Prompter
from edge.sinks.base import NewPatient, Request, Run, Sink, TrainingShock
from edge.sources.base import Fault, Gap, LeadOff, Reading, Samples, SourceGain, length

log = logging.getLogger(__name__)

STEP_S = 0.04
TIMED_EVERY = 20  # without pacing, one burst in this many is cut into steps and timed, and the others go whole


class Loop:
    """`requests` come from other threads; `renew` makes the run and the prompter of a new patient.

    Without pacing, sinks hear `burst_s` at a time.
    """

    def __init__(
        self,
        run: Run,
        sinks: Sequence[Sink],
        requests: deque[Request],
        stop: Stop,
        problems: Problems,
        chunk: int | None,
        prompter: Prompter | None = None,
        burst_s: float = 1.0,
        renew: Callable[[str], tuple[Run, Prompter | None]] | None = None,
    ) -> None:
        self._run = run
        self._sinks = sinks
        self._requests = requests
        self._prompter = prompter
        self._renew = renew
        self._faults: dict[str, Fault] = {}
        self._acknowledged_t: dict[str, float] = {}
        self._stop = stop
        self._problems = problems
        self._times = StepTimes()
        self._source_gains: tuple[SourceGain, ...] = ()
        self._gains: tuple[Gain, ...] = ()
        fs, is_live = run.source.fs, run.source.live
        self._step = chunk if chunk and not is_live else max(1, int(STEP_S * fs + 1e-9))
        self._burst = self._step * (max(1, round(burst_s * fs / self._step)) if run.fast else 1)
        self._is_timed = cycle([True] + [False] * (TIMED_EVERY - 1 if run.fast and not chunk else 0))
        self._is_paced = not run.fast and not is_live

    def play(self) -> None:
        """Until the source ends or fails, or `Stopped` is raised. The sinks get an `end` event in any case."""
        source = self._run.source
        self._begin()
        readings = iter(source) if source.live else self._cut(iter(source))
        began_at, position = time.monotonic(), 0
        try:
            while (reading := self._stop.interruptibly(next, readings, None)) is not None:
                if self._is_paced:
                    position += length([reading])
                    self._stop.interruptibly(time.sleep, max(0.0, began_at + position / source.fs - time.monotonic()))
                self._take(reading)
                while self._requests:
                    if isinstance(request := self._requests.popleft(), NewPatient):
                        self._change_patient(request.label)
                    elif isinstance(request, TrainingShock):
                        self._tell(None, self._prompter.shock(self._run.monitor.t) if self._prompter else [])
                    else:
                        self._tell(None, self._acknowledge(request))
        finally:
            self._end()

    def _begin(self) -> None:
        run = self._run
        for sink in self._sinks:
            sink.begin(run)
        self._tell(
            None, [Start(0.0, run.source.name, run.source.fs, tuple(run.monitor.model_names), leads=run.source.leads)]
        )

    def _end(self) -> None:
        self._tell(None, [End(self._run.monitor.t, self._run.monitor.samples, self._times.summary_ms())])

    def _take(self, reading: Reading) -> None:
        source, monitor = self._run.source, self._run.monitor
        if source.gains != self._source_gains:
            for lead, (gain, before) in enumerate(zip_longest(source.gains, self._source_gains)):
                if gain != before:
                    self._tell(None, monitor.set_gain(gain.origin, gain.counts_per_mv, gain.others, lead))
            self._source_gains = source.gains
        self._tell(reading, self._process(reading))
        if monitor.gains != self._gains:
            self._warn_of_gains(monitor.gains)

    def _change_patient(self, label: str) -> None:
        if self._renew is None or label == self._run.patient:
            return
        renewed = self._renew(label)
        self._end()
        self._run, self._prompter = renewed
        self._times, self._source_gains, self._gains, self._acknowledged_t = StepTimes(), (), (), {}
        self._begin()
        for fault in [fault for fault in self._faults.values() if fault.active]:  # a source tells of each only once
            self._take(fault)

    def _warn_of_gains(self, gains: tuple[Gain, ...]) -> None:
        source, before, self._gains = self._run.source, self._gains, gains
        for lead, gain, earlier in zip_longest(source.leads, gains, before):
            if gain.cure and gain.cure != (earlier and earlier.cure):
                log.warning("%s: %s", f"{source.name}, {lead}" if gains[1:] else source.name, gain.cure)
        if not before and not any(gain.cure for gain in gains) and any(g.origin == "assumed" for g in source.gains):
            log.warning(
                "%s: the gain is unknown, so it is estimated from the beats: give --gain if you know it", source.name
            )

    def _cut(self, readings: Iterator[Reading]) -> Iterator[Reading]:
        """A recording's blocks, as bursts of whole steps. A rest waits for the next block, if that follows on."""
        rest: Samples | None = None
        try:
            for reading in readings:
                if rest and isinstance(reading, Samples) and reading.lead_off == rest.lead_off:
                    reading = replace(reading, mv=np.concatenate([rest.mv, reading.mv]))
                elif rest:
                    yield rest
                rest = None
                if isinstance(reading, Samples):
                    whole = len(reading.mv) - len(reading.mv) % self._step
                    for first in range(0, whole, self._burst):
                        yield Samples(reading.mv[first : min(first + self._burst, whole)], reading.lead_off)
                    rest = Samples(reading.mv[whole:], reading.lead_off) if whole < len(reading.mv) else None
                elif isinstance(reading, Gap) and reading.samples and self._is_paced:
                    for first in range(0, reading.samples, self._burst):
                        yield Gap(min(self._burst, reading.samples - first))
                else:
                    yield reading
        except Exception:
            if rest:
                yield rest
            raise
        if rest:
            yield rest

    def _process(self, reading: Reading) -> list[Event]:
        if isinstance(reading, Samples):
            return self._push(reading.mv, reading.lead_off)
        if isinstance(reading, Gap):
            return self._run.monitor.gap(reading.samples)
        self._faults[reading.name] = reading
        return self._run.monitor.fault(reading.name, reading.active, inflates_rates=reading.inflates_rates)

    def _push(self, mv: Floats, lead_off: LeadOff) -> list[Event]:
        if not next(self._is_timed):
            return self._run.monitor.push(mv, lead_off)
        events: list[Event] = []
        push, clock, note, step = self._run.monitor.push, time.perf_counter, self._times.recent.append, self._step
        for first in range(0, len(mv), step):
            piece = mv[first : first + step]
            began = clock()
            events += push(piece, lead_off)
            note(clock() - began)
        self._times.tidy()
        return events

    def _acknowledge(self, request: Alarm) -> list[Event]:
        monitor = self._run.monitor
        self._acknowledged_t = {key: t for key, t in self._acknowledged_t.items() if monitor.t - t < REMINDER_S / 2}
        if request.id in self._acknowledged_t:  # two screens at once
            return []
        self._acknowledged_t[request.id] = monitor.t
        # This Monitor knows neither the alarms of an earlier source or process, nor that one has called again.
        return monitor.acknowledge(request.id) or [replace(request, t=monitor.t)]

    def _tell(self, reading: Reading | None, events: list[Event]) -> None:
        if self._prompter:
            events = self._prompter.with_prompts(events)
        for sink in self._sinks:
            try:
                sink.take(reading, events)
            except Exception as error:  # one broken sink must not take detection and the others with it
                name = type(sink).__name__
                self._problems.report(name, f"{name} failed ({type(error).__name__}): please report this")
