"""The sink for the event log and MQTT: turns events into messages, and hands them to the delivery worker."""

import math
import time
from collections.abc import Sequence
from typing import Protocol

from edge.dsp import RATE_HZ
from edge.events import Beat, Event, Finding, Prompt, Vitals
from edge.sinks.base import Run, Sink
from edge.sinks.strips import Traces
from edge.sinks.trend import Trend
from edge.sources.base import Reading
from edge.store.clock import StepWatch
from edge.store.messages import Message

WAVE_PERIOD_S = 0.2
_ROUNDING_S = 1e-6


class Worker(Protocol):
    """Takes messages to a thread of its own: that of the log and the broker, or that of the bed's page."""

    @property
    def takes_live(self) -> bool: ...

    def post(self, logged: list[Message], live: list[Message]) -> None: ...

    def close(self) -> None: ...


class DeliverySink(Sink):
    def __init__(self, worker: Worker) -> None:
        self._worker = worker

    def begin(self, run: Run) -> None:
        super().begin(run)
        self._trend, self._clock = Trend(), StepWatch()
        self._wave_due_t = WAVE_PERIOD_S
        self._wave_index = 0
        self._wave_beats: list[float] = []
        self._wave_labels: list[tuple[float, str]] = []
        self._detail_due_at = 0.0

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        t = self.run.monitor.t
        is_wave_due = t + _ROUNDING_S >= self._wave_due_t
        if not events and not is_wave_due:
            return
        with_detail = self._worker.takes_live and self._is_detail_due()
        logged: list[Message] = []
        live: list[Message] = []
        for event in events:
            logged += self._trend.add(event)
            if isinstance(event, Beat):
                self._wave_beats.append(event.at)
            elif isinstance(event, Finding) and event.aami:
                if event.aami != "N" and with_detail:  # normal beats go unsaid, to spare the network
                    self._wave_labels.append((event.at, event.aami))
                    live.append(self._live(event))
            elif not isinstance(event, Vitals | Finding):
                logged.append(event.to_dict())
                live += logged[-1:] if isinstance(event, Prompt) else []  # never kept for later, as an alarm is
            elif with_detail or (isinstance(event, Vitals) and self._worker.takes_live):
                live.append(self._live(event))
        if is_wave_due:
            if with_detail:
                live += self._wave(t)
            else:
                self._wave_index = int(t * RATE_HZ)
            self._wave_beats, self._wave_labels = [], []
            self._wave_due_t = (math.floor((t + _ROUNDING_S) / WAVE_PERIOD_S) + 1) * WAVE_PERIOD_S
        if logged or live:
            stamp, step_s = self._clock.stamp()
            stamp["run"] = self.run.id
            if step_s:
                logged.insert(0, {"type": "clock", "t": t, "step_s": step_s})
            whose = {"patient": self.run.patient} if self.run.patient else {}  # on each, as the oldest get trimmed
            self._worker.post([message | stamp | whose for message in logged], [message | stamp for message in live])

    def close(self) -> None:
        self._worker.close()

    def _live(self, event: Event) -> Message:
        # The words go along, because a station may hold another version of the model, or none.
        words = self.run.monitor.rule_text(event) if isinstance(event, Finding) else None
        return event.to_dict() | ({"rule_text": words} if words else {})

    def _is_detail_due(self) -> bool:
        # At replay speed, waves and findings would fill a subscriber's queue at the broker, which then drops alarms.
        if self.run.fast:
            if time.monotonic() < self._detail_due_at:
                return False
            self._detail_due_at = time.monotonic() + WAVE_PERIOD_S
        return True

    def _wave(self, t: float) -> list[Message]:
        traces = Traces.of(self.run, self._wave_index)
        self._wave_index = traces.first + traces.size
        wave = {"type": "wave", "t": round(t, 3), **traces.fields(), "beats": self._wave_beats}
        return [wave | ({"aami": self._wave_labels} if self._wave_labels else {})] if traces.size else []
