"""The events that a history sums up or leaves out, kept whole for the tables."""

import math
from array import array
from collections import defaultdict
from collections.abc import MutableSequence, Sequence
from typing import Any

import numpy as np
import pandas as pd

from edge.events import WAVE_MEASURES, Advice, Event, Finding, Vitals
from edge.sinks.base import Sink
from edge.sources.base import Reading

# Each column's field of the event. They are kept as columns, to save memory.
_VITALS = {
    "time_s": "t",
    "heart_rate_bpm": "heart_rate",
    "quality": "quality",
    "rhythm": "rhythm",
    "pvc_per_min": "pvc_per_min",
    "compressions_per_min": "compressions_per_min",
    "state": "state",
    **{name: name for name in WAVE_MEASURES},
}
_WORDS = ("quality", "rhythm", "state")


class _Labels:
    """One task's findings, as columns: a day has a hundred thousand."""

    def __init__(self) -> None:
        self.at_s, self.scores = array("d"), array("d")
        self.labels: list[str] = []


class EventTables(Sink):
    def __init__(self) -> None:
        self._advice: list[Advice] = []
        self._vitals: dict[str, MutableSequence[Any]] = {
            column: [] if column in _WORDS else array("d") for column in _VITALS
        }
        self._labels: dict[str, _Labels] = defaultdict(_Labels)

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Finding):
                if event.task in ("beat", "rhythm"):
                    found = self._labels[event.task]
                    found.at_s.append(event.at)
                    found.labels.append(event.label)
                    found.scores.append(event.scores[event.label])
            elif isinstance(event, Vitals):
                for column, field in _VITALS.items():
                    value = getattr(event, field)
                    self._vitals[column].append(math.nan if value is None and column not in _WORDS else value)
            elif isinstance(event, Advice):
                self._advice.append(event)

    def labels(self, task: str) -> pd.DataFrame:
        found = self._labels[task]
        columns = {"label": pd.Series(found.labels, dtype=object), "score": np.array(found.scores)}
        return pd.DataFrame({"time_s": np.array(found.at_s), **columns})

    def advice(self, last_t: float) -> pd.DataFrame:
        rows = [
            {"time_s": each.t, "end_s": end_t, "advice": each.advice, "reason": each.reason, "rule": each.rule}
            | (each.evidence or {})
            for each, end_t in zip(self._advice, [*(each.t for each in self._advice[1:]), last_t], strict=True)
        ]
        return pd.DataFrame(rows)

    def vitals(self) -> pd.DataFrame:
        kinds = {column: object if column in _WORDS else float for column in _VITALS}
        return pd.DataFrame({column: pd.Series(self._vitals[column], dtype=kind) for column, kind in kinds.items()})
