"""What a line from a sketch says, and which of its numbers is the ECG."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from edge.sources.calibration import mv_per_unit
from edge.sources.channels import Channel, choose_channel

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_FIELD = re.compile(rf"(?:>?([^\W\d][\w ()\[\]]*?) *[:=][ \t]*)?({_NUMBER})(?: ?([muµμ]?V))?(?:[,; \t]+|$)")
_TIME = re.compile(r"(?i)(?:^|[^a-z])(?:t|time|timestamp|ms|us|millis|micros|seconds?|index|counter|seq)(?![a-z])")
_SECONDS_PER_UNIT = {"ms": 1e-3, "millis": 1e-3, "us": 1e-6, "micros": 1e-6, "s": 1.0, "seconds": 1.0}
_LEAD_OFF = re.compile(r"(?i)!|leads?[ _-]?off\W*")
_MAX_MAGNITUDE = 1e15


class Row(NamedTuple):
    labels: tuple[str, ...]  # "" where a number has none
    values: tuple[float, ...]


def is_lead_off(line: str) -> bool:
    return bool(_LEAD_OFF.fullmatch(line))


def parse_row(line: str) -> Row | None:
    """Numbers, bare or as `label:value`, between commas, semicolons, tabs or spaces."""
    if ";" in line:
        line = line.replace(",", ".")
    labels, values, at = [], [], 0
    while at < len(line):
        field = _FIELD.match(line, at)
        if not field or abs(float(field[2])) > _MAX_MAGNITUDE:
            return None
        labels.append(f"{field[1] or ''} {field[3] or ''}".strip())
        values.append(float(field[2]))
        at = field.end()
    return Row(tuple(labels), tuple(values)) if values else None


class Columns:
    """The meaning of each place in a line, from the first rows."""

    def __init__(
        self, name: str, names: Sequence[str], rows: Sequence[Row], wanted: str | None, guess_clock: bool
    ) -> None:
        self.labels = rows[-1].labels
        series = list(zip(*(row.values for row in rows), strict=True))
        channels = [Channel(text, _unit_in(text)) for text in names]
        named = [i for i, channel in enumerate(channels) if _TIME.search(channel.name) and not channel.is_ecg]
        guessed = [i for i, channel in enumerate(channels) if guess_clock and not channel.is_ecg and _rises(series[i])]
        clocks = (named + guessed) if len(names) > 1 else []
        self.doubtful_clocks = [i for i in clocks if i not in named]
        if wanted is not None:
            self.ecg = choose_channel(channels, wanted, name)
        else:
            places = [i for i in range(len(names)) if i not in clocks] or [len(names) - 1]
            if not any(names):  # constants are flags, or there to pin the plotter's axes
                places = [i for i in places if len(set(series[i])) > 1] or places
            # What is ruled out keeps its place, so that a message gives the right numbers.
            channels = [channel if i in places else Channel("marker") for i, channel in enumerate(channels)]
            self.ecg = choose_channel(channels, None, name)
        self.mv_per_unit = mv_per_unit(channels[self.ecg].unit)
        self.hz = _rate_of(names[clocks[0]], series[clocks[0]]) if clocks else None


def column_names(heading: str, line: str, row: Row) -> tuple[str, ...]:
    """The row's own labels; or those in the last text above it, if that is laid out like the row and so no banner."""
    separator = next((mark for mark in ";,\t" if mark in line), None)
    count = len(row.labels)
    names = tuple(name.strip(' "#') for name in (heading.split(separator) if count > 1 else [heading]))
    is_heading = len(names) == count and "\ufffd" not in heading and (count > 1 or _unit_in(heading))
    return names if is_heading and not any(row.labels) else row.labels


def may_hold_ecg(row: Row) -> bool:
    return any(Channel(label).may_be_ecg and not _TIME.search(label) for label in row.labels)


def _unit_in(name: str) -> str:
    last = re.search(r"(?:^|[ _(\[])([^\W\d_]+)[)\]]?$", name)
    return last[1] if last and mv_per_unit(last[1]) else ""


def _rises(values: Sequence[float]) -> bool:
    """Like a clock or a counter, which may wrap once."""
    steps = [later - earlier for earlier, later in pairwise(values)]
    return sum(step < 0 for step in steps) <= 1 and sum(step > 0 for step in steps) > 0.7 * len(steps)


def _rate_of(name: str, times: Sequence[float]) -> float | None:
    """Only from a clock that names its unit and ticks evenly: a few rounded stamps would give a wrong rate."""
    words = re.findall(r"[a-z]+", name.casefold())
    unit_s = _SECONDS_PER_UNIT.get(words[-1]) if words else None
    steps = [later - earlier for earlier, later in pairwise(times)]
    if unit_s is None or min(steps) <= 0 or max(steps) > 1.05 * min(steps):
        return None
    return round(len(steps) / (sum(steps) * unit_s), 1)
