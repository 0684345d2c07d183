"""From the first lines of a table to a plan for reading all of it."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.calibration import GAIN_CURE, mv_per_count, mv_per_unit
from edge.sources.channels import Channel, choose_channel
from edge.sources.table.axis import Axis, Clock, as_axis, is_measured_well, settle_rate
from edge.sources.table.cells import WHITESPACE, Numbers, decimal_mark, is_number, split, trimmed, unit_in
from edge.sources.table.dialect import (
    Dialect,
    TooFewRows,
    commas_mark_decimals,
    find_dialect,
    is_blank,
    is_comment,
    sample_of,
)
from edge.sources.table.preamble import Preamble, names_a_signal, read_preamble
from edge.sources.table.stamps import Stamps, is_stamp
from edge.sources.table.timing import measure_pace
from edge.sources.table.units import voltage_unit_in
from edge.sources.text import quoted

log = logging.getLogger(__name__)

_LEAD_OFF_COLUMN = re.compile(r"(ecg\W*_?)?(leads?[\W_]*off\w*|lo[\W_]*(p|m|n|plus|minus|pos|neg)?)", re.IGNORECASE)
_LEADING_COLUMNS = 3  # that are tried as time whatever their names
_MIN_LIVE_ROWS = 25
_USUAL_SWING_MV = (0.002, 100.0)


@dataclass(frozen=True, slots=True)
class Layout:
    dialect: Dialect
    first_row: int
    fs: float
    signal: int
    read_signal: Numbers
    mv_per_unit: float
    decimals: int | None  # of every sample, where all are written alike
    clock: Clock | None
    read_time: Numbers | Stamps | None
    lead_off: tuple[int, ...]  # columns of the board's own flags


class _Columns:
    """The rows of the first lines, column by column."""

    def __init__(self, lines: Sequence[str], dialect: Dialect, name: str) -> None:
        self._name = name
        self.rows = [split(line, dialect.delimiter) for line in lines if not is_blank(line) and not is_comment(line)]
        self._samples = {index: [trimmed(cell) for cell in self.cells(index, -100)] for index in dialect.numeric}
        mark = decimal_mark([cell for cells in self._samples.values() for cell in cells])
        self._usual_mark = mark or ("," if dialect.delimiter == ";" and "." not in lines[-1] else None)

    def cells(self, index: int, first: int = 0) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows[first:]]

    def holds_stamps(self, index: int) -> bool:
        return sum(map(is_stamp, self._samples[index])) > sum(map(is_number, self._samples[index]))

    def unit(self, index: int) -> str:
        return unit_in(self._samples.get(index, []))

    def numbers(self, index: int) -> Numbers:
        return Numbers(self._name, self._usual_mark, self.unit(index))

    def times(self, index: int) -> Numbers | Stamps:
        return Stamps() if self.holds_stamps(index) else self.numbers(index)

    def decimals(self, index: int) -> int | None:
        counts = {len(re.split("[.,]", cell)[-1]) * bool(re.search("[.,]", cell)) for cell in self._samples[index]}
        return counts.pop() or None if len(counts) == 1 else None


def find_layout(lines: Sequence[str], options: SourceOptions, name: str, *, can_wait: bool) -> Layout:
    """`can_wait` says that more lines are on their way, so `TooFewRows` is better than a rough answer."""
    dialect = _dialect_of(lines, options, name)
    first_row = dialect.first_row(lines)
    if first_row is None:
        raise TooFewRows(f"{name} holds no rows of samples: save it with one sample a line")
    if _numbers_the_columns(lines[first_row:], dialect):
        first_row += 1
    table = _Columns(lines[first_row:], dialect, name)
    if len(table.rows) < (_MIN_LIVE_ROWS if can_wait else 2):
        raise TooFewRows(f"{name} holds too few rows of samples ({len(table.rows)}): save it with one sample a line")
    first_pace = measure_pace(table.times(0).read(table.cells(0))) if 0 in dialect.numeric[:-1] else None
    has_split_date = dialect.delimiter == WHITESPACE and dialect.numeric[0] == 1 and table.holds_stamps(1)
    preamble = read_preamble(lines[:first_row], dialect, first_pace is not None or has_split_date)
    _check_header(lines[:first_row], preamble, dialect, name)
    columns = [replace(each, unit=each.unit or table.unit(index)) for index, each in enumerate(preamble.columns)]

    axes: list[Axis] = []
    flags: list[int] = []
    signals: list[int] = []
    for index in dialect.numeric:
        if _LEAD_OFF_COLUMN.fullmatch(columns[index].name):
            flags.append(index)
        elif axis := _axis(index, columns[index], table, leads=not signals and index != dialect.numeric[-1]):
            axes.append(axis)
        else:
            signals.append(index)
    if not signals:
        raise TooFewRows(f"{name} has no column of samples, only of times or flags: export it with the ECG")
    channels = [_with_unit(columns[index], preamble.unit) for index in signals]
    _check_no_empty_lead(columns, channels, options, name)
    chosen = choose_channel(channels, options.channel, name, guess=False)
    signal, read_signal = signals[chosen], table.numbers(signals[chosen])
    values = read_signal.read(table.cells(signal))
    if any(axis.falls for axis in axes):
        raise InputError(f"{name} has its newest row first: sort it by time, oldest first")
    if can_wait and not (options.fs or preamble.rates_hz or is_measured_well(axes)):
        raise TooFewRows(f"{name} has not yet shown its rate")
    fs, clock = settle_rate(axes, preamble.rates_hz, options.fs, name)
    read_time = table.times(clock.index) if clock else None
    if clock and isinstance(read_time, Numbers):
        read_time.read(table.cells(clock.index))  # settles its decimal mark
    scale = _scale(channels[chosen].unit, _swing(values, fs), options.gain, name)
    decimals = table.decimals(signal)
    return Layout(dialect, first_row, fs, signal, read_signal, scale, decimals, clock, read_time, tuple(flags))


def _dialect_of(lines: Sequence[str], options: SourceOptions, name: str) -> Dialect:
    sample = sample_of(lines)
    dialect = find_dialect(sample, name)
    if dialect.delimiter != ",":
        return dialect
    single = Dialect(None, 1, (0,))
    are_decimals = commas_mark_decimals(sample)
    if are_decimals is not None:
        return single if are_decimals else dialect
    above = lines[: single.first_row(lines)]
    if all(column.name for column in read_preamble(above, dialect, False).columns):
        return dialect
    as_single = read_preamble(above, single, False)
    if as_single.unit or as_single.columns[0].is_ecg or voltage_unit_in(as_single.columns[0].name):
        return single
    if options.channel is None:
        raise InputError(
            f"{name}: {quoted(sample[-1])} may be two columns or a number with a decimal comma: "
            "give --channel 0 or 1 for a column, or put a line such as 'ECG (mV)' on top for one number"
        )
    return dialect


def _numbers_the_columns(lines: Sequence[str], dialect: Dialect) -> bool:
    """pandas heads unnamed columns 0, 1, 2."""
    cells = [cell for cell in dialect.cells(lines[0]) if cell]
    return cells == [str(n) for n in range(len(cells))] and dialect.width > 1 and "." in "".join(lines[1:2])


def _check_header(above: Sequence[str], preamble: Preamble, dialect: Dialect, name: str) -> None:
    """A header that is narrower than the rows cannot be matched with them."""
    last = next((line for line in reversed(above) if not is_blank(line) and not is_comment(line)), "")
    names = [cell for cell in dialect.cells(last) if cell]
    if dialect.delimiter == WHITESPACE or not 1 < len(names) < dialect.width or preamble.header_width:
        return
    if any(map(names_a_signal, names)) and not preamble.unit:
        cure = "with decimal commas, save it with semicolons" if dialect.delimiter == "," else "name every column"
        raise InputError(f"{name} has {len(names)} names in its header and {dialect.width} cells in a row: {cure}")


def _axis(index: int, column: Channel, table: _Columns, leads: bool) -> Axis | None:
    leads = leads and index < _LEADING_COLUMNS
    return as_axis(index, column, lambda: table.times(index).read(table.cells(index)), table.holds_stamps(index), leads)


def _with_unit(column: Channel, stated_above: str) -> Channel:
    return replace(column, unit=column.unit or voltage_unit_in(column.name) or stated_above)


def _check_no_empty_lead(
    columns: Sequence[Channel], channels: Sequence[Channel], options: SourceOptions, name: str
) -> None:
    """Else some other column would stand in for an ECG that is blank at first."""
    leads = [column for column in columns if column.is_ecg]
    if leads and options.channel is None and not any(channel.is_ecg for channel in channels):
        raise TooFewRows(f"{name}: its column {quoted(leads[0].name)} holds no numbers: give --channel for another")


def _swing(values: Floats, fs: float) -> float:
    """From lowest to highest, in a usual two seconds."""
    values = np.clip(values[~np.isnan(values)], -1e30, 1e30)
    pieces = np.array_split(values, max(1, len(values) // round(2 * fs)))
    return float(np.median([np.ptp(piece) for piece in pieces])) if len(values) else 0.0


def _scale(unit: str, swing: float, gain: float | None, name: str) -> float:
    unit_mv = mv_per_unit(unit)
    if unit_mv is None:
        if gain is None:
            raise InputError(f"{name} states no unit, and swings by {swing:.3g} (an ECG by about 1 mV): {GAIN_CURE}")
        return 1 / gain
    low_mv, high_mv = _USUAL_SWING_MV
    if swing == 0 or low_mv <= swing * unit_mv <= high_mv or (gain and math.isclose(gain * unit_mv, 1, rel_tol=1e-3)):
        return mv_per_count(1.0, unit, gain, name)
    if gain is None:  # such as the volts at an amplifier's output
        log.warning("%s swings by %.3g mV, unlike an ECG: if its unit is off, %s", name, swing * unit_mv, GAIN_CURE)
    return 1 / gain if gain else unit_mv
