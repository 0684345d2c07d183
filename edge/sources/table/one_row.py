"""All the samples on one line, as a row vector is saved. It is read as a column, so it may be of any length."""

import re

from edge.errors import InputError
from edge.sources.table.cells import is_number, trimmed
from edge.sources.table.nested.packet_rows import list_rows
from edge.sources.text import decode_text

_MIN_SAMPLES = 100


class OneRow:
    """Breaks the row into lines as its text comes, and leaves the lines above it whole."""

    def __init__(self, name: str, lines_above: int, delimiter: str) -> None:
        self._name = name
        self._lines_above = lines_above
        self._breaks = str.maketrans(delimiter, "\n", "[]")
        self._has_ended = False

    def __call__(self, text: str) -> str:
        *above, text = text.split("\n", self._lines_above)
        self._lines_above -= len(above)
        if self._lines_above:
            return "\n".join([*above, text])
        row, line_end, below = ("", "\n", text) if self._has_ended else text.partition("\n")
        if re.search(r"\d", below):
            raise InputError(f"{self._name} has its signals in rows: save it transposed, with one sample a line")
        self._has_ended = bool(line_end)
        return "\n".join([*above, row.translate(self._breaks) + line_end])


def find_one_row(head: bytes, name: str) -> OneRow | None:
    """If the text begins with a few lines of words, and then only one line of numbers."""
    *above, row = decode_text(head).rstrip().split("\n")
    delimiter = next((mark for mark in (";", "\t", "|") if mark in row), None)
    if delimiter is None:  # "0,5 0,6" has decimal commas
        delimiter = " " if re.search(r"\d +[-+\d]", row[len(row) // 2 :]) else ","
    if any(line.count(delimiter) >= _MIN_SAMPLES for line in above):
        return None
    if row.lstrip().startswith("{") or ((listed := list_rows(row)) and len(listed.cells(row.rstrip(",;\t"))) > 1):
        return None  # the first packet
    cells = [cell for cell in map(trimmed, row.split(delimiter)) if cell]
    is_row = sum(map(is_number, cells)) >= max(_MIN_SAMPLES, 0.9 * len(cells))
    return OneRow(name, len(above), delimiter) if is_row else None
