"""A small table as people save it, read whole, with its columns found by name."""

import os
import re
import stat
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.portable import READ_FLAGS
from edge.sources.peekable import PeekableInput
from edge.sources.recording import unreadable
from edge.sources.table.cells import WHITESPACE, Numbers, is_missing, split, split_all, trimmed, unit_in
from edge.sources.table.dialect import is_blank, is_comment, is_value
from edge.sources.text import MAX_LINE_CHARS, decode_text, quoted

MAX_BYTES = 100 << 20  # a month of beats
WORKBOOK = b"PK\3\4"
_HEADER_WITHIN = 100  # lines
_RULE_OR_UNITS = re.compile(r"(?:[\W_]|\b(?:m?s|sec|bpm|samples)\b)*")
_DELIMITERS = ("\t", ";", "|", ",")


def read_bytes(path: str) -> bytes:
    try:
        if not stat.S_ISREG(Path(path).stat().st_mode):
            raise InputError(f"{path} is not a file: check the path")
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError(f"{path!a} cannot be a file's name") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES >> 20} MB, too large for a list of beats: check the path")
    return data


def text_of(data: bytes, path: str) -> str:
    if not data.startswith(WORKBOOK):
        return decode_text(data)
    from edge.sources.formats.workbook import sheet_as_text

    with PeekableInput(os.open(path, READ_FLAGS)) as stream:
        return decode_text(sheet_as_text(path, stream).readall())


def key_of(head: str) -> str:
    """`Time (s)` is `time_s`."""
    return "_".join(re.findall(r"[^\W_]+", head.casefold()))


@dataclass(frozen=True)
class Columns:
    name: str
    heads: list[str]
    lines: list[int]  # the number of each row's line
    cells: dict[str, list[str]]  # by the key of their head
    decimal_mark: str = "."

    def numbers(self, key: str) -> Floats:
        """NaN for a cell that is empty."""
        cells = self.cells[key]
        values = Numbers(self.name, self.decimal_mark, unit_in(cells[:100])).read(cells)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if not is_missing(cells[row]):
                raise self.fault(row, f"{quoted(cells[row])} is not a number: correct it, or delete the line")
        return values

    def fault(self, row: int, words: str) -> InputError:
        return InputError(f"{self.name}, line {self.lines[row]}: {words}")


def filled_lines(text: str, name: str) -> dict[int, str]:
    lines = dict(enumerate(text.split("\n"), 1))
    if max(map(len, lines.values())) > MAX_LINE_CHARS:
        raise InputError(f"{name} has a line of more than {MAX_LINE_CHARS:,} characters: save it with one beat a line")
    return {number: line for number, line in lines.items() if not is_blank(line)}


def find_columns(text: str, name: str, is_header: Callable[[list[str]], bool]) -> Columns | None:
    """The table under the first line whose keys pass `is_header`, and that has numbers below it."""
    lines = filled_lines(text, name)
    numbers = list(lines)
    for index, number in enumerate(numbers[:_HEADER_WITHIN]):
        header = lines[number].lstrip("# ")
        for delimiter in [each for each in _DELIMITERS if each in header] or (None, WHITESPACE):
            heads = [trimmed(cell) for cell in split(header, delimiter)]
            if not is_header(keys := [key_of(head) for head in heads]):
                continue
            below = {n: lines[n] for n in numbers[index + 1 :] if lines[n] != lines[number] and _is_row(lines[n])}
            first = [trimmed(cell) for line in list(below.values())[:1] for cell in split(line, delimiter)]
            if any(is_value(cell) or is_missing(cell) for cell in first or [""]):  # or else it was a title
                return _columns(name, heads, keys, below, delimiter)
    return None


def _is_row(line: str) -> bool:
    return not (_RULE_OR_UNITS.fullmatch(line) or is_comment(line))


def _columns(name: str, heads: list[str], keys: list[str], lines: dict[int, str], delimiter: str | None) -> Columns:
    rows = split_all(list(lines.values()), delimiter)
    cells = {key: [trimmed(row[i]) if i < len(row) else "" for row in rows] for i, key in enumerate(keys) if key}
    table = Columns(name, heads, list(lines), cells, "," if delimiter == ";" else ".")
    if twice := [key for key in cells if keys.count(key) > 1]:
        raise InputError(f"{name} has two columns named {quoted(twice[0])}: rename or delete one")
    for index, row in enumerate(rows):
        if any(cell.strip() for cell in row[len(keys) :]):
            raise table.fault(index, "it has more cells than there are heads: use a decimal point, or name the column")
    return table
