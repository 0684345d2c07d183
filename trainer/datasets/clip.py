"""A stretch of one lead, recorded or made up, with what is known about it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats


@dataclass(frozen=True)
class Clip:
    fs: float
    mv: Floats
    beats_s: Floats = field(default_factory=lambda: np.empty(0))
    narrow: bool = False  # every beat is a normal one
    labels: NDArray[Any] = field(default_factory=lambda: np.empty(0, np.uint8))  # of each sample, in a task's own code
    record: str = ""  # the id of the record that it came from

    @property
    def t(self) -> Floats:
        return np.arange(self.mv.size) / self.fs

    @property
    def swing_mv(self) -> float:
        """The usual size of a QRS, from peak to peak."""
        around = (self.beats_s[:, None] * self.fs).astype(int) + np.arange(-int(0.06 * self.fs), int(0.06 * self.fs))
        return float(np.median(np.ptp(self.mv.take(around, mode="clip"), axis=1))) if self.beats_s.size else 0.0
