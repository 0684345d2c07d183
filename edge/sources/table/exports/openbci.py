"""The OpenBCI GUI: a counter, then the electrodes in microvolts, then other sensors and the computer's time."""

import re
from collections.abc import Sequence

from edge.sources.channels import Channel
from edge.sources.table.exports.base import HEADER_LINES, Export, cells_of, next_row
from edge.sources.table.stated import rates_stated_in

_OLD_INPUTS = 8  # where the header does not count them


def describe(lines: Sequence[str], name: str) -> Export | None:
    if not any(re.match(r"\W*OpenBCI Raw E[EX]G Data", line) for line in lines[:HEADER_LINES]):
        return None
    first_row = next_row(lines, 0)
    if first_row is None:
        return None
    above = lines[:first_row]
    titles = next((cells_of(line) for line in above if re.search("E[EX]G Channel", line)), None)
    if titles is None:  # before version 5
        count = re.search(r"Number of channels = (\d\d?)", "".join(above))
        titles = ["Sample Index", *(f"EXG Channel {n}" for n in range(int(count[1]) if count else _OLD_INPUTS))]
    return Export(first_row, list(map(_column, titles)), set().union(*map(rates_stated_in, above)))


def _column(title: str) -> Channel:
    """The GUI once called every input EEG, whatever was on it."""
    if re.match("E[EX]G Channel", title):
        return Channel(title.replace("EEG", "EXG"), "uV", title)
    return Channel(f"other: {title}" if title.startswith("Analog") else title, socket=title)
