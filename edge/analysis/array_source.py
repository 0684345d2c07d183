"""Samples that are already in memory, as a source."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edge.errors import InputError
from edge.sources.base import Reading, Samples, Source, SourceGain, SourceOptions, side_by_side
from edge.sources.calibration import checked_rate
from edge.sources.channels import MAX_FLAG_LEVELS, Channel
from edge.sources.leads import choose_leads, count_levels

MOST_COLUMNS = 64
_BLOCK = 1 << 16
_GLANCE = 2000  # rows, to tell a signal from a flag
_NAME = "array"


class ArraySource(Source):
    """It converts a block at a time, so that a day of samples is not copied."""

    def __init__(self, name: str, leads: Mapping[str, NDArray[Any]], options: SourceOptions) -> None:
        if options.fs is None:
            raise InputError("samples need their rate: give fs in Hz, as in analyze(ecg_mv, fs=250)")
        self.name, self.fs = name, checked_rate(options.fs, f"by fs, the {_NAME}")
        self.leads, self._samples = tuple(leads), list(leads.values())
        self.duration_s = len(self._samples[0]) / self.fs
        self.gains = (SourceGain("option", options.gain) if options.gain else self.gain,) * len(leads)

    def __iter__(self) -> Iterator[Reading]:
        for first in range(0, len(self._samples[0]), _BLOCK):
            blocks = [np.ma.filled(lead[first : first + _BLOCK].astype(np.float64), np.nan) for lead in self._samples]
            yield Samples(side_by_side(blocks) / self.gain.counts_per_mv)


def leads_in(given: Any, options: SourceOptions) -> tuple[str, dict[str, NDArray[Any]]]:
    """A name for the whole, and each lead's numbers by its name. A table has a row for each sample."""
    if not isinstance(given, pd.Series | pd.DataFrame):
        given = _as_array(given)
    if given.ndim == 2:
        leads = _columns(given, options)
    elif options.channels in ((), ("0",), (getattr(given, "name", None),)):
        leads = {"ECG": given}
    else:
        wanted = ", ".join(map(repr, options.channels))
        raise InputError(f"the samples are one lead, so there is no channel {wanted}: leave channel out")
    names = [lead.name for lead in leads.values() if isinstance(lead, pd.Series) and isinstance(lead.name, str)]
    return ", ".join(names) or _NAME, {name: _numbers(lead) for name, lead in leads.items()}


def _numbers(given: Any) -> NDArray[Any]:
    if given.dtype.kind not in "fiuO":
        raise InputError(f"the samples are of type {given.dtype}: give real numbers, in millivolts")
    if not isinstance(given.dtype, np.dtype) or given.dtype.kind == "O":  # these may hold None, or pandas' NA
        try:
            given = pd.to_numeric(pd.Series(given)).astype(np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"the samples are not all numbers ({error}): give numbers, in millivolts") from None
    if not len(given):
        raise InputError("there are no samples: give some seconds of ECG")
    numbers: NDArray[Any] = np.asanyarray(given)
    return numbers


def _as_array(given: Any) -> NDArray[Any]:
    try:
        array = np.asanyarray(given)
    except (TypeError, ValueError) as error:
        cure = "give a flat sequence, or a column for each lead, all of one length"
        raise InputError(f"the samples do not make an array ({error}): {cure}") from None
    if array.ndim not in (1, 2):
        shape = f", with shape {array.shape}" if array.ndim else ""
        raise InputError(
            f"the source is of type {type(given).__name__}{shape}: give a path, a flat sequence, or samples by leads"
        )
    array = array if np.ma.isMaskedArray(array) else np.asarray(array)
    return array.T if array.ndim == 2 and len(array) == 1 else array


def _columns(table: Any, options: SourceOptions) -> dict[str, Any]:
    if not 1 <= table.shape[1] <= MOST_COLUMNS:
        raise InputError(
            f"the samples have shape {table.shape}: give a row for each sample, and a column for each lead"
        )
    is_frame = isinstance(table, pd.DataFrame)
    head = pd.DataFrame(table.head(_GLANCE) if is_frame else table[:_GLANCE])
    names = ["" if name == index else str(name) for index, name in enumerate(head.columns)]  # as pandas numbers them
    levels = [_levels(column) for _, column in head.items()]
    signals = [index for index, count in enumerate(levels) if not 1 < count <= MAX_FLAG_LEVELS]
    if not options.channels and not any(names) and 1 < len(signals) <= options.most_leads:
        options = replace(options, channel=tuple(map(str, signals)))
    chosen = choose_leads([Channel(name) for name in names], options, f"the {_NAME}", levels)
    return {name: table.iloc[:, index] if is_frame else table[:, index] for index, name in chosen.items()}


def _levels(column: Any) -> int:
    if column.dtype.kind in "fiu":
        return count_levels(column.to_numpy(np.float64, na_value=np.nan))
    return int(column.astype(str).nunique())
