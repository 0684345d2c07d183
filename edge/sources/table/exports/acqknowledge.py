"""BIOPAC's AcqKnowledge and Student Lab: the interval, a name and a unit for each channel, headings, and counts."""

import re
from collections.abc import Sequence

from edge.sources.channels import Channel
from edge.sources.table.exports.base import HEADER_LINES, Export, cells_of, delimiter_in
from edge.sources.table.stated import rates_stated_in

_INTERVAL = re.compile(r"\W*(\d[\d.,]*(?:[eE][-+]?\d+)? ?\w*sec)/sample")
_CHANNELS = re.compile(r"\W*(\d{1,3}) channels?\b")
# A spreadsheet gives the counts the format of the samples below them.
_COUNT = re.compile(r"(\d+( samples)?|[1-9]\d*([.,\s]\d{3})*([.,]0+)?|[1-9][.,]\d+[eE]\+\d*[1-9])?")


def describe(lines: Sequence[str], name: str) -> Export | None:
    for at, line in enumerate(lines[: min(HEADER_LINES, len(lines) - 1)]):
        if (interval := _INTERVAL.match(line)) and (count := _CHANNELS.match(lines[at + 1])):
            break
    else:
        return None
    end = at + 2 + 2 * int(count[1])
    if len(lines) < end + 2:
        return None
    texts = [line.strip(' \t,;"') for line in lines[at + 2 : end]]
    headings = cells_of(lines[end]) if re.search(r"CH\d", lines[end]) else []
    times = max(0, len(headings) - int(count[1]))
    sockets = headings[times:] + [""] * int(count[1])
    columns = [Channel("time")] * times + [
        Channel(*each) for each in zip(texts[::2], texts[1::2], sockets, strict=False)
    ]
    if headings:
        end += 1 + all(map(_COUNT.fullmatch, cells_of(lines[end + 1], delimiter_in(lines[end] + lines[end + 1]))))
    return Export(end, columns, rates_stated_in(f"Interval={interval[1]}"), is_timed=False)
