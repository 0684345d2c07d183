"""Runs signals through the streaming monitor, which is the only thing that is ever scored."""

import multiprocessing
import re
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np

from edge import Monitor
from edge.arrays import Floats
from edge.errors import InputError
from edge.events import Alarm, Event
from edge.models.file import read_model_file
from edge.portable import cores
from trainer.datasets.records import Record, read_leads
from trainer.progress import progress

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Options:
    """What every table of `vigil evaluate` is given."""

    data_dir: Path
    models: tuple[str, ...] = ()
    jobs: int = cores()
    annotations_dir: Path | None = None  # where to write detected beats
    folds_dir: Path | None = None  # models from cross-validation: each record is judged by those that never saw it
    only: tuple[str, ...] = ()  # patterns for the names of the cases to play
    cases: int = 20  # in each cell of the matrix
    seed: int = 0
    json_path: Path | None = None  # where to write each case of the matrix
    leads: int = 1  # the most that are played of a whole record

    def wants(self, name: str) -> bool:
        return not self.only or any(re.search(pattern, name) for pattern in self.only)

    def models_for(self, record_id: str) -> tuple[str, ...]:
        """The fold that never saw this record, if there is one, with any other models that were asked for."""
        if self.folds_dir is None:
            return self.models
        return (*fold_models(self.folds_dir).get(record_id, ()), *self.models)


@cache
def fold_models(folds_dir: Path) -> dict[str, tuple[str, ...]]:
    """For each record, the first model of each name under `folds_dir` that had it as a test record."""
    found: dict[str, dict[str, str]] = {}
    for path in sorted(folds_dir.glob("fold*/*.tflite")):
        for name in read_model_file(path)[1].test_records:
            found.setdefault(name, {}).setdefault(path.name, str(path))
    models = {name: tuple(paths.values()) for name, paths in found.items()}
    if not models:
        raise InputError(f"there are no folds in {folds_dir}: make them with 'vigil train advice --out {folds_dir}'")
    return models


def replay(mv: Floats, fs: float, models: Sequence[str] = ()) -> list[Event]:
    return Monitor(fs, models=models).push(mv)


def replay_record(path: Path, models: Sequence[str], most_leads: int) -> tuple[Record, list[Event]]:
    """The record's first lead, and the events of its first leads together."""
    leads = read_leads(path)[:most_leads]
    monitor = Monitor(leads[0].fs, leads=len(leads), models=models)
    return leads[0], monitor.push(np.column_stack([lead.mv for lead in leads]))


def episodes(events: Sequence[Event], end_s: float) -> list[tuple[str, float, float]]:
    """Name, start and end of each alarm. One that is never cleared lasts until `end_s`."""
    alarms = [event for event in events if isinstance(event, Alarm)]
    cleared_s = {alarm.id: alarm.t for alarm in alarms if alarm.state == "cleared"}
    return [(alarm.name, alarm.t, cleared_s.get(alarm.id, end_s)) for alarm in alarms if alarm.state == "raised"]


def map_records(work: Callable[[Item], Result], items: Sequence[Item], jobs: int, title: str) -> list[Result]:
    """`work` on each item, in order, on `jobs` cores, with a progress bar on a terminal."""
    if jobs == 1 or len(items) <= 1:
        return list(progress(map(work, items), title, len(items)))
    # Spawned, because a fork of a process that has run TensorFlow can hang.
    with ProcessPoolExecutor(jobs, mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(progress(pool.map(work, items), title, len(items)))
