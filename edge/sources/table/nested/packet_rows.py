"""A table with a packet of samples in each row: in a cell each, or all in one cell."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from edge.sources.channels import Channel
from edge.sources.table.cells import WHITESPACE, is_missing, split, trimmed
from edge.sources.table.dialect import is_blank, is_comment, is_value, sample_of
from edge.sources.table.exports.base import Export
from edge.sources.table.nested.fields import Series, numbers_in
from edge.sources.table.nested.packets import MIN_PACKET, extra_cells, is_too_slow, numbers_of, rises, runs_on
from edge.sources.table.nested.tabulator import Tabulator
from edge.sources.table.preamble import names_a_signal
from edge.sources.table.stated import unit_stated_in
from edge.sources.table.units import is_unit

DELIMITERS = "\t;|,"
_BARE_LIST = re.compile(r'(?<!")\[[^]["]*(?:]|$)')
_MAX_OTHER_CELLS = 64
_MAX_LEADS = 16  # so few rows with no times may each be a lead


@dataclass(frozen=True, slots=True)
class ListRows:
    """Rows in which a cell holds a list of numbers."""

    delimiter: str
    names: Sequence[str] = ()

    def entry(self, line: str) -> Any:
        cells = self.cells(line)
        if is_blank(line) or is_comment(line) or not any(map(numbers_in, cells)):
            return None
        return {_key(self.names, at): numbers_in(cell) or trimmed(cell) for at, cell in enumerate(cells)}

    def cells(self, line: str) -> list[str]:
        return split(_BARE_LIST.sub(r'"\g<0>"', line), self.delimiter)

    def under(self, above: Sequence[str], row: str) -> "ListRows":
        """With the names of the header, if the lines above end in one."""
        names = header_in(above, self.delimiter)
        is_wide_enough = len(names) >= len(_filled(self.cells(row)))
        return ListRows(self.delimiter, names) if is_wide_enough else self


def list_rows(line: str) -> ListRows | None:
    """If this line has a list in one of its cells. Bare numbers between like delimiters are no list."""
    for rows in map(ListRows, DELIMITERS):
        cells = _filled(rows.cells(line))
        if 1 < len(cells) <= _MAX_OTHER_CELLS and any(map(numbers_in, cells)):
            return rows
    is_alone = line.lstrip()[:1] in '"[' and numbers_in(line.strip().strip('"'))
    return ListRows(DELIMITERS[0]) if is_alone else None


def describe(lines: Sequence[str], name: str) -> Export | None:
    sample = sample_of(lines)
    return (_in_one_cell(lines, sample, name) or _in_a_cell_each(lines, sample, name)) if sample else None


def _in_one_cell(lines: Sequence[str], sample: Sequence[str], name: str) -> Export | None:
    rows = next(filter(None, map(list_rows, reversed(sample[-3:]))), None)
    if rows is None or (len(sample) > 20 and sum(bool(rows.entry(line)) for line in sample) <= len(sample) / 2):
        return None
    first_row = next(at for at, line in enumerate(lines) if rows.entry(line))
    rows = rows.under(lines[:first_row], lines[first_row])
    entries = list(filter(None, map(rows.entry, sample)))
    if any(Channel(key).is_ecg and isinstance(cell, str) and is_value(cell) for key, cell in entries[0].items()):
        lists = [key for key, cell in entries[0].items() if isinstance(cell, list)]
        if not any(Channel(key).may_be_ecg for key in lists):
            return None  # the ECG has a plain column, and the list is of something else
    return Tabulator(entries, name, lines[:first_row]).export(first_row, rows.entry)


def _in_a_cell_each(lines: Sequence[str], sample: Sequence[str], name: str) -> Export | None:
    line = sample[len(sample) // 2]
    delimiter = next((mark for mark in "\t;|" if mark in line), WHITESPACE if _is_spaced(line) else ",")

    def cells_of(line: str) -> list[str]:
        cells = _filled(split(line, delimiter))
        is_row = len(cells) > MIN_PACKET and sum(is_value(trimmed(cell)) for cell in cells[-8:]) > 2
        return cells if is_row and not is_comment(line) else []

    rows = list(filter(None, map(cells_of, sample))) if cells_of(line) else []
    widths = Counter(map(len, rows))
    if len(rows) < 3:
        return None
    width, count = widths.most_common(1)[0]
    rows = [row for row in rows if len(row) == width] if count > 0.8 * len(rows) else rows
    first_row = next(at for at, line in enumerate(lines) if cells_of(line))
    if [trimmed(cell) for cell in cells_of(lines[first_row])[-3:]] == [str(width - n) for n in (4, 3, 2)]:
        first_row += 1  # a header that numbers the samples
        rows = [row for row in rows if row != cells_of(lines[first_row - 1])]
    names = header_in(lines[:first_row], delimiter)
    numbers = [numbers_of(["", "", "", *row])[3:] for row in rows]  # a stamp in the first cells is no number
    before, after = _extras_by_name(names, width) or extra_cells(numbers)
    if len({_stem(title) for title in names[before : width - after]}) > 1 or width - before - after < MIN_PACKET:
        return None
    verdict = runs_on([row[before : len(row) - after] for row in numbers if len(row) > before + after] or numbers)
    columns = {_key(names, at): [row[at] for row in rows] for at in range(min(before, min(widths)))}
    may_be_leads = len(rows) <= _MAX_LEADS and not any(rises(numbers_of(cells)) for cells in columns.values())
    if may_be_leads or not (any(map(is_too_slow, columns, columns.values())) if verdict is None else verdict):
        return None
    stem = _stem(names[before]) if len(names) > before else ""
    title = stem if names_a_signal(stem) or not Channel(stem).may_be_ecg else "signal"

    def entry(line: str) -> Any:
        cells = cells_of(line)
        end = max(len(cells), width) - after
        extras = [*enumerate(cells[:before]), *enumerate(cells[end:], width - after)]
        return (
            {_key(names, at): trimmed(cell) for at, cell in extras} | {title: Series(cells[before:end])}
            if cells
            else None
        )

    return Tabulator(list(filter(None, map(entry, sample))), name, lines[:first_row]).export(first_row, entry)


def _is_spaced(line: str) -> bool:
    return len(re.findall(r"\d +[-+\d]", line)) > 1


def _extras_by_name(names: Sequence[str], width: int) -> tuple[int, int] | None:
    """Around a run of names such as s0, s1, s2."""
    stems = list(map(_stem, names))
    if len(names) != width:
        return None
    stem = Counter(stems).most_common(1)[0][0]
    return stems.index(stem), stems[::-1].index(stem)


def _stem(name: str) -> str:
    return re.sub(r"[ _]?\[?\d+]?", "", name)


def header_in(above: Sequence[str], delimiter: str | None) -> list[str]:
    """The names in the last of these lines, or in the last two if one is a row of units."""
    lines = [line.lstrip("#%/ ") for line in above if re.search(r"[^\W_]", line)][-2:]
    *earlier, names = [[trimmed(cell) for cell in _filled(split(line, delimiter))] for line in lines or [""]]
    if any(map(is_value, names[:2])) or any(re.search("[:=]", line) or unit_stated_in(line) for line in lines[-1:]):
        return []
    units = ["" if is_missing(unit) else unit.strip("()[] ") for unit in names]
    if earlier and len(earlier[0]) >= len(units) and all(re.fullmatch("Hz|", unit) or is_unit(unit) for unit in units):
        return [f"{name} ({unit})" if unit else name for name, unit in zip_longest(earlier[0], units)]
    return names


def _filled(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _key(names: Sequence[str], at: int) -> str:
    return names[at] if at < len(names) and not is_missing(names[at]) else str(at)
