"""ADInstruments' LabChart: lines of `Key=` and a value for each channel, which come again before every block."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from edge.errors import InputError
from edge.sources.channels import Channel
from edge.sources.table.exports.base import HEADER_LINES, Export, cells_of, next_row
from edge.sources.table.stated import rates_stated_in

_ENTRY = re.compile(r'\s*"?([A-Z]\w+)="? *[\t;,]?(.*)')
_UNCONVERTED = ("", "*")


def describe(lines: Sequence[str], name: str) -> Export | None:
    at = next((at for at, line in enumerate(lines[:HEADER_LINES]) if re.match(r'\s*"?ChannelTitle=', line)), None)
    first_row = None if at is None else next_row(lines, at)
    if at is None or first_row is None:
        return None
    mark = re.search('="? *([\t;,])', lines[at])
    delimiter = mark[1] if mark else "\t"
    entries = {match[1]: match[2] for match in map(_ENTRY.fullmatch, lines[:first_row]) if match}

    def meaning(key: str, text: str) -> list[str]:
        """What must not change from block to block: of a range, that is only its unit."""
        cells = cells_of(text, delimiter)
        return [re.sub(r"^[-+\d.,\s]*", "", cell) for cell in cells] if key == "Range" else cells

    stated = {key: meaning(key, entries.get(key, "")) for key in ("Interval", "ChannelTitle", "Range", "UnitName")}
    channels = [
        Channel(title, range_unit if unit in _UNCONVERTED else unit)
        for title, range_unit, unit in zip_longest(*list(stated.values())[1:], fillvalue="")
    ]

    def as_row(line: str) -> str:
        entry = _ENTRY.fullmatch(line) if "=" in line else None
        if entry is None:
            return line.partition("#")[0]  # a comment follows the row that it marks
        if entry[1] in stated and meaning(entry[1], entry[2]) != stated[entry[1]]:
            raise InputError(f"{name} changes its {entry[1]} from one block to the next: export each block by itself")
        return ""

    times = len(cells_of(as_row(lines[first_row]), delimiter)) - len(channels)  # none, the time, or date and time
    columns = [Channel("time")] * times + channels
    return Export(first_row, columns, rates_stated_in(f"Interval={entries.get('Interval', '')}"), as_row=as_row)
