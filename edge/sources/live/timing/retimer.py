"""A Monitor's rate is fixed when it starts. A board that comes later, or drifts, is interpolated to it."""

import math

import numpy as np

from edge.sources.base import Gap, Samples, length
from edge.sources.boards.decoder import Piece


class Retimer:
    def __init__(self) -> None:
        self._next = 0.0  # the place of the next output, in inputs from the start of the next piece
        self._last_mv: float | None = None

    def convert(self, piece: Piece, step: float) -> Piece:
        """`step` is the board's rate over the Monitor's."""
        size = length([piece])
        if step == 1 or not size:
            self._next, self._last_mv = 0.0, None
            return piece
        count = max(0, math.floor((size - 1 - self._next) / step) + 1)
        first, self._next = self._next, self._next + count * step - size
        if isinstance(piece, Gap):
            self._last_mv = None
            return Gap(count)
        known = np.concatenate([piece.mv[:1] if self._last_mv is None else [self._last_mv], piece.mv])
        self._last_mv = None if piece.lead_off else piece.mv[-1]
        return Samples(np.interp(first + step * np.arange(count), np.arange(-1, size), known), piece.lead_off)
