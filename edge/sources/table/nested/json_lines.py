"""One JSON value a line, as a sketch or a logger prints them."""

import json
import re
from collections.abc import Sequence
from typing import Any

from edge.sources.sketch import is_lead_off
from edge.sources.table.cells import LEAD_OFF
from edge.sources.table.dialect import is_blank, is_comment, sample_of
from edge.sources.table.exports.base import Export
from edge.sources.table.nested.tabulator import SAMPLE_ENTRIES, Tabulator

_LINE = re.compile(r"[\s\x1e]*(?:\d\d?:\d\d:\d\d[.,:]\d{3} ?-> ?)?([\[{].*[\]}])\s*")  # with the Arduino IDE's stamp
_FIRST_ENTRIES = 50  # where a line may give the rate and the unit


def describe(lines: Sequence[str], name: str) -> Export | None:
    last = sample_of(lines)
    if sum(parsed(line) is not None for line in last) <= len(last) / 2:
        return None
    first_row = next(at for at, line in enumerate(lines) if parsed(line) is not None)
    rest = lines[first_row + _FIRST_ENTRIES :]
    sample = [*lines[first_row : first_row + _FIRST_ENTRIES], *rest[_FIRST_ENTRIES - SAMPLE_ENTRIES :]]
    entries = [entry for entry in map(parsed, sample) if entry is not None]
    return Tabulator(entries, name, lines[:first_row]).export(first_row, _entry)


def parsed(line: str) -> Any:
    """The object or list, or None. MicroPython prints a dictionary with single quotes."""
    found = _LINE.fullmatch(line)
    try:
        return json.loads(found[1] if '"' in found[1] else found[1].replace("'", '"')) if found else None
    except (ValueError, RecursionError):
        return None


def _entry(line: str) -> Any:
    entry = parsed(line)
    if entry is not None:
        return entry
    if is_blank(line) or is_comment(line):
        return ""
    return LEAD_OFF if is_lead_off(line.strip()) else "damaged JSON: " + " ".join(line.split())
