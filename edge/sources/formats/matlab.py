"""A MATLAB file as a source. Its long vectors, and the columns of its matrices, are read like a table's columns."""

import re
from typing import Any, BinaryIO

from numpy.typing import NDArray

from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.channels import Channel
from edge.sources.formats.columns import ColumnRecording
from edge.sources.formats.mat_file import MAX_BYTES, MAX_VARIABLES, TooLarge, Value, read_variables
from edge.sources.table.dialect import MAX_COLUMNS
from edge.sources.table.timing import plain_rate
from edge.sources.table.units import seconds_per_unit, voltage_unit_in

_RATE = re.compile(r"(ecg_?)?(f_?s|sr|sfreq|srate|freq(uency)?|rate|sampl\w*(rate|freq\w*))(_?hz|_?ecg)?")
_INTERVAL = re.compile(r"dt|ts|isi")  # the last is AcqKnowledge's, with its unit in isi_units
_NAMES = re.compile(r"labels?|leads?|channels?|(channel|lead|sig(nal)?)?_?names?")
_UNITS = re.compile(r"(ecg_?)?units?")
_MIN_SAMPLES = 50


class MatlabRecording(ColumnRecording):
    def __init__(self, name: str, stream: BinaryIO, options: SourceOptions) -> None:
        self.name = name
        try:
            with stream:
                variables = read_variables(stream)
        except TooLarge:
            raise InputError(
                f"{name} unpacks to more than {MAX_BYTES >> 20} MB or {MAX_VARIABLES} variables: "
                "save only the ECG and its rate, or save it as EDF or CSV, which may be of any length"
            ) from None
        except ValueError as error:
            raise InputError(f"{name} is a damaged MATLAB file ({error}): copy or save it again") from None
        if "datastart" in variables:  # its channels lie end to end in one vector
            raise InputError(f"{name} is LabChart's MATLAB export: export it as a LabChart Text File instead")
        self._begin(self._read_columns(*_series_in(variables, name), _stated_rates(variables), options))


def _own_name(path: str) -> str:
    """Without the struct that holds it, or a cell's number."""
    return re.sub(r"\{\d+}$", "", path.rpartition(".")[2]).casefold()


def _texts(variables: dict[str, Value], pattern: re.Pattern[str]) -> list[str]:
    found = [value for path, value in variables.items() if pattern.fullmatch(_own_name(path))]
    return [text for value in found if isinstance(value, list) for text in value]


def _series_in(variables: dict[str, Value], name: str) -> tuple[list[Channel], list[NDArray[Any]]]:
    """A short vector beside a long one holds marks, such as the places of the beats."""
    arrays = {path: value for path, value in variables.items() if not isinstance(value, list) and value.ndim == 2}
    arrays = {path: value if len(value) > value.shape[1] else value.T for path, value in arrays.items() if value.size}
    least = max(_MIN_SAMPLES, max(map(len, arrays.values()), default=0) // 20)
    arrays = {path: value for path, value in arrays.items() if len(value) >= least}
    if not 0 < sum(value.shape[1] for value in arrays.values()) <= MAX_COLUMNS:
        raise InputError(
            f"{name} holds {f'more than {MAX_COLUMNS} signals' if arrays else 'no vector of samples'}: "
            "save plain variables, not a table or timetable, as in save('ecg.mat', 'ecg', 'fs', '-v7')"
        )
    names, units = _texts(variables, _NAMES), _texts(variables, _UNITS)
    channels, series = [], []
    for path, value in arrays.items():
        width = value.shape[1]
        is_labelled = len(names) == width and (width > 1 or len(arrays) == 1)
        for index in range(width):
            socket = path if width == 1 else f"{path}({index + 1})"
            title = names[index] if is_labelled else _title(socket)
            unit = units[index] if len(units) == width else units[0] if len(units) == 1 else ""
            channels.append(Channel(title, voltage_unit_in(title) or unit, socket, f"{len(value):,} samples long"))
            series.append(value[:, index])
    return channels, series


def _title(path: str) -> str:
    """A struct named ecg may hold the time and the pulse too, so a field goes by its own name."""
    return path.rpartition(".")[2]


def _stated_rates(variables: dict[str, Value]) -> set[float]:
    interval_units = _texts(variables, re.compile("isi_units"))
    unit_s = seconds_per_unit(interval_units[0]) if interval_units else 1.0
    rates_hz = set()
    for path, value in variables.items():
        if not isinstance(value, list) and value.size == 1 and 1e-9 < (number := float(value.item())) < 1e9:
            if _RATE.fullmatch(_own_name(path)):
                rates_hz.add(number)
            elif _INTERVAL.fullmatch(_own_name(path)) and unit_s and number * unit_s < 0.1:
                rates_hz.add(plain_rate(1 / (number * unit_s), 0))
    return rates_hz
