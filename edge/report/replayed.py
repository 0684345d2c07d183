"""A recording's history and strips: it goes through the same loop and Monitor as in `vigil run --fast`."""

import contextlib
import math
import os
import stat
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC
from functools import partial
from pathlib import Path

from tqdm import tqdm

from edge.annotations.intervals import looks_like_intervals
from edge.annotations.labels import Labels
from edge.arrays import Floats
from edge.errors import InputError, VigilError
from edge.events import Beat, Event, Finding, Vitals
from edge.monitor.model_choice import DEFAULT_MODELS
from edge.monitor.pipeline import Monitor
from edge.problems import Problems
from edge.report.history import History, RunHistory
from edge.report.measures.findings import Findings
from edge.report.rescue.excerpt import Excerpt
from edge.report.rescue.review import review_rescue
from edge.report.strips import Strip, fill, signal_blocks
from edge.report.subject import Subject, beat_classes, collected_warnings, muted_warnings
from edge.rhythm.limits import Limits
from edge.running.loop import Loop
from edge.running.stopping import Stop
from edge.signal_path import BLOCK_S
from edge.sinks.base import Run, Sink
from edge.sinks.trend import Trend
from edge.sinks.wording import printable
from edge.sources.base import Reading, Source, SourceOptions
from edge.sources.names import STANDARD_INPUT, is_sensor
from edge.sources.opening import open_source

PROGRESS_AFTER_S = 1.0


class Replay(Subject):
    """`open_recording` is called again for each drawing, which keeps days of signal out of memory.

    The `sinks` hear every event too. `progress` of None shows it in a terminal or a notebook, once the work is long.
    """

    def __init__(
        self,
        name: str,
        open_recording: Callable[[], Source],
        limits: Limits | None,
        models: Sequence[str | Path],
        sinks: Sequence[Sink] = (),
        progress: bool | None = None,
        labels: Labels | None = None,
    ) -> None:
        self.name, self.warnings, self._open = name, [], open_recording
        history, problems = History(), Problems()
        with collected_warnings(self.warnings), contextlib.closing(open_recording()) as source:
            monitor = Monitor(source.fs, leads=source.leads, limits=limits, models=models, rails_mv=source.rails_mv)
            with contextlib.closing(_ProgressSink(name, source.duration_s, progress)) as progress_sink:
                run, sinks = Run("replay", source, monitor, fast=True), [_HistorySink(history), *sinks, progress_sink]
                Loop(run, sinks, deque(), Stop(), problems, round(BLOCK_S * source.fs)).play()
        if problems.present:
            raise VigilError(f"the analysis would be incomplete: {problems.present[0]}")
        self.fs = source.fs
        history.close(partial(review_rescue, fill=self._fill_excerpts, models=models))
        [self.run] = history.runs
        if source.began:
            self.run.clock.add(0.0, source.began.replace(tzinfo=UTC).timestamp())
        self.findings = Findings(history, beat_classes([*models, DEFAULT_MODELS["beat"]]), labels)

    def blocks(self) -> Iterator[tuple[float, Floats]]:
        """The signal once more, with a column for each lead, at the scale that the monitor settled on."""
        scale = [gain.scale if (gain := self.run.gains.get(lead)) else 1.0 for lead in range(len(self.run.leads))]
        with muted_warnings():
            yield from ((t, mv * scale) for t, mv in signal_blocks(self._open()))

    def _fill_excerpts(self, run: RunHistory, excerpts: Sequence[Excerpt]) -> None:
        self.run = run
        fill(excerpts, self.blocks(), self.fs)

    def fill(self, strips: Sequence[Strip]) -> None:
        fill(strips, self.blocks(), self.fs)
        for strip in strips:
            strip.beats = self.run.beats.between(strip.from_t, strip.to_t)


def name_of(path: str) -> str:
    return os.path.basename(os.path.abspath(path)).removesuffix(".hea")  # noqa: PTH100, PTH119 - links stay


def recording_opener(name: str, options: SourceOptions) -> Callable[[], Source]:
    """For `Replay`. It refuses a port or a pipe, which cannot be read twice, without opening it."""
    is_stream = name == STANDARD_INPUT
    with contextlib.suppress(OSError, ValueError):
        is_stream |= is_sensor(name) or stat.S_IFMT(Path(name).stat().st_mode) not in (
            stat.S_IFREG,
            stat.S_IFDIR,
        )
    if is_stream:
        raise InputError(f"{name} is not a file: monitor it with 'vigil run --data DIR', then report on DIR")
    if looks_like_intervals(name, options):
        raise InputError(
            f"{name} holds RR intervals and no ECG: 'vigil table' and edge.hrv give their variability. "
            "If it does hold an ECG, name its column with --channel"
        )
    folder = Path.cwd()

    def open_recording() -> Source:
        has_moved = Path.cwd() != folder and not name.lower().startswith("physionet:")  # as a notebook may
        return open_source(str(folder / name) if has_moved else name, options)

    return open_recording


class _HistorySink(Sink):
    """Gives a history what the event log would hold."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._trend = Trend()

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        for event in events:
            messages = self._trend.add(event)
            if not isinstance(event, Beat | Vitals | Finding):
                messages.append(event.to_dict())
            for message in messages:
                self._history.add(message | {"run": self.run.id})


class _ProgressSink(Sink):
    def __init__(self, name: str, duration_s: float | None, is_wanted: bool | None) -> None:
        is_watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._bar = tqdm(
            desc=printable(name),
            total=math.ceil(duration_s / 60) if duration_s else None,
            bar_format="{l_bar}{bar}| {n} of {total} min of ECG, {remaining} left"
            if duration_s
            else "{desc}: {n} min of ECG",
            leave=False,
            delay=0 if is_wanted else PROGRESS_AFTER_S,
            disable=not (is_watched if is_wanted is None else is_wanted),
        )

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        self._bar.update(int(self.run.monitor.t / 60) - self._bar.n)

    def close(self) -> None:
        self._bar.close()
