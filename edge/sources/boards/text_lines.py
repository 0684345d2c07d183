"""Which of the numbers in a sketch's lines are its leads, and which its clock."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from edge.sources.base import SourceOptions
from edge.sources.calibration import mv_per_unit
from edge.sources.channels import Channel
from edge.sources.leads import choose_leads
from edge.sources.sketch import TIME_LABEL, Row, unit_in_label

_SECONDS_PER_UNIT = {"ms": 1e-3, "millis": 1e-3, "us": 1e-6, "micros": 1e-6, "s": 1.0, "seconds": 1.0}


class Columns:
    """The meaning of each place in a line, from the first rows."""

    def __init__(
        self, name: str, names: Sequence[str], rows: Sequence[Row], options: SourceOptions, guess_clock: bool
    ) -> None:
        self.labels = rows[-1].labels
        series = list(zip(*(row.values for row in rows), strict=True))
        channels = [Channel(text, unit_in_label(text)) for text in names]
        named = [i for i, channel in enumerate(channels) if TIME_LABEL.search(channel.name) and not channel.is_ecg]
        guessed = [i for i, channel in enumerate(channels) if guess_clock and not channel.is_ecg and _rises(series[i])]
        clocks = (named + guessed) if len(names) > 1 else []
        self.doubtful_clocks = [i for i in clocks if i not in named]
        if not options.channels:
            places = [i for i in range(len(names)) if i not in clocks] or [len(names) - 1]
            if not any(names):  # constants are flags, or there to pin the plotter's axes
                places = [i for i in places if len(set(series[i])) > 1] or places
            # What is ruled out keeps its place, so that a message gives the right numbers.
            channels = [channel if i in places else Channel("marker") for i, channel in enumerate(channels)]
        self.leads = choose_leads(channels, replace(options, most_leads=1), name)  # the rest may be unconnected
        self.mv_per_unit = [mv_per_unit(channels[index].unit) for index in self.leads]
        self.hz = _rate_of(names[clocks[0]], series[clocks[0]]) if clocks else None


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
