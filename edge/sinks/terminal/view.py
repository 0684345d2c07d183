"""The live view in a terminal. The processing thread keeps a snapshot fresh, and a thread of its own draws it."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from rich.console import Console
from rich.live import Live
from rich.text import Text

from edge.events import End, Event, Vitals
from edge.problems import Problems
from edge.sinks import wording
from edge.sinks.base import Run, Sink
from edge.sinks.present import Present
from edge.sinks.strips import Traces
from edge.sinks.terminal.keyboard import single_keys
from edge.sinks.terminal.layout import Snapshot, lay_out
from edge.sources.base import Reading

FRAME_S = 0.2
MAX_LINES_WAITING = 10_000


class ViewSink(Sink):
    def __init__(self, present: Present, problems: Problems, *, takes_keys: bool) -> None:
        self._problems = problems
        self._present = present
        self._snapshot: Snapshot | None = None
        self._fresh_at = 0.0
        self._lines: deque[Text] = deque(maxlen=MAX_LINES_WAITING)  # to scroll up above the view, and stay
        self._closing = threading.Event()
        self._terminal = contextlib.ExitStack()
        self._keyboard = self._terminal.enter_context(single_keys()) if takes_keys else None
        self._thread = threading.Thread(target=self._draw, name="view", daemon=True)
        self._thread.start()

    def warn(self, text: str) -> None:
        self._lines.append(Text(f"vigil: {text}", style="yellow"))

    def begin(self, run: Run) -> None:
        super().begin(run)
        self._fresh_at = 0.0

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        for event in events:
            if not isinstance(event, Vitals) and (line := wording.line(event, self.run.monitor.leads)):
                self._lines.append(Text(line))
        now, source, monitor, present = time.monotonic(), self.run.source, self.run.monitor, self._present
        if now >= self._fresh_at + FRAME_S / 4 or (events and isinstance(events[-1], End)):
            self._fresh_at = now
            self._snapshot = Snapshot(
                source.name,
                source.duration_s,
                monitor.t,
                Traces.of(self.run),
                dict(present.beats),
                present.vitals,
                present.advice,
                present.alarms_here,
                present.prompt,
                present.outcome_unknown,
                present.gains,
            )

    def close(self) -> None:
        self._closing.set()
        self._thread.join(5)
        self._terminal.close()

    def _draw(self) -> None:
        console = Console(highlight=False)
        live = Live(console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False)
        with contextlib.suppress(OSError), live:  # the terminal may be gone
            while True:
                is_last = self._closing.is_set()
                if snapshot := self._snapshot:
                    self._answer_keys(snapshot)
                    notes = list(self._problems.present)
                    if not is_last and self._present.is_stale:
                        snapshot = replace(snapshot, vitals=None, advice=None, prompt=None)
                        notes.append("No signal is coming in: the trace is frozen.")
                    keys = "a: acknowledge   Ctrl-C: stop" if self._keyboard is not None else "Ctrl-C: stop"
                    if self._keyboard is not None and snapshot.prompt and snapshot.prompt.step == "shock_advised":
                        keys = f"s: shock button   {keys}"
                    live.update(
                        lay_out(snapshot, notes, "ENDED: this is the last picture" if is_last else keys, *console.size)
                    )
                if lines := [self._lines.popleft() for _ in range(len(self._lines))]:
                    console.print(*lines, sep="\n")
                if is_last:
                    return
                live.refresh()
                self._closing.wait(FRAME_S)

    def _answer_keys(self, snapshot: Snapshot) -> None:
        # One key, pressed once or in haste. The up arrow also ends in A.
        keys = set(self._keyboard().strip().lower()) if self._keyboard else set()
        if keys == set(b"s"):
            self._present.give_shock()
        elif keys == set(b"a"):
            for entry in snapshot.alarms:
                if not entry["acknowledged"]:
                    self._present.acknowledge(entry["id"])
