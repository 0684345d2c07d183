"""The call itself: it checks what it is given, and replays it."""

import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from os import PathLike
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from edge.analysis.array_source import ArraySource, leads_in
from edge.analysis.event_tables import EventTables
from edge.analysis.result import Analysis
from edge.annotations.labels import Labels, parse_beat_table, read_labels
from edge.errors import InputError
from edge.monitor.arguments import MAX_LEADS
from edge.report.replayed import Replay, name_of, recording_opener
from edge.rhythm.limits import Limits
from edge.sources.base import Source, SourceOptions
from edge.sources.missing import MissingOptions

_WANTED = {"fs": "a number of samples a second, as in fs=250", "gain": "a number of counts per mV, as in gain=200"}


def analyze(
    source: str | PathLike[str] | ArrayLike,
    fs: float | None = None,
    *,
    channel: int | str | Sequence[int | str] | None = None,
    gain: float | None = None,
    limits: Limits | None = None,
    models: Iterable[str | PathLike[str]] = (),
    progress: bool | None = None,
    labels: str | PathLike[str] | pd.DataFrame | None = None,
) -> Analysis:
    """Run a recording through the monitor, as `vigil run --fast` does. It writes nothing.

    source: any file that `vigil run` reads; or samples in mV, as an array, list, Series or DataFrame. NaN is invalid.
        Several leads are samples by leads: a column for each.
    fs: samples a second. Samples need it, and so does a file that does not state it.
    channel: which signal or column, by name or by number from 0; or a list of up to 3. By default, the ECG's leads.
    gain: counts per mV, for samples that are not in mV or a file that does not state it.
    limits: alarm limits.
    models: names of shipped models or paths of model files, each in place of the default for its task.
    progress: whether to show a bar. By default it comes after a second, in a terminal or a notebook.
    labels: corrected beats to follow: a CSV of beats, a WFDB annotation file, or an edited copy of `Analysis.beats`.

    Bad input raises `InputError`.
    """
    if not isinstance(limits, Limits | None):
        raise InputError(f"limits is of type {type(limits).__name__}: give a Limits, as in Limits(tachycardia_bpm=150)")
    options = SourceOptions(channel=_channels(channel), fs=_number("fs", fs), gain=_number("gain", gain))
    path, tables = os.fsdecode(source) if isinstance(source, str | PathLike) else None, EventTables()
    try:
        if path is None:
            name, leads = leads_in(source, options)
            open_recording: Callable[[], Source] = partial(ArraySource, name, leads, options)
        else:
            name, open_recording = name_of(path), recording_opener(path, options)
        replay = Replay(name, open_recording, limits, _models(models), [tables], progress, _labels(labels))
        return Analysis(replay, tables, path, os.fsdecode(labels) if isinstance(labels, str | PathLike) else None)
    except InputError as error:  # the readers speak of the command's options
        said = error.__context__ if isinstance(error.__context__, MissingOptions) else error
        raise InputError(re.sub(r"(?<!\S)--(fs|gain|channel)\b", r"`\1`", str(said))) from None


def _channels(channel: object) -> tuple[str, ...]:
    given = list(channel) if isinstance(channel, Iterable) and not isinstance(channel, str | bytes) else [channel]
    if channel is None:
        return ()
    if not 0 < len(given) <= MAX_LEADS or any(
        isinstance(one, bool) or not isinstance(one, str | numbers.Integral) for one in given
    ):
        raise InputError(
            f"channel is {channel!r}: give a name, a whole number from 0, or a list of 1 to {MAX_LEADS} of those"
        )
    return tuple(map(str, given))


def _number(name: str, value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value) or not value:
        raise InputError(f"{name} is {value!r}: give {_WANTED[name]}")
    return float(value)


def _labels(labels: object) -> Labels | None:
    if isinstance(labels, pd.DataFrame):
        return parse_beat_table(labels.to_csv(index=False), "the data frame")
    if not isinstance(labels, str | PathLike | None):
        raise InputError(f"labels is of type {type(labels).__name__}: give a path, or a data frame like Analysis.beats")
    return None if labels is None else read_labels(os.fsdecode(labels))


def _models(models: object) -> list[str]:
    given: list[Any] = list(models) if isinstance(models, Iterable) and not isinstance(models, str) else [models]
    if not all(isinstance(model, str | PathLike) for model in given):
        raise InputError(f"models is {models!r}: give names of shipped models, or paths of .tflite files")
    return [os.fsdecode(model) for model in given]
