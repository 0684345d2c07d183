"""One JSON value a line, as a sketch or a logger prints them."""

import json
import re
from collections.abc import Sequence
from typing import Any

from edge.sources.table.dialect import sample_of
from edge.sources.table.exports.base import Export
from edge.sources.table.nested.tabulator import SAMPLE_ENTRIES, Tabulator

_LINE = re.compile(r"[\s\x1e]*(?:\d\d?:\d\d:\d\d[.,:]\d{3} ?-> ?)?([\[{].*[\]}])\s*")  # with the Arduino IDE's stamp
LAST_COMMA = re.compile(r",(?=\s*[\]}])")  # which a sketch's loop prints after the last sample too
_FIRST_ENTRIES = 50  # where a line may give the rate and the unit


def describe(lines: Sequence[str], name: str) -> Export | None:
    last = sample_of(lines)
    if sum(parsed(line) is not None for line in last) <= len(last) / 2:
        return None
    first_row = next(at for at, line in enumerate(lines) if parsed(line) is not None)
    rest = lines[first_row + _FIRST_ENTRIES :]
    sample = [*lines[first_row : first_row + _FIRST_ENTRIES], *rest[_FIRST_ENTRIES - SAMPLE_ENTRIES :]]
    entries = [entry for entry in map(parsed, sample) if entry is not None]
    return Tabulator(entries, name, lines[:first_row]).export(first_row, parsed)


def parsed(line: str) -> Any:
    """The object or list, or None. MicroPython prints a dictionary with single quotes."""
    found = _LINE.fullmatch(line)
    if not found:
        return None
    try:
        return json.loads(LAST_COMMA.sub("", found[1] if '"' in found[1] else found[1].replace("'", '"')))
    except (ValueError, RecursionError):
        return None
