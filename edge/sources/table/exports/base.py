"""What an instrument's header says about the rows below it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from edge.sources.channels import Channel
from edge.sources.scale import Scale
from edge.sources.table.cells import split, trimmed

HEADER_LINES = 100  # that are searched for a maker's mark


@dataclass(frozen=True, slots=True)
class Export:
    first_row: int
    columns: Sequence[Channel]
    rates_hz: set[float] = field(default_factory=set)
    scales: Mapping[int, Scale] = field(default_factory=dict)  # of the columns that hold a converter's counts
    gains: Mapping[int, float] = field(default_factory=dict)  # counts per mV, if such a column does hold counts
    is_timed: bool = True  # false if its times are only worked out from the rate
    as_row: Callable[[str], str] | None = None  # makes plain rows of a line, or a blank one
    is_tabulated: bool = False  # its rows are of our own making: every column is numeric, and tabs part them


def delimiter_in(line: str) -> str:
    """Makers write tabs or commas, and a spreadsheet may save either as semicolons."""
    return next((mark for mark in "\t;" if mark in line), ",")


def cells_of(line: str, delimiter: str | None = None) -> list[str]:
    """Without the empty ones at the end."""
    cells = [trimmed(cell) for cell in split(line, delimiter or delimiter_in(line))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def next_row(lines: Sequence[str], start: int) -> int | None:
    """The first line from there on that begins like a number."""
    return next(
        (at for at in range(start, len(lines)) if re.match(r"""[\s"',;]*([-+]?[.,]?\d|NaN)""", lines[at])), None
    )
