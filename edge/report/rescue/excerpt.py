"""A long stretch of a run's signal, at a low rate."""

from functools import cached_property, reduce

import numpy as np

from edge.arrays import Bools, Floats, Floats32
from edge.spans import Spans

RATE_HZ = 100  # no source is slower, so every bin gets a sample
_NEARLY_ALL = 0.9


class Excerpt:
    def __init__(self, from_t: float, to_t: float) -> None:
        self.from_t, self.to_t = from_t, to_t
        self._leads: list[Floats32] = []

    def paste(self, mv: Floats, start_t: float, fs: float) -> None:
        """Samples by leads. Paste them all before reading anything."""
        bins = np.rint((start_t - self.from_t + np.arange(len(mv)) / fs) * RATE_HZ).astype(int)
        self._leads = self._leads or [self._blank() for _ in mv.T]
        for lead, lead_mv in zip(self._leads, mv.T, strict=True):
            if (is_kept := (bins >= 0) & (bins < len(lead)) & np.isfinite(lead_mv)).any():
                filled, firsts, counts = np.unique(bins[is_kept], return_index=True, return_counts=True)
                lead[filled] = np.add.reduceat(lead_mv[is_kept], firsts) / counts

    def _blank(self) -> Floats32:
        return np.full(round((self.to_t - self.from_t) * RATE_HZ), np.nan, np.float32)

    @cached_property
    def mv(self) -> Floats32:
        """The first lead, unless it was off for long and another was not. NaN is where there was no signal."""
        seen = [np.isfinite(lead).sum() for lead in self._leads]
        fullest = (lead for lead, count in zip(self._leads, seen, strict=True) if count >= _NEARLY_ALL * max(seen))
        return next(fullest) if seen else self._blank()

    @property
    def gaps(self) -> Spans:
        """In every lead at once."""
        return spans_of(reduce(np.logical_and, map(np.isnan, self._leads or [self.mv])), self.from_t, 1 / RATE_HZ)

    def between(self, from_t: float, to_t: float) -> Floats32:
        return self.mv[max(0, round((from_t - self.from_t) * RATE_HZ)) : max(0, round((to_t - self.from_t) * RATE_HZ))]

    @property
    def present(self) -> Spans:
        return spans_of(np.isfinite(self.mv), self.from_t, 1 / RATE_HZ)


def spans_of(is_so: Bools, from_t: float, step_s: float) -> Spans:
    edges = from_t + step_s * np.flatnonzero(np.diff(is_so, prepend=False, append=False))
    return Spans(map(tuple, edges.round(2).reshape(-1, 2).tolist()))
