"""Counts and patterns in a sequence of AAMI beat labels, as a Holter report lists them."""

import re
from collections import Counter
from dataclasses import dataclass

from edge.sinks.trend import BREAK

CLASS_TITLES = {"N": "Normal", "S": "Supraventricular", "V": "Ventricular", "F": "Fusion", "Q": "Paced or unknown"}


@dataclass(frozen=True, slots=True)
class Ectopy:
    """All but `counts` is about ventricular beats."""

    counts: Counter[str]
    isolated: int
    couplets: int
    runs: int  # of three or more
    longest_run: int
    bigeminy: int  # stretches in which every second beat is one, three times or more
    trigeminy: int


def count_ectopy(labels: str) -> Ectopy | None:
    """None if no beat was labelled. No pattern reaches across a `BREAK`."""
    counts = Counter(labels.replace(BREAK, ""))
    if not counts:
        return None
    lengths = Counter(map(len, re.findall("V+", labels)))
    return Ectopy(
        counts,
        isolated=lengths[1],
        couplets=lengths[2],
        runs=sum(count for length, count in lengths.items() if length >= 3),
        longest_run=max((length for length in lengths if length >= 3), default=0),
        bigeminy=len(re.findall("(?<!V)V(?:[NSQ]V(?!V)){2,}", labels)),
        trigeminy=len(re.findall("(?<!V)V(?:[NSQ]{2}V(?!V)){2,}", labels)),
    )
