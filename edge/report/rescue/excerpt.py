"""A long stretch of a run's signal, at a low rate."""

import numpy as np

from edge.arrays import Bools, Floats, Floats32
from edge.spans import Spans

RATE_HZ = 100  # no source is slower, so every bin gets a sample


class Excerpt:
    def __init__(self, from_t: float, to_t: float) -> None:
        self.from_t, self.to_t = from_t, to_t
        self.mv: Floats32 = np.full(round((to_t - from_t) * RATE_HZ), np.nan, np.float32)  # NaN where there was none

    def paste(self, mv: Floats, start_t: float, fs: float) -> None:
        bins = np.rint((start_t - self.from_t + np.arange(len(mv)) / fs) * RATE_HZ).astype(int)
        if (is_kept := (bins >= 0) & (bins < len(self.mv)) & np.isfinite(mv)).any():
            filled, firsts, counts = np.unique(bins[is_kept], return_index=True, return_counts=True)
            self.mv[filled] = np.add.reduceat(mv[is_kept], firsts) / counts

    def between(self, from_t: float, to_t: float) -> Floats32:
        return self.mv[max(0, round((from_t - self.from_t) * RATE_HZ)) : max(0, round((to_t - self.from_t) * RATE_HZ))]

    @property
    def present(self) -> Spans:
        return spans_of(np.isfinite(self.mv), self.from_t, 1 / RATE_HZ)


def spans_of(is_so: Bools, from_t: float, step_s: float) -> Spans:
    edges = from_t + step_s * np.flatnonzero(np.diff(is_so, prepend=False, append=False))
    return Spans(map(tuple, edges.round(2).reshape(-1, 2).tolist()))
