"""From a line to its cells, and from a cell to a number."""

import contextlib
import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.text import quoted

WHITESPACE = " "
LEAD_OFF = "!"  # what the AD8232 sketch prints in place of a sample
_QUOTES = "\"'\u201c\u201d\u2018\u2019"
_OTHER_QUOTES = re.compile(r"""(?<!\S)(?:'([^'"]*)'|(\[[^]"]*]))""")  # as rdsamp writes around names and times
_MISSING = re.compile(
    r"|[-\u2013\u2014.?!]+|[-+]?(nan|inf|infinity)|n/?a|<na>|null|none|nil|missing|\\n|#\S*", re.IGNORECASE
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1B)}  # digits and their punctuation
_PLAIN = {0x2212: ord("-"), 0x2013: ord("-")} | _FULL_WIDTH
_ACCOUNTANTS_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_SPACES = "['\u2019 \xa0\u202f\u2009]"
_NUMBER = re.compile(
    rf"([-+]?(?:\d{{1,3}}(?:{_SPACES}\d{{3}})+|\d{{1,3}}(?:[.,]\d{{3}})+|\d+|(?=[.,]\d))(?:[.,]\d*)?(?:[eE][-+]?\d+)?)"
    r" ?([mnuµμ]?[Vs])?"
)
_COULD_BE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NO_SPACES = re.compile(_SPACES)


def split_all(lines: Sequence[str], delimiter: str | None) -> list[list[str]]:
    """Each line's cells, still padded. A quote never runs on into the next line, so a stray one spoils only its own."""
    if delimiter is None:
        return [[line] for line in lines]
    if delimiter == WHITESPACE:
        lines = [" ".join(line.split()) for line in lines]
        lines = [_OTHER_QUOTES.sub(r'"\1\2"', line) if "'" in line or "[" in line else line for line in lines]
    with contextlib.suppress(csv.Error):  # a cell that has run on past the module's limit
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        if len(rows) == len(lines):
            return rows
    return [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]


def split(line: str, delimiter: str | None) -> list[str]:
    return split_all([line], delimiter)[0]


def trimmed(cell: str) -> str:
    cell = cell.strip().strip("\u200b\u200e\u200f").removeprefix('="').strip(_QUOTES).strip().translate(_PLAIN)
    negative = _ACCOUNTANTS_NEGATIVE.fullmatch(cell) if cell.endswith((")", "-")) else None
    return f"-{negative[1] or negative[2]}" if negative else cell


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def unit_in(cells: Sequence[str]) -> str:
    """The unit that is written after every number, as in "0.12 mV"."""
    units = {match[2] for match in map(_NUMBER.fullmatch, cells) if match}
    return (units.pop() or "") if len(units) == 1 else ""


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark that most of these numbers prove to be the decimal one. "1,234" proves nothing."""
    votes = {".": 0, ",": 0}
    for match in filter(None, map(_NUMBER.fullmatch, cells)):
        marks = [char for char in match[1] if char in votes]
        if len(marks) > 1 and marks[-1] == marks[0]:
            votes[_other(marks[0])] += 1
        elif marks and not _COULD_BE_GROUPED.fullmatch(match[1]):
            votes[marks[-1]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _other(mark: str) -> str:
    return "," if mark == "." else "."


@dataclass(slots=True)
class Numbers:
    """Reads one column. Its decimal mark is settled by the first cells that have any mark."""

    source: str
    usual_mark: str | None  # what the rest of the table suggests
    unit: str = ""
    mark: str | None = None
    _has_hundreds: bool = False

    def read(self, cells: list[str]) -> Floats:
        """NaN for a cell that holds no number."""
        text = "\n".join(cells)
        if self.mark is None:
            self._settle(cells, text)
        try:
            if "_" in text or (self.mark == "," and "." in text):
                raise ValueError
            values = np.array(text.replace(",", ".").split("\n") if self.mark == "," and cells else cells, np.float64)
        except ValueError:
            values = np.array([self._read_one(trimmed(cell)) for cell in cells], np.float64)
        return np.where(np.isfinite(values), values, np.nan)

    def _settle(self, cells: list[str], text: str) -> None:
        self._has_hundreds = self._has_hundreds or bool(re.search(r"""(?m)^[-+\u2212\s"']*\d{3}[ "']*$""", text))
        if "." not in text and "," not in text:
            return
        cells = [trimmed(cell) for cell in cells]
        self.mark = decimal_mark(cells)
        unclear = [cell for cell in cells if is_number(cell) and re.search("[.,]", cell)]
        if self.mark or not unclear:
            return
        seen = "," if "," in unclear[0] else "."
        # 998 beside 1,002 shows a thousands mark.
        self.mark = _other(seen) if self._has_hundreds else self.usual_mark or ("." if seen == "." else None)
        if self.mark is None:
            raise InputError(
                f"{self.source}: the comma in {quoted(unclear[0])} may mark decimals or thousands: "
                "save the table with a decimal point and no thousands separator"
            )

    def _read_one(self, cell: str) -> float:
        match = _NUMBER.fullmatch(cell)
        if not match or (match[2] or self.unit) != self.unit:
            return math.nan
        number, mark = _NO_SPACES.sub("", match[1]), self.mark or "."
        whole, _, fraction = number.partition(mark)
        if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{_other(mark)}]\d{{3}})+", whole):
            number = f"{whole.replace(_other(mark), '')}.{fraction}"
        try:
            return float(number.replace(",", "."))
        except ValueError:
            return math.nan
