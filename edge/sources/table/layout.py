"""From the first lines of a table to a plan for reading all of it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.calibration import header_scale, mv_per_unit, settle_scales
from edge.sources.channels import Channel
from edge.sources.scale import MAX_VOLTAGE, Scale
from edge.sources.table.axis import Clock, names_time
from edge.sources.table.cells import (
    WHITESPACE,
    Numbers,
    decimal_mark,
    is_missing,
    is_number,
    split_all,
    trimmed,
    unit_in,
)
from edge.sources.table.dialect import (
    MAX_COLUMNS,
    Dialect,
    TooFewRows,
    commas_mark_decimals,
    find_dialect,
    is_blank,
    is_comment,
    is_value,
    sample_of,
)
from edge.sources.table.exports import find_export
from edge.sources.table.exports.base import HEADER_LINES, Export
from edge.sources.table.nested import json_lines, packet_rows
from edge.sources.table.nested.packets import numbers_of, rises
from edge.sources.table.preamble import Preamble, names_a_signal, read_preamble
from edge.sources.table.roles import Column, assign_roles
from edge.sources.table.stamps import Stamps, is_stamp
from edge.sources.table.timing import measure_pace
from edge.sources.table.units import voltage_unit_in
from edge.sources.text import quoted

_MIN_LIVE_ROWS, _MAX_ROWS = 25, 50_000
_JSON_KEY = re.compile(r'[\s\[{]*"[^"]*" ?:')
_ONE_COLUMN = Dialect(None, 1, (0,))


@dataclass(frozen=True, slots=True)
class LeadColumn:
    index: int
    name: str
    numbers: Numbers
    scale: Scale
    decimals: int | None  # of every sample, where all are written alike
    lead_off: tuple[int, ...]  # columns of the board's own flags


@dataclass(frozen=True, slots=True)
class Layout:
    dialect: Dialect
    first_row: int
    fs: float
    leads: tuple[LeadColumn, ...]
    clock: Clock | None
    read_time: Numbers | Stamps | None
    as_row: Callable[[str], str] | None  # for lines that are not plain rows as they stand
    is_tabulated: bool


class _Columns:
    """The rows of the first lines, column by column."""

    def __init__(self, lines: Sequence[str], dialect: Dialect, name: str, can_wait: bool) -> None:
        self.dialect = dialect
        self._name = name
        self.rows = split_all(
            [line for line in lines if not is_blank(line) and not is_comment(line)], dialect.delimiter
        )
        if len(self.rows) < (_MIN_LIVE_ROWS if can_wait else 2):
            raise TooFewRows(f"{name} holds too few rows of samples ({len(self.rows)}): save it with one sample a line")
        self._samples = {index: [trimmed(cell) for cell in self.filled(index)[-100:]] for index in dialect.numeric}
        mark = decimal_mark([cell for cells in self._samples.values() for cell in cells])
        self._usual_mark = mark or ("," if dialect.delimiter == ";" and "." not in lines[-1] else None)

    def cells(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    def filled(self, index: int) -> list[str]:
        return [cell for cell in self.cells(index) if cell.strip()]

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


def find_layout(
    lines: Sequence[str], options: SourceOptions, name: str, export: Export | None, *, can_wait: bool
) -> Layout:
    """`can_wait` says that more lines are on their way, so `TooFewRows` is better than a rough answer."""
    export = export or json_lines.describe(lines, name) or find_export(lines, name) or packet_rows.describe(lines, name)
    if export:
        table = _table_below(export, lines, name, can_wait)
    else:
        export, table = _plain_table(lines, options, name, can_wait)
    channels = [*export.columns, *[Channel("other")] * (table.dialect.width - len(export.columns))]
    readers = {index: table.times(index) for index in table.dialect.numeric}
    columns = {
        index: Column(channels[index], reader.read(table.cells(index)), isinstance(reader, Stamps))
        for index, reader in readers.items()
    }
    _check_no_empty_lead(channels, table.dialect, options, name)
    roles = assign_roles(columns, export.rates_hz, options, name, is_timed=export.is_timed, can_wait=can_wait)
    read_time = readers[roles.clock.index] if roles.clock else None
    stated = [export.scales.get(at) or _stated_scale(export.gains.get(at), columns[at]) for at in roles.leads]
    scales = settle_scales(stated, [columns[at].values for at in roles.leads], options.gain, name)
    leads = []
    for (index, lead), scale, lead_off in zip(roles.leads.items(), scales, roles.lead_off, strict=True):
        numbers = readers[index]
        assert isinstance(numbers, Numbers)
        leads.append(LeadColumn(index, lead, numbers, scale, table.decimals(index), lead_off))
    return Layout(
        table.dialect,
        export.first_row,
        roles.fs,
        tuple(leads),
        roles.clock,
        Stamps() if isinstance(read_time, Stamps) else read_time,  # it starts again from the first row
        export.as_row,
        export.is_tabulated,
    )


def _stated_scale(counts_per_mv: float | None, column: Column) -> Scale | None:
    """A gain above the table may only tell how its numbers were made, if they are voltages already."""
    unit_mv, levels = mv_per_unit(column.channel.unit), np.unique(column.values[~np.isnan(column.values)])
    if counts_per_mv and len(levels):
        are_whole, is_large = not np.any(levels % 1), np.abs(levels).max() > MAX_VOLTAGE
        least_step = np.diff(levels).min() if len(levels) > 2 else 1
        are_microvolts = least_step > 1 and abs(least_step - 1000 / counts_per_mv) < 1
        are_counts = unit_mv >= 1 and are_whole and is_large if unit_mv else are_whole or is_large
        if are_counts and not are_microvolts:
            return Scale(counts_per_mv, origin="header")
    return header_scale(1, column.channel.unit)


def _table_below(export: Export, lines: Sequence[str], name: str, can_wait: bool) -> _Columns:
    rows = list(map(export.as_row or str, lines[export.first_row :]))
    if export.is_tabulated:
        rows = "\n".join(rows).split("\n", _MAX_ROWS)[:_MAX_ROWS]
        return _Columns(rows, Dialect("\t", len(export.columns), tuple(range(len(export.columns)))), name, can_wait)
    dialect = _with_silent_leads(find_dialect(sample_of(rows), name), export.columns, rows)
    is_one_column = dialect.delimiter == "," and len(export.columns) == 1
    return _Columns(rows, _ONE_COLUMN if is_one_column else dialect, name, can_wait)


def _plain_table(lines: Sequence[str], options: SourceOptions, name: str, can_wait: bool) -> tuple[Export, _Columns]:
    """A table from no known instrument, whose header must be made out."""
    dialect = _dialect_of(lines, options, name)
    first_row = dialect.first_row(lines)
    if first_row is None:
        raise TooFewRows(f"{name} holds no rows of samples: save it with one sample a line")
    names = packet_rows.header_in(lines[:first_row], dialect.delimiter)
    if (wider := _with_silent_leads(dialect, list(map(Channel, names)), lines[first_row:])) != dialect:
        dialect, first_row = wider, min(first_row, wider.first_row(lines) or first_row)
    if _numbers_the_columns(lines[first_row:], dialect):
        first_row += 1
    table = _Columns(lines[first_row:], dialect, name, can_wait)
    if (index := _packet_times(lines[:first_row], table)) is not None:
        dialect = dialect.with_numeric([index])
        table = _Columns(lines[first_row:], dialect, name, can_wait)
    first_pace = measure_pace(table.times(0).read(table.cells(0))) if 0 in dialect.numeric[:-1] else None
    has_split_date = dialect.delimiter == WHITESPACE and dialect.numeric[0] == 1 and table.holds_stamps(1)
    preamble = read_preamble(lines[:first_row], dialect, first_pace is not None or has_split_date)
    _check_header(lines[:first_row], preamble, dialect, name)
    columns = [
        replace(column, unit=column.unit or table.unit(index) or voltage_unit_in(column.name) or preamble.unit)
        for index, column in enumerate(preamble.columns)
    ]
    gains = dict.fromkeys(dialect.numeric, preamble.counts_per_mv) if preamble.counts_per_mv else {}
    return Export(first_row, columns, preamble.rates_hz, gains=gains), table


def _with_silent_leads(dialect: Dialect, columns: Sequence[Channel], lines: Sequence[str]) -> Dialect:
    """A lead may be blank or off in the lines that the dialect was found from, beside one that is not."""
    leads = [index for index, column in enumerate(columns[:MAX_COLUMNS]) if column.is_ecg]
    silent = [index for index in leads if index not in dialect.numeric]
    if not silent or silent == leads:
        return dialect
    rows = [dialect.cells(line) for line in sample_of(lines)]
    if dialect.delimiter != WHITESPACE:  # a row may stop short of a lead that has ended
        width = max(len(dialect.cells(line)) for line in ["", *lines[:_MIN_LIVE_ROWS]])
        rows = [row + [""] * (width - len(row)) for row in rows]
    silent = [at for at in silent if sum(at < len(row) and is_missing(row[at]) for row in rows) > len(rows) / 2]
    return dialect.with_numeric(silent) if silent else dialect


def _packet_times(above: Sequence[str], table: _Columns) -> int | None:
    """A column that has a time on one row of each packet, and so too few to count as numeric."""
    dialect = table.dialect
    names = packet_rows.header_in(above, dialect.delimiter)
    if any(names_time(name) for index, name in enumerate(names) if index in dialect.numeric):
        return None
    for index in sorted(set(range(min(len(table.rows[0]), MAX_COLUMNS))) - set(dialect.numeric)):
        cells = [cell for cell in map(trimmed, table.filled(index)) if not is_missing(cell)]
        if cells and len(cells) < len(table.rows) / 2 and sum(map(is_value, cells)) > 0.7 * len(cells):
            is_unnamed = len(names) < len(table.rows[0]) or not names[index]
            if (len(cells) > 3 and rises(numbers_of(cells))) if is_unnamed else names_time(names[index]):
                return index
    return None


def _dialect_of(lines: Sequence[str], options: SourceOptions, name: str) -> Dialect:
    sample = sample_of(lines)
    has_list = any(_JSON_KEY.match(line) and line.rstrip().endswith("[") for line in lines[:HEADER_LINES])
    in_json = [line for line in sample if _JSON_KEY.match(line) or (has_list and line.rstrip().endswith(","))]
    if len(in_json) > len(sample) / 2:
        raise TooFewRows(f"{name} is damaged JSON, or has other text above it: it must begin with its [ or {{")
    dialect = find_dialect(sample, name)
    if dialect.delimiter != ",":
        return dialect
    are_decimals = commas_mark_decimals(sample)
    if are_decimals is not None:
        return _ONE_COLUMN if are_decimals else dialect
    above = lines[: _ONE_COLUMN.first_row(lines)]
    if all(column.name for column in read_preamble(above, dialect, False).columns):
        return dialect
    as_single = read_preamble(above, _ONE_COLUMN, False)
    if as_single.unit or as_single.columns[0].is_ecg or voltage_unit_in(as_single.columns[0].name):
        return _ONE_COLUMN
    if not options.channels:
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


def _check_no_empty_lead(columns: Sequence[Channel], dialect: Dialect, options: SourceOptions, name: str) -> None:
    """Else some other column would stand in for an ECG that is blank at first."""
    leads = [index for index, column in enumerate(columns) if column.is_ecg]
    if leads and not options.channels and not set(leads) & set(dialect.numeric):
        raise TooFewRows(
            f"{name}: its column {quoted(columns[leads[0]].name)} holds no numbers: give --channel for another"
        )
