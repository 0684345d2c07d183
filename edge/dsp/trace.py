"""The recent past of the filtered signal, as a value."""

from dataclasses import dataclass, field

import numpy as np

from edge.arrays import Floats, Floats32

KEPT_SAMPLES = 4096  # 33 s


@dataclass(frozen=True, slots=True)
class Trace:
    """The samples up to index `count`, of which index i is the moment i / 125 s. Before the start it reads as zeros."""

    mv: Floats32 = field(default_factory=lambda: np.zeros(KEPT_SAMPLES, np.float32))
    count: int = 0

    def extended(self, new_mv: Floats | Floats32) -> "Trace":
        """It holds all the new samples, and KEPT_SAMPLES before them."""
        return Trace(np.concatenate((self.mv[-KEPT_SAMPLES:], new_mv), dtype=np.float32), self.count + new_mv.size)

    def span(self, start: int, length: int) -> Floats32:
        place = start - self.count + self.mv.size
        if place < 0 or start + length > self.count:
            raise IndexError(f"samples {start} to {start + length} are not among the last {self.mv.size}")
        return self.mv[place : place + length]

    def last(self, length: int) -> Floats32:
        if length > self.mv.size:
            raise IndexError(f"only the last {self.mv.size} samples are kept, not {length}")
        return self.mv[self.mv.size - length :]
