"""The display trace around each of the last alarms, kept in memory for a screen that did not see it go by."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats32
from edge.dsp import RATE_HZ
from edge.events import Alarm, End, Event
from edge.mqtt.topics import STRIP_AFTER_S, STRIP_BEFORE_S
from edge.sinks.base import Run
from edge.store.clock import time_fields
from edge.store.messages import Message

MAX_STRIPS = 100
STILL_MV, STILL_S = 0.2, 3  # a lead that swings less for so long shows nothing, whatever its quality
_DELAY_S = 1  # the display trace runs behind


class Traces(NamedTuple):
    first: int  # the index of the first sample
    mv: list[Floats32]  # of each lead, and of one length
    leads: tuple[str, ...]

    @classmethod
    def of(cls, run: Run, since: int = 0) -> "Traces":
        leads = run.monitor.leads
        traces = [run.monitor.display_trace(since, lead) for lead in range(len(leads))]
        return cls(traces[0][0], [mv for _, mv in traces], leads)

    @property
    def size(self) -> int:
        return len(self.mv[0])

    def is_still(self, lead: int) -> bool:
        mv = self.mv[lead][-STILL_S * RATE_HZ :]
        return not np.fmax.reduce(mv, initial=-math.inf) - np.fmin.reduce(mv, initial=math.inf) >= STILL_MV

    def fields(self) -> Message:
        """As `wave` and `strip` messages hold them."""
        uv = [[int(uv) if math.isfinite(uv) else None for uv in np.rint(mv * 1000).tolist()] for mv in self.mv]
        more = {"leads": self.leads, "more_uv": uv[1:]} if uv[1:] else {}
        return {"at": self.first / RATE_HZ, "fs": RATE_HZ, "uv": uv[0], **more}


class AlarmStrips:
    def __init__(self) -> None:
        self._unfinished: deque[Alarm] = deque()
        self._strips: dict[str, tuple[Message, Traces]] = {}

    def message(self, alarm_id: str) -> Message | None:
        """From any thread."""
        if (strip := self._strips.get(alarm_id)) is None:
            return None
        fields, traces = strip
        return fields | traces.fields()

    def take(self, run: Run, events: Sequence[Event], beats: Mapping[float, str]) -> None:
        self._unfinished.extend(event for event in events if isinstance(event, Alarm) and event.state == "raised")
        due_t = math.inf if isinstance(events[-1], End) else run.monitor.t - STRIP_AFTER_S - _DELAY_S
        while self._unfinished and self._unfinished[0].t <= due_t:
            self._cut(run, self._unfinished.popleft(), beats)

    def _cut(self, run: Run, alarm: Alarm, beats: Mapping[float, str]) -> None:
        traces = Traces.of(run, round((alarm.t - STRIP_BEFORE_S) * RATE_HZ))
        labels = [(at, label) for at, label in beats.items() if label in "SVFQ" and at >= traces.first / RATE_HZ]
        fields = {"type": "strip", "t": run.monitor.t, "id": alarm.id, "alarm_t": alarm.t, "aami": labels}
        if traces.size:
            self._strips[alarm.id] = fields | time_fields() | {"run": run.id}, traces
        if len(self._strips) > MAX_STRIPS:
            del self._strips[next(iter(self._strips))]
