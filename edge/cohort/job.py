"""One recording's share of the work, as it is sent to a worker."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from edge.annotations.labels import read_labels
from edge.errors import InputError
from edge.report.replayed import Replay, name_of, recording_opener
from edge.report.writing import REPLAY_SETTINGS
from edge.rhythm.limits import Limits
from edge.running.settings import Settings
from edge.sinks.base import Sink
from edge.sources.base import SourceOptions

NAME = "{name}"


@dataclass(frozen=True, slots=True)
class Job:
    source: str
    options: SourceOptions
    limits: Limits
    models: tuple[str, ...]
    labels: str | None = None

    def replay(self, sinks: Sequence[Sink] = ()) -> Replay:
        opener, labels = recording_opener(self.source, self.options), self.labels and read_labels(self.labels)
        return Replay(name_of(self.source), opener, self.limits, self.models, sinks, False, labels or None)

    def anywhere(self) -> "Job":
        """For a worker that runs in another folder."""
        models = tuple(_absolute(model) if Path(model).is_file() else model for model in self.models)
        return replace(
            self, source=_absolute(self.source), models=models, labels=self.labels and _absolute(self.labels)
        )


def replay_settings(sources: Sequence[str], given: Mapping[str, Any]) -> Settings:
    return Settings(source=tuple(sources), **{name: given[name] for name in REPLAY_SETTINGS if name in given})


def job_for(source: str, settings: Settings, labels: str | None = None) -> Job:
    return Job(source, settings.source_options, settings.limits, settings.model, labels)


def stem_of(source: str) -> str:
    """Its path without the ending. A WFDB record's name may hold a dot, and have no ending."""
    return source if os.path.isfile(f"{source}.hea") else os.path.splitext(source)[0]  # noqa: PTH113, PTH122


def companion(source: str, pattern: str, option: str, is_alone: bool) -> str:
    """The file that an option names for this source: by a pattern, by its ending, or, for one source, by its path."""
    if NAME in pattern:
        return pattern.replace(NAME, Path(stem_of(source)).name)
    is_path = Path(pattern).name != pattern
    if is_alone and (is_path or os.path.isfile(pattern)):  # noqa: PTH113 - this never raises
        return pattern
    if is_path or not pattern.strip("."):
        raise InputError(
            f"{option} must name a file for each source: give an ending such as atr, or a path with {NAME}"
        )
    return f"{stem_of(source)}.{pattern.removeprefix('.')}"


def _absolute(name: str) -> str:
    return name if name.lower().startswith("physionet:") else str(Path.cwd() / name)
