"""What the lines above the samples say: the columns' names and units, the sample rate and the gain."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from edge.sources.channels import Channel
from edge.sources.table.cells import WHITESPACE, is_missing, trimmed
from edge.sources.table.dialect import Dialect, is_blank, is_comment, is_value
from edge.sources.table.stated import gain_stated_in, rates_stated_in, unit_stated_in
from edge.sources.table.units import is_unit, voltage_unit_in

_MAX_LINES_BELOW_HEADER = 6
_SIGNAL = re.compile(r"\W*(?:lead|signal|channel|channeltitle|label)\s*[:=,;\t]\W*(.*)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Preamble:
    columns: list[Channel]  # as many as the table is wide; without names if it has no header
    header_width: int
    rates_hz: set[float]
    unit: str  # of the signal, if a line of its own says so
    counts_per_mv: float | None


def read_preamble(lines: Sequence[str], dialect: Dialect, first_is_index: bool) -> Preamble:
    lines = [line for line in lines if not is_blank(line) and re.search(r"[^\W_]", line)]
    names, units = _header(lines, dialect)
    if len(names) == dialect.width - 1 and first_is_index:  # R leaves its row numbers without a name
        names, units = ["", *names], ["", *units]
    if len(names) < dialect.width:
        names = units = []
    if not names and len(dialect.numeric) - first_is_index == 1:
        names = [""] * dialect.numeric[-1] + [_signal_named_in(lines)]
    padding = [""] * dialect.width
    columns = [Channel(*pair) for pair in zip([*names, *padding][: dialect.width], [*units, *padding], strict=False)]
    stated_units = {unit for line in lines if (unit := unit_stated_in(line))}
    rates_hz = {rate_hz for line in lines for rate_hz in rates_stated_in(line)}
    gains = {
        gain for line in lines if (gain := gain_stated_in(line.replace(",", ";") if dialect.delimiter == "," else line))
    }
    unit, gain = stated_units.pop() if len(stated_units) == 1 else "", gains.pop() if len(gains) == 1 else None
    return Preamble(columns, len(names), rates_hz, unit, gain)


def _header(lines: Sequence[str], dialect: Dialect) -> tuple[list[str], list[str]]:
    """The names, and the units if they have a row of their own. A comment is the header only if nothing else is."""
    plain = [line for line in lines if not is_comment(line)]
    for candidates in (_up_to_header(plain, dialect), _up_to_header(lines, dialect)):
        rows = [_names_in(line, dialect) for line in candidates]
        fits = [_could_head(dialect, line, names) for line, names in zip(candidates, rows, strict=True)]
        has_units = len(rows) == 2 and _is_units_row(rows[1]) and not unit_stated_in(candidates[1])
        if has_units and fits[0] and len(rows[0]) >= len(rows[1]):
            return rows[0], ["" if is_missing(unit) else unit.strip("()[] ") for unit in rows[1]]
        if rows and fits[-1]:
            return rows[-1], []
    return [], []


def _up_to_header(lines: Sequence[str], dialect: Dialect) -> Sequence[str]:
    """The last two lines, not counting spoiled rows or a board's chatter below one that plainly is the header."""
    for end in range(len(lines), max(0, len(lines) - _MAX_LINES_BELOW_HEADER), -1):
        names = _names_in(lines[end - 1], dialect)
        is_plain = any(map(names_a_signal, names)) or (_is_units_row(names) and not any(map(is_value, names)))
        if is_plain and _could_head(dialect, lines[end - 1], names):
            return lines[max(0, end - 2) : end]
        if unit_stated_in(lines[end - 1]) or (len(names) >= dialect.width > 1 and not any(map(is_value, names))):
            break
    return lines[-2:]


def names_a_signal(cell: str) -> bool:
    return Channel(cell).is_ecg or Channel(cell).is_pulsatile or bool(voltage_unit_in(cell))


def _could_head(dialect: Dialect, line: str, names: Sequence[str]) -> bool:
    is_a_title = dialect.delimiter == WHITESPACE and len(names) > dialect.width
    return len(names) >= max(dialect.width - 1, 1) and not is_a_title and not _is_metadata(line, names)


def _names_in(line: str, dialect: Dialect) -> list[str]:
    line = re.sub(r"^\s*(#+|%|//)(?![,;\t])", "", line)
    if dialect.delimiter == WHITESPACE:
        # A unit in brackets belongs to the name before it, and names with spaces are set further apart.
        names = re.findall(r""""[^"]*"|'[^']*'|[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?|\S+""", line)
        for pattern in (r"\s{2,}|\t", "[,;]"):
            if len(names) != dialect.width and len(parts := re.split(pattern, line.strip())) == dialect.width:
                names = parts
        names = [trimmed(name) for name in names]
    else:
        names = dialect.cells(line)
    while names and not names[-1]:
        names.pop()
    return names


def _is_units_row(cells: Sequence[str]) -> bool:
    units = [cell.strip("()[] ") for cell in cells if not is_missing(cell)]
    return any(map(is_unit, units)) and not any(Channel(unit).is_ecg and not is_unit(unit) for unit in units)


def _is_metadata(line: str, cells: Sequence[str]) -> bool:
    """Whether a line is a key with its value, where a header might stand."""
    if _SIGNAL.fullmatch(line) and len(cells) == 1:
        return True
    has_figure = any(map(is_value, cells[1:])) or bool(rates_stated_in(line) or gain_stated_in(line))
    is_named = any(Channel(cell).is_ecg or Channel(cell).is_pulsatile for cell in cells)
    return not is_named and (bool(unit_stated_in(line)) or (has_figure and len(cells) <= 2))


def _signal_named_in(lines: Sequence[str]) -> str:
    """For a lone signal with no header, so that a pressure is known by its title too."""
    for line in reversed(lines):
        if match := _SIGNAL.fullmatch(line):
            return trimmed(match[1].rstrip(",;\t"))
    titles = [Channel(line.strip("#%/ ")) for line in lines[-3:] if not re.search(r"[:=]\s*\d", line)]
    return next((title.name for title in titles if title.is_pulsatile and "ecg" not in title.name.lower()), "")
