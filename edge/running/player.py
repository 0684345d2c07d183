"""Plays sources one after another, each with a fresh Monitor."""

import contextlib
import gc
import logging
import re
import secrets
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import PurePath

from edge.errors import VigilError
from edge.monitor.pipeline import Monitor
from edge.problems import Problems
from edge.running.compiling import warm_up
from edge.running.loop import Loop
from edge.running.settings import Settings
from edge.running.stopping import Stop
from edge.shock.prompts import Prompter
from edge.signal_path import BLOCK_S
from edge.sinks.base import Request, Run, Sink
from edge.sources.base import Source
from edge.sources.live.silent_pipe import SilentPipe
from edge.sources.names import is_pipe
from edge.sources.opening import open_source

log = logging.getLogger(__name__)


class Player:
    def __init__(self, settings: Settings, stop: Stop, problems: Problems) -> None:
        self.requests: deque[Request] = deque()
        self.patient = settings.patient
        self._settings = settings
        self._stop = stop
        self._problems = problems
        self._replay_ids = _replay_ids(settings.source)

    def warm_up(self) -> None:
        """Check the models and compile everything before a port is opened, so that no sample waits for that."""
        warm_up(self._settings, self._stop)
        # What exists now lives to the end. Out of the collector's sight, it cannot lengthen a pause in a step.
        gc.freeze()

    def play(self, position: int, sinks_for: Callable[[Source], Sequence[Sink]]) -> int:
        """Play one of the sources, and return its exit status. A bad one is reported; a stop raises `Stopped`."""
        settings = self._settings
        try:
            for source in self._sources(settings.source[position]):
                with contextlib.closing(source):
                    sinks = sinks_for(source)  # first, since the data folder may know the patient
                    is_repeatable = not (source.live or settings.keeps_data or isinstance(source, SilentPipe))
                    replay_id = self._replay_ids[position] if is_repeatable else None
                    run, prompter = self._begin(source, self.patient, replay_id)
                    burst_s, renew = BLOCK_S if settings.only_prints else 1, partial(self._begin, source)
                    Loop(
                        run, sinks, self.requests, self._stop, self._problems, settings.chunk, prompter, burst_s, renew
                    ).play()
        except VigilError as error:
            log.error("%s", error)
            return error.exit_status
        return 0

    def _begin(self, source: Source, patient: str | None, run_id: str | None = None) -> tuple[Run, Prompter | None]:
        settings, self.patient = self._settings, patient
        run_id = secrets.token_hex(6) if run_id is None else run_id
        monitor = Monitor(
            source.fs,
            leads=source.leads,
            limits=settings.limits,
            models=settings.model,
            rails_mv=source.rails_mv,
            id_prefix=f"{run_id}-",
        )
        run = Run(run_id, source, monitor, settings.fast and not source.live, patient)
        return run, Prompter(settings.aed_cycle_s) if settings.aed else None

    def _sources(self, name: str) -> Iterator[Source]:
        """The source; and before it, for as long as a pipe is silent, a lost sensor."""
        options = self._settings.source_options
        if not is_pipe(name):
            yield self._stop.interruptibly(open_source, name, options)
            return
        pipe = SilentPipe(name, partial(open_source, name, options), live=not self._settings.fast)
        if self._stop.interruptibly(pipe.is_silent):
            yield pipe
        yield pipe.opened()


def _replay_ids(names: Sequence[str]) -> list[str]:
    """From each source's own name, so that it gives the same ids alone and among others."""
    seen: Counter[str] = Counter()
    ids = []
    for name in names:
        stem = re.sub(r"\W", "_", PurePath(name).stem)
        seen[stem] += 1
        ids.append(stem if seen[stem] == 1 else f"{stem}.{seen[stem]}")
    return ids
