"""From lines to samples, by a table's layout."""

import logging
import re
from dataclasses import dataclass

import numpy as np

from edge.arrays import Bools, Floats
from edge.sources.table.cells import LEAD_OFF, WHITESPACE, is_missing, is_number, split_all, trimmed
from edge.sources.table.dialect import is_blank, is_comment, is_value
from edge.sources.table.layout import Layout, LeadColumn
from edge.sources.text import quoted

log = logging.getLogger(__name__)

_MAX_MV = 1e9
_FLAG_IS_SET = re.compile(r"-?0*[1-9]\d*([.,]0*)?|true|yes", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Rows:
    mv: Floats  # a column for each lead, with NaN where the cell holds no number
    times_s: Floats | None
    lead_off: Bools  # of the same shape


class RowReader:
    def __init__(self, name: str, layout: Layout) -> None:
        self._name = name
        self._layout = layout
        self._lines_read = 0 if layout.is_tabulated else layout.first_row
        self._warned: set[str] = set()

    def read(self, lines: list[str]) -> Rows:
        layout, delimiter = self._layout, self._layout.dialect.delimiter
        lines = "\n".join(map(layout.as_row, lines)).split("\n") if layout.as_row and lines else lines
        rows = split_all(lines, delimiter)
        cells = [_column(rows, lead.index) for lead in layout.leads]
        mv = np.column_stack([_millivolts(lead, own) for lead, own in zip(layout.leads, cells, strict=True)])
        is_odd, times_s = np.isnan(mv.sum(axis=1)), None
        if layout.clock and layout.read_time:
            stamps = _column(rows, layout.clock.index)
            is_stamped = np.array(list(map(bool, stamps)), np.bool_)  # in a packet, only one row is
            times_s = np.full(len(rows), np.nan)
            times_s[is_stamped] = np.clip(layout.read_time.read(list(filter(None, stamps))), -1e30, 1e30)
            times_s *= layout.clock.unit_s
            is_odd |= np.isnan(times_s) & is_stamped
        lead_off = np.zeros(mv.shape, np.bool_)
        for index in {index for lead in layout.leads for index in lead.lead_off}:
            is_set = np.array([bool(_FLAG_IS_SET.fullmatch(trimmed(c))) for c in _column(rows, index)], np.bool_)
            lead_off |= np.outer(is_set, [index in lead.lead_off for lead in layout.leads])

        if all(lead.index for lead in layout.leads) or delimiter == WHITESPACE:  # no good cell vouches for its line
            is_odd |= np.array([line.lstrip()[:1] in "#%/" for line in lines], np.bool_)
        is_kept = ~is_odd
        for row in np.flatnonzero(is_odd):
            own = [trimmed(column[row]) for column in cells]
            is_kept[row] = self._keeps(lines[row], own, self._lines_read + int(row) + 1)
            lead_off[row] |= [LEAD_OFF in (lines[row].strip(), cell) for cell in own]
        if delimiter == WHITESPACE:  # an empty cell leaves no trace, and the rest move left
            mv[np.array([len(row) < layout.dialect.width for row in rows], np.bool_)] = np.nan
        self._lines_read += len(lines)
        return Rows(mv[is_kept], None if times_s is None else times_s[is_kept], lead_off[is_kept])

    def is_cut(self, line: str) -> bool:
        """Whether a last line, which has no line end, shows that the file broke off in it."""
        layout = self._layout
        if layout.is_tabulated:
            return False
        line = layout.as_row(line) if layout.as_row else line
        cells = layout.dialect.cells(line)
        if is_blank(line) or is_comment(line) or layout.dialect.is_wording(line):
            return False
        if len(cells) <= layout.dialect.numeric[-1]:
            return True
        last = max(layout.leads, key=lambda lead: lead.index)
        cell = cells[last.index]
        if last.index < len(cells) - 1 or line.rstrip()[-1:] == '"' != line.rstrip()[-2:-1]:
            return False
        if cell in ("", "-", "+") or re.fullmatch(r"[-+\d.,]+[eE][-+]?", cell):
            return True
        return is_number(cell) and len("".join(re.split("[.,]", cell)[1:][-1:])) < (last.decimals or 0)

    def _keeps(self, line: str, samples: list[str], number: int) -> bool:
        """Whether an odd line is a row, with a sample or in place of one."""
        if is_blank(line) or is_comment(line):
            return False
        layout, cells = self._layout, self._layout.dialect.cells(line)
        where = f"{'sample' if layout.is_tabulated else 'line'} {number}"
        stamp = cells[layout.clock.index] if layout.clock and layout.clock.index < len(cells) else ""
        if layout.dialect.is_wording(line) or not (is_value(stamp) or is_missing(stamp)):
            self._warn_once("text", f"{where} ({quoted(line)}) is no row of samples: such lines are skipped")
            return False
        for cell in samples:
            if not is_number(cell) and LEAD_OFF not in (cell, line.strip()):
                self._warn_once("cell", f"{where} has {quoted(cell)} for a sample: such samples count as missing")
        return True

    def _warn_once(self, kind: str, text: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            log.warning("%s: %s", self._name, text)


def _millivolts(lead: LeadColumn, cells: list[str]) -> Floats:
    values = lead.numbers.read(cells)
    return lead.scale.to_mv(np.where(np.abs(values) < _MAX_MV * abs(lead.scale.counts_per_mv), values, np.nan))


def _column(rows: list[list[str]], index: int) -> list[str]:
    try:
        return [row[index] for row in rows]
    except IndexError:
        return [row[index] if index < len(row) else "" for row in rows]
