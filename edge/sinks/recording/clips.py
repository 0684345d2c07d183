"""Cuts one run's signal into saved records: a strip around each lethal alarm, and with `--record` all of it."""

import contextlib
import math
import re
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.arrays import Floats
from edge.events import LETHAL_ALARMS, Advice, Alarm, Beat, Event, Finding, Gain
from edge.problems import Problems
from edge.sinks.base import Run
from edge.store.clock import time_fields
from edge.store.folder import RECORDINGS, STRIPS
from edge.store.records import BYTES_PER_SAMPLE, RecordWriter, make_room, next_prefix

STRIP_HALF_S = 30
PART_S = 3600
LATE_MARKS_S = 3  # a beat is reported a little after its peak
FLUSH_PERIOD_S = 5.0
RETRY_S = 60


@dataclass(frozen=True, slots=True)
class Shelf:
    """Where a device's records go, and how much room they have."""

    folder: Path
    device: str
    max_bytes: int
    record_all: bool


@dataclass(slots=True)
class _Clip:
    writer: RecordWriter
    first: int
    end: int
    flush_at: float = 0.0


def is_lethal_onset(event: Event) -> bool:
    return isinstance(event, Alarm) and event.state == "raised" and event.name in LETHAL_ALARMS


class Clips:
    def __init__(self, shelf: Shelf, run: Run, problems: Problems) -> None:
        self._shelf = shelf
        self._run_id = run.id
        self._whose = {"patient": run.patient} if run.patient else {}
        self._fs = run.source.fs
        self._leads, self._rails_mv = run.source.leads, run.source.rails_mv
        self._frame_bytes = BYTES_PER_SAMPLE * len(self._leads)
        self._problems = problems
        self._half = math.ceil(STRIP_HALF_S * self._fs)
        self._recent = self.invalid(0)
        self._recent_events: deque[Event] = deque()
        self._count = 0
        self._open: list[_Clip] = []
        self._recorded_to = 0
        self._gains: dict[int, Gain] = {}  # by lead

    def invalid(self, samples: int) -> Floats:
        return np.full((samples, len(self._leads)), np.nan)

    def add(self, mv: Floats, events: Sequence[Event]) -> None:
        """More signal, with a column for each lead, and the events that it gave."""
        while self._recent_events and self._index(self._recent_events[0].t) < self._count - 2 * self._half:
            self._recent_events.popleft()
        self._recent = np.concatenate([self._recent[-2 * self._half :], mv])
        self._count += len(mv)
        for gain in events:
            if isinstance(gain, Gain):
                self._gains[gain.lead] = gain
                for clip in self._open:
                    clip.writer.set_gain(gain)
        for alarm in events:
            if isinstance(alarm, Alarm) and is_lethal_onset(alarm):
                self._begin_strip(alarm)
        while self._shelf.record_all and self._recorded_to < self._count:
            self._begin_part()
        self._recent_events += events
        for clip in list(self._open):
            self._extend(clip, events)

    def skip(self, samples: int, events: Sequence[Event]) -> None:
        """A gap. Its ends are saved as invalid samples; over the middle of a long one, no record is open."""
        if samples > 2 * self._half:
            self.add(self.invalid(self._half), [])
            self.finish()
            self._count += samples - 2 * self._half
            self._recent, self._recorded_to, samples = self.invalid(0), self._count, self._half
        self.add(self.invalid(samples), events)

    def finish(self) -> None:
        for clip in list(self._open):
            with self._guarded(clip):
                self._close(clip)

    def _index(self, t: float) -> int:
        return round(t * self._fs)

    def _begin_strip(self, alarm: Alarm) -> None:
        middle = self._index(alarm.t)
        first = max(middle - self._half, self._count - len(self._recent))
        facts = {"alarm": alarm.name, "alarm_id": alarm.id, "alarm_t": alarm.t}
        self._begin(STRIPS, f"{alarm.name}_{alarm.id}", first, max(first, middle) + self._half, facts)

    def _begin_part(self) -> None:
        first = self._recorded_to
        length = min(round(PART_S * self._fs), self._shelf.max_bytes // self._frame_bytes // 4)
        self._recorded_to = first + length
        self._begin(RECORDINGS, f"{self._run_id}_{int(first / self._fs):07}", first, first + length, {})

    def _begin(self, kind: str, title: str, first: int, end: int, facts: dict[str, object]) -> None:
        prefix = next_prefix(self._shelf.folder / kind, [clip.writer.path.name for clip in self._open])
        name = prefix + "_" + re.sub(r"[^A-Za-z0-9_]", "_", title)
        began = time_fields((self._count - first) / self._fs) | {"start_t": first / self._fs}
        facts = {"device": self._shelf.device, "run": self._run_id, **self._whose, **began, **facts}
        writer = RecordWriter(self._shelf.folder / kind / name, self._fs, self._leads, self._rails_mv, facts)
        for gain in self._gains.values():
            writer.set_gain(gain)
        clip = _Clip(writer, first, end)
        self._open.append(clip)
        self._mark(clip, self._recent_events)
        with self._guarded(clip):
            self._make_room()

    def _extend(self, clip: _Clip, events: Sequence[Event]) -> None:
        self._mark(clip, events)
        offset = self._count - len(self._recent)
        with self._guarded(clip):
            clip.writer.append(self._recent[clip.first + clip.writer.samples - offset : clip.end - offset])
            if self._count >= clip.end + LATE_MARKS_S * self._fs:
                self._close(clip)
            elif time.monotonic() >= clip.flush_at:
                clip.writer.flush()
                clip.flush_at = time.monotonic() + FLUSH_PERIOD_S
                self._problems.resolve("records", f"records are being saved in {self._shelf.folder} again")

    def _mark(self, clip: _Clip, events: Sequence[Event] | deque[Event]) -> None:
        for event in events:
            index = self._index(event.at if isinstance(event, Beat | Finding) else event.t)
            if clip.first <= index < clip.end:
                sample = index - clip.first
                match event:
                    case Beat():
                        clip.writer.beats.setdefault(sample, "N")
                    case Finding(aami=str(aami)):
                        clip.writer.beats[sample] = aami
                    case Alarm():
                        clip.writer.notes.append((sample, f"{event.name} {event.state}"))
                    case Advice():
                        clip.writer.notes.append((sample, f"advice {event.advice}"))

    def _close(self, clip: _Clip) -> None:
        clip.writer.flush()
        self._open.remove(clip)

    def _make_room(self) -> None:
        """For the open clips at their full length, so that the cap holds while they grow."""
        to_come = sum(clip.end - clip.first - clip.writer.samples for clip in self._open) * self._frame_bytes
        room = int(0.98 * self._shelf.max_bytes) - to_come  # the rest is for their headers and annotations
        make_room(self._shelf.folder, room, keep={clip.writer.path for clip in self._open})

    @contextlib.contextmanager
    def _guarded(self, clip: _Clip) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._open.remove(clip)
            if clip.writer.path.parent.name == RECORDINGS:
                self._recorded_to = self._count + round(RETRY_S * self._fs)
            self._problems.report(
                "records",
                f"cannot save records in {self._shelf.folder} ({error.strerror}): "
                "check the disk's space and the folder's owner; monitoring goes on",
            )
