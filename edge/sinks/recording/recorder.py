"""The sink for strips and `--record`: gathers the signal, and hands it to a thread that writes it."""

import logging
import queue
import threading
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from edge.arrays import Floats
from edge.events import End, Event
from edge.problems import Problems
from edge.sinks.base import Run, Sink
from edge.sinks.recording.clips import Clips, Shelf, is_lethal_onset
from edge.sources.base import Gap, Reading, Samples

log = logging.getLogger(__name__)

BATCH_S = 2
REPLAY_BATCH_S = 20
MAX_BATCHES = 150  # five minutes of a disk that does not answer
DISK_WAIT_S = 10.0


class RecorderSink(Sink):
    def __init__(self, shelf: Shelf, problems: Problems) -> None:
        self._shelf = shelf
        self._problems = problems
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._room = threading.Semaphore(MAX_BATCHES)
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def begin(self, run: Run) -> None:
        super().begin(run)
        self._clips = Clips(self._shelf, run, self._problems)
        self._batch_samples = run.source.fs * (REPLAY_BATCH_S if run.fast else BATCH_S)
        self._blocks: list[Floats] = []
        self._events: list[Event] = []
        self._samples = 0
        self._missed = 0

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        self._events += events
        if isinstance(reading, Samples):
            self._gather(reading.by_lead())
        elif isinstance(reading, Gap) and reading.samples <= self._batch_samples:
            self._gather(self._clips.invalid(reading.samples))
        elif isinstance(reading, Gap):
            self._hand_over(then_gap=reading.samples)
        is_ending = bool(events) and isinstance(events[-1], End)
        if is_ending or self._samples >= self._batch_samples or any(map(is_lethal_onset, events)):
            self._hand_over()
        if is_ending:
            self._jobs.put(self._clips.finish)

    def close(self) -> None:
        self._jobs.put(None)
        self._thread.join(DISK_WAIT_S)
        if self._thread.is_alive():
            log.warning("the disk does not answer: the last records in %s are cut short", self._shelf.folder)

    def _gather(self, mv: Floats) -> None:
        self._blocks.append(mv)
        self._samples += len(mv)

    def _hand_over(self, then_gap: int = 0) -> None:
        blocks, events, samples = self._blocks, self._events, self._samples
        self._blocks, self._events, self._samples = [], [], 0
        # A replay can wait for the disk, once; a patient cannot.
        if self._room.acquire(timeout=DISK_WAIT_S if self.run.fast and not self._missed else 0):
            self._jobs.put(partial(self._write, self._clips, self._missed, blocks, then_gap, events))
            self._missed = 0
        else:
            self._missed += samples + then_gap
            self._problems.report("records", f"the disk of {self._shelf.folder} is too slow: records will have gaps")

    def _write(self, clips: Clips, missed: int, blocks: list[Floats], gap: int, events: list[Event]) -> None:
        self._room.release()
        mv = np.concatenate([clips.invalid(0), *blocks])
        if missed:
            clips.skip(missed, [])
        clips.add(mv, [] if gap else events)
        if gap:
            clips.skip(gap, events)

    def _work(self) -> None:
        while job := self._jobs.get():
            try:
                job()
            except Exception as error:  # the next alarm's strip may still be saved
                self._problems.report("records", f"saving a record failed ({error!r}): please report this")
