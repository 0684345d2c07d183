"""A recording's history and strips: it goes through the same loop and Monitor as in `vigil run --fast`."""

import contextlib
import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence

from rich.console import Console
from rich.progress import Progress

from edge.errors import InputError, VigilError
from edge.events import Beat, Event, Finding, Vitals
from edge.monitor.pipeline import Monitor
from edge.problems import Problems
from edge.report.history import History
from edge.report.strips import Strip, fill, plan_strips
from edge.running.loop import Loop
from edge.running.settings import Settings
from edge.running.stopping import Stop
from edge.sinks.base import Run, Sink
from edge.sinks.trend import Trend
from edge.sources.base import Reading, Source
from edge.sources.opening import open_source


class _HistorySink(Sink):
    def __init__(self, show_progress: Callable[[float], None]) -> None:
        self.history = History()
        self.beats: dict[float, str] = {}
        self._trend = Trend()
        self._show_progress = show_progress

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        for event in events:
            messages = self._trend.add(event)
            if isinstance(event, Beat):
                self.beats.setdefault(event.at, "")
            elif isinstance(event, Finding) and event.aami:
                self.beats[event.at] = event.aami
            elif not isinstance(event, Vitals | Finding):
                messages.append(event.to_dict())
            for message in messages:
                self.history.add(message | {"run": self.run.id})
                self._show_progress(event.t)


def replay(settings: Settings, max_strips: int) -> tuple[History, list[Strip]]:
    [name] = settings.source
    with contextlib.closing(open_source(name, settings.source_options)) as source, _progress(source) as show_progress:
        if source.live:
            raise InputError(f"{name} is live: monitor it with 'vigil run --data DIR', then report on DIR")
        monitor = Monitor(source.fs, limits=settings.limits, models=settings.model, rails_mv=source.rails_mv)
        sink, problems = _HistorySink(show_progress), Problems()
        Loop(Run("replay", source, monitor, fast=True), [sink], deque(), Stop(), problems, None).play()
        if problems.present:
            raise VigilError("the report would be incomplete, so none was written")

    # Which stretches matter is known only now. A second reading is quick, and keeps days of signal out of memory.
    strips = plan_strips(sink.history, max_strips)
    logging.disable(logging.WARNING)  # it would repeat those of the first
    try:
        fill(strips, open_source(name, settings.source_options))
    finally:
        logging.disable(logging.NOTSET)
    for strip in strips:
        strip.beats = {at: aami for at, aami in sink.beats.items() if strip.from_t <= at < strip.to_t}
    return sink.history, strips


@contextlib.contextmanager
def _progress(source: Source) -> Iterator[Callable[[float], None]]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda t: None
        return
    with Progress(console=console, transient=True) as progress:
        task = progress.add_task("Replaying", total=source.duration_s)
        yield lambda t: progress.update(task, completed=t)
