"""The sink that lets a report see a running monitor's last seconds, which the log gets only twice a minute."""

import contextlib
import threading
from collections.abc import Sequence
from pathlib import Path

from edge.events import Event, Vitals
from edge.sinks.base import Run, Sink
from edge.sinks.trend import Trend
from edge.sources.base import Reading
from edge.store.messages import Message
from edge.store.tail import TAIL_FILE, write_tail

PERIOD_S = 0.5


class TailSink(Sink):
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._pending: Message | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="tail", daemon=True)
        self._thread.start()

    def begin(self, run: Run) -> None:
        super().begin(run)
        self._trend = Trend()

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        for event in events:
            self._trend.add(event)
        if any(isinstance(event, Vitals) for event in events) and (pending := self._trend.pending()):
            self._pending = pending | {"run": self.run.id}

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1)

    def _work(self) -> None:
        written = None
        while not self._closing.wait(PERIOD_S):
            if (pending := self._pending) and pending is not written:
                with contextlib.suppress(OSError):  # the log's writer tells of a disk that fails
                    write_tail(self._folder, written := pending)
        with contextlib.suppress(OSError):
            (self._folder / TAIL_FILE).unlink()
