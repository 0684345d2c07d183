"""Sets of time, such as all the moments at which an alarm was on."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from edge.arrays import Bools

Span = tuple[float, float]


class Spans:
    """In order, and apart: spans that come within `join_s` of each other are made one."""

    def __init__(self, spans: Iterable[Span] = (), join_s: float = 0.0) -> None:
        merged: list[Span] = []
        for start, end in sorted(spans):
            if merged and start <= merged[-1][1] + join_s:
                merged[-1] = merged[-1][0], max(end, merged[-1][1])
            else:
                merged.append((start, end))
        self._spans = merged
        # One more at the end of time, so that every search finds a span.
        self._starts, self._ends = np.array([*merged, (math.inf, math.inf)], dtype=float).T.copy()

    def __iter__(self) -> Iterator[Span]:
        return iter(self._spans)

    def __len__(self) -> int:
        return len(self._spans)

    def __or__(self, other: "Spans") -> "Spans":
        return Spans(chain(self, other))

    def __and__(self, other: "Spans") -> "Spans":
        return Spans(part for span in self for part in other.within(*span) if part[0] < part[1])

    def __sub__(self, other: "Spans") -> "Spans":
        return Spans(part for span in self for part in other.gaps(*span))

    @property
    def total_s(self) -> float:
        return sum(end - start for start, end in self)

    def touch(self, from_t: ArrayLike, to_t: ArrayLike) -> Bools:
        """For each stretch, whether any of it lies in a span."""
        touched: Bools = self._starts[np.searchsorted(self._ends, from_t)] <= np.asarray(to_t)
        return touched

    def within(self, from_t: float, to_t: float) -> "Spans":
        first, end = np.searchsorted(self._ends, from_t), np.searchsorted(self._starts, to_t, "right")
        return Spans((max(start, from_t), min(stop, to_t)) for start, stop in self._spans[first:end])

    def gaps(self, from_t: float, to_t: float) -> "Spans":
        """The rest of that stretch."""
        edges = [from_t, *chain.from_iterable(self.within(from_t, to_t)), to_t]
        return Spans((start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end)

    def widened(self, by_s: float) -> "Spans":
        return Spans((start - by_s, end + by_s) for start, end in self)
