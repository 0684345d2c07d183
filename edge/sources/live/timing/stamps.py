"""Losses by a stream's own time stamps, where those can show them.

Many outlets stamp a sample when they push it, so that their stamps jump and bunch though nothing is lost. Only stamps
that have kept to a grid for a while are believed.
"""

import numpy as np

from edge.arrays import Floats

PROOF_S = 2.0
_SLACK = 0.02  # of a step
_LATE_S = 2.0  # by which a loss may exceed the silence that we saw, since samples queue
_WARY_S = 60.0


class Stamps:
    def __init__(self, hz: float) -> None:
        self._hz = hz
        self._last: tuple[float, float] | None = None  # by the stream's clock, and by ours
        self._owed_s = PROOF_S  # of stamps on the grid, before they are believed

    def lost_before(self, stamps_s: Floats, at_s: float) -> Floats | None:
        """How many samples were lost before each of these; None if their stamps cannot tell."""
        before, self._last = self._last, (float(stamps_s[-1]), at_s)
        if before is None or not np.isfinite([before[0], *stamps_s]).all():
            return None
        steps = np.diff(stamps_s, prepend=before[0]) * self._hz
        lost = np.rint(steps) - 1
        is_on_grid = np.all((lost >= 0) & (np.abs(steps - 1 - lost) <= _SLACK * steps))
        if not is_on_grid or lost.sum() / self._hz > at_s - before[1] + _LATE_S:
            self._owed_s = _WARY_S
        elif self._owed_s <= 0:
            return lost
        self._owed_s -= len(steps) / self._hz
        return None
