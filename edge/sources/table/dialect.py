"""What parts a table's cells, and where its rows of samples begin."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from edge.errors import InputError
from edge.sources.table.cells import WHITESPACE, is_missing, is_number, split, split_all, trimmed
from edge.sources.table.stamps import is_stamp
from edge.sources.text import quoted

MAX_COLUMNS = 1024
_SAMPLE_LINES, _SAMPLE_CHARS = 200, 100_000
_COMMENT = re.compile(r"\s*(#(?![A-Z/]+[!?0]*\b[!?]?\s*([,;\t]|$))|%|//)")  # but not #N/A
_COMMA_NUMBER = re.compile(r"([-+]?\d+)(?:,(\d+)([eE][-+]?\d+)?)?")


class TooFewRows(InputError):
    """A pipe may yet bring more."""


@dataclass(frozen=True, slots=True)
class Dialect:
    delimiter: str | None  # None for one number a line
    width: int  # up to the last cell that is in use
    numeric: tuple[int, ...]  # the columns of numbers and times

    def with_numeric(self, more: Sequence[int]) -> "Dialect":
        return Dialect(self.delimiter, max(self.width, max(more) + 1), tuple(sorted([*self.numeric, *more])))

    def cells(self, line: str) -> list[str]:
        return [trimmed(cell) for cell in split(line, self.delimiter)]

    def is_row(self, line: str) -> bool:
        cells = self.cells(line)
        values = [cells[index] for index in self.numeric if index < len(cells)]
        is_wide_enough = len(values) == len(self.numeric) or len(values) > 1
        return is_wide_enough and any(map(is_value, values)) and all(is_value(v) or is_missing(v) for v in values)

    def is_wording(self, line: str) -> bool:
        cells = self.cells(line)
        return not any(map(is_value, cells)) and not all(map(is_missing, cells))

    def _is_missing_sample(self, line: str) -> bool:
        return len(self.numeric) == 1 and "-" not in line and all(map(is_missing, self.cells(line)))

    def _could_head(self, line: str) -> bool:
        return self.is_wording(line) and len(self.cells(line)) >= min(self.width, 2)

    def first_row(self, lines: Sequence[str]) -> int | None:
        """Metadata may look like a row, but then the header follows, and not more rows."""
        filled = [index for index, line in enumerate(lines) if not is_blank(line) and not is_comment(line)]
        for position, index in enumerate(filled):
            following = filled[position + 1 : position + 3]
            if self.is_row(lines[index]) and not any(self._could_head(lines[later]) for later in following):
                while position and self._is_missing_sample(lines[filled[position - 1]]):
                    position -= 1
                return filled[position]
        return None


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_blank(line: str) -> bool:
    return not line.strip(" \t\f\xa0,;|") or (len(line) > 2 and not line.strip(' \t,;"'))


def sample_of(lines: Sequence[str]) -> list[str]:
    """Lines from the far end, where no metadata is."""
    sample: list[str] = []
    chars = 0
    for line in reversed(lines):
        if re.search(r"\d", line) and not is_comment(line):
            sample.append(line)
            chars += len(line)
            if len(sample) == _SAMPLE_LINES or chars > _SAMPLE_CHARS:
                break
    return sample[::-1]


def find_dialect(sample: Sequence[str], name: str) -> Dialect:
    """A comma between digits is taken for a delimiter here; `commas_mark_decimals` looks again."""
    best: tuple[float, Dialect] | None = None
    for delimiter in ("\t", ";", "|", ",", None, WHITESPACE):
        rows = [[trimmed(cell) for cell in row] for row in split_all(sample, delimiter)]
        if delimiter and sum(len(row) > 1 for row in rows) <= len(rows) / 2:
            continue
        if delimiter is None and sum(bool(re.search(r"\d [-+\d]", line)) for line in sample) > len(sample) / 2:
            continue
        if rows and min(map(len, rows)) > MAX_COLUMNS:
            raise InputError(f"{name} has more than {MAX_COLUMNS} columns: save it with one sample a line")
        share, dialect = _fit(delimiter, rows)
        if dialect.numeric and delimiter in ("\t", ";", "|"):
            return dialect
        if dialect.numeric and (best is None or share > best[0] + 0.05):
            best = (share, dialect)
    if best is None:
        such_as = f" (a line reads {quoted(sample[-1])})" if sample else ""
        raise TooFewRows(f"{name} holds no column of numbers{such_as}: for a board's own output, give --protocol")
    return best[1]


def _fit(delimiter: str | None, rows: list[list[str]]) -> tuple[float, Dialect]:
    """The share of cells that hold values, when the lines are split so."""
    usual_width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    numeric, width, values, filled = [], 0, 0, 0
    for index, column in enumerate(zip_longest(*(row[:usual_width] for row in rows), fillvalue="")):
        cells = [cell for cell in column if not is_missing(cell)]
        count = sum(map(is_value, cells))
        if count > len(cells) / 2 and (count > 2 or count == len(rows)):
            numeric.append(index)
        if index in numeric or len(cells) > len(rows) / 2:
            width = index + 1
        values, filled = values + count, filled + len(cells)
    return values / max(filled, 1), Dialect(delimiter, width, tuple(numeric))


def commas_mark_decimals(sample: Sequence[str]) -> bool | None:
    """Whether lines such as 0,512 are one number each, or two. None if the numbers do not show it."""
    matches = [match for line in sample if (match := _COMMA_NUMBER.fullmatch(trimmed(line)))]
    if len(matches) < 0.8 * len(sample) or any(re.fullmatch(r"\s*[-+]?\d+,\s*-\d+\s*", line) for line in sample):
        return False
    if any(len(match[1]) > 40 for match in matches):
        return False
    wholes = [int(match[1]) for match in matches]
    if len(wholes) > 8 and sum(a < b for a, b in pairwise(wholes)) > 0.9 * (len(wholes) - 1):
        return False  # a time column
    is_padded = any(re.fullmatch(r"[-+]?0\d+", match[1]) for match in matches)
    for match in matches:
        if match[1] == "-0" or match[3] or (re.match(r"0\d", match[2] or "") and not is_padded):
            return True
    return None
