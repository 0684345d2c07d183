"""Run by run, after `rxr`. A run is found if the other side has one of its kind within 150 ms of it."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from edge.annotations.marks import BXB_SYMBOLS, Marks, classes_of
from edge.annotations.matching import MATCH_S
from edge.scoring.share import Share

LONG = 6
KINDS = {"couplet": range(2, 3), "short_run": range(3, LONG), "long_run": range(LONG, LONG + 1)}


class _Side:
    """Fusion beats join a V run, and VF is a long one. AF and flutter are long S runs, and their beats are S."""

    def __init__(self, marks: Marks, aami: str, end_s: float) -> None:
        self._at_s, symbols = marks.beats()
        classes = np.array(list(classes_of(symbols, BXB_SYMBOLS)), str)
        if aami == "V":
            self._spells = marks.vf(end_s)
            self._is_member = np.isin(classes, ("V", "F"))
        else:
            self._spells = marks.rhythm("(AFIB", end_s) | marks.rhythm("(AFL", end_s)
            self._is_member = (classes == "S") | ((classes == "N") & self._spells.touch(self._at_s, self._at_s))

    def runs(self, from_s: float) -> Iterator[tuple[float, float, int]]:
        """The start and end of each, and its length up to `LONG`."""
        first = np.searchsorted(self._at_s, from_s)
        steps = [(t, is_in, 1) for t, is_in in zip(self._at_s[first:], self._is_member[first:], strict=True)]
        for start_s, end_s in self._spells.within(from_s, np.inf):
            steps += (start_s, True, LONG), (end_s, True, 0)
        for is_run, group in groupby(sorted(steps), key=lambda step: step[1]):
            if is_run:
                run = list(group)
                yield run[0][0], run[-1][0], min(LONG, sum(beats for *_, beats in run))

    def longest(self, start_s: float, end_s: float) -> int:
        window_s = start_s - MATCH_S, end_s + MATCH_S
        if self._spells.touch(*window_s):
            return LONG
        inside = self._is_member[slice(*np.searchsorted(self._at_s, window_s))]
        return max((len(list(run)) for is_run, run in groupby(inside) if is_run), default=0)


def run_shares(reference: Marks, test: Marks, aami: str, from_s: float, end_s: float) -> dict[str, Share]:
    """By `KINDS`, for the class V or S."""
    sides = _Side(reference, aami, end_s), _Side(test, aami, end_s)
    lengths = [
        [(beats, other.longest(start_s, stop_s)) for start_s, stop_s, beats in one.runs(from_s)]
        for one, other in (sides, sides[::-1])
    ]
    shares = {}
    for kind, span in KINDS.items():
        found, true = ([seen >= span.start for beats, seen in pairs if beats in span] for pairs in lengths)
        shares[kind] = Share(sum(found), len(found), sum(true), len(true))
    return shares
