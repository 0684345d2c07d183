"""A file of labelled beats: WFDB annotations, or a table such as `vigil report --beats` writes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from edge.annotations.columns import Columns, find_columns, read_bytes, text_of
from edge.annotations.marks import AAMI_SYMBOLS, BEAT_SYMBOLS, UNLABELLED, Marks
from edge.annotations.wfdb_file import parse_annotations
from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.table.cells import is_missing
from edge.sources.text import is_text, quoted

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_TIMES, _CLASSES = ("time_s", "sample"), ("aami", "symbol")
_ROUNDING_S = 0.006  # of a time that a spreadsheet saved with two decimals


@dataclass(frozen=True)
class Labels:
    """`runs` gives each run's marks, once its sample rate is known. A recording is run 1."""

    name: str
    runs: Mapping[int, Callable[[float], Marks]]

    def of_recording(self, fs: float) -> Marks:
        if self.runs.keys() != {1}:
            raise InputError(f"{self.name} holds the runs of a data folder: give the labels of this recording")
        return self.runs[1](fs)


def read_labels(path: str) -> Labels:
    if not (data := read_bytes(path)):
        raise InputError(f"{path} is empty: copy or save it again")
    if Path(path).suffix.lower() in _TABLE_SUFFIXES or (is_text(data[:4096]) and not data.endswith(b"\0\0")):
        return parse_beat_table(text_of(data, path), path)
    parse_annotations(data, path, 1.0)  # so that a damaged one is refused before any long work
    return Labels(path, {1: partial(parse_annotations, data, path)})


def parse_beat_table(text: str, name: str) -> Labels:
    table = find_columns(text, name, lambda keys: all(set(keys) & set(some) for some in (_TIMES, _CLASSES)))
    if table is None:
        raise InputError(
            f"{name} is no table of beats: it needs the columns aami, and time_s or sample, as --beats writes them"
        )
    if not table.lines:
        raise InputError(f"{name} has no beats under its header: save it again")
    empty = np.full(len(table.lines), np.nan)
    time_s, samples, runs = (table.numbers(key) if key in table.cells else empty for key in (*_TIMES, "run"))
    for row in np.flatnonzero(np.isnan(time_s) & np.isnan(samples)).tolist():
        raise table.fault(row, "the beat has no time_s or sample: give one, or delete the line")
    known = np.flatnonzero(np.isfinite(runs))  # a row that was typed in is of the run before it
    before = np.maximum(0, np.searchsorted(known, range(len(runs)), "right") - 1)
    runs = runs[known[before]] if len(known) else np.ones(len(runs))
    symbols = np.array([_symbol(table, row) for row in range(len(table.lines))])

    def marks(run: float, fs: float) -> Marks:
        is_own = runs == run
        return Marks.of_beats(_times_s(table, time_s, np.where(is_own, samples, np.nan), fs)[is_own], symbols[is_own])

    return Labels(name, {int(run): partial(marks, run) for run in np.unique(runs)})


def _symbol(table: Columns, row: int) -> str:
    """In `aami` a small letter is the class; in `symbol`, WFDB's `f` is not its `F`."""
    key = next(key for key in _CLASSES if key in table.cells)
    cell = table.cells[key][row]
    if key == "aami" and cell.upper() in AAMI_SYMBOLS:
        return cell.upper()
    if cell in BEAT_SYMBOLS:
        return cell
    if is_missing(cell):
        return UNLABELLED
    raise table.fault(row, f"{quoted(cell)} is no class: write N, S, V, F or Q, or delete the line if it is no beat")


def _times_s(table: Columns, time_s: Floats, samples: Floats, fs: float) -> Floats:
    error_s = np.abs(time_s - samples / fs)
    for row in np.flatnonzero(error_s > _ROUNDING_S + 1 / fs).tolist():
        raise table.fault(
            row,
            f"sample {samples[row]:.0f} is not at {time_s[row]:g} s in a recording of {fs:g} Hz: "
            "give this recording's labels, or empty one of the two cells of a beat that you moved",
        )
    return np.where(np.isnan(time_s) | (error_s > 0.001 + 0.5 / fs), samples / fs, time_s)
