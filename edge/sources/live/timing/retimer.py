"""A Monitor's rate is fixed when it starts. A board that comes later, or drifts, is interpolated to it."""

import math

import numpy as np

from edge.sources.base import Gap, Samples, as_columns, length, side_by_side
from edge.sources.boards.decoder import Piece


class Retimer:
    def __init__(self) -> None:
        self._next = 0.0  # the place of the next output, in inputs from the start of the next piece
        self._last: Samples | None = None

    def convert(self, piece: Piece, step: float) -> Piece:
        """`step` is the board's rate over the Monitor's."""
        size = length([piece])
        if step == 1 or not size:
            self._next, self._last = 0.0, None
            return piece
        count = max(0, math.floor((size - 1 - self._next) / step) + 1)
        first, self._next = self._next, self._next + count * step - size
        if isinstance(piece, Gap):
            self._last = None
            return Gap(count)
        before, self._last = self._last or Samples(piece.mv[:1]), piece
        # A lead that was off has no last value to start from.
        start = np.where(before.lead_off, piece.mv[:1], before.mv[-1:])
        places, known = first + step * np.arange(count), as_columns(np.concatenate([start, piece.mv])).T
        return Samples(side_by_side([np.interp(places, np.arange(-1, size), mv) for mv in known]), piece.lead_off)
