"""Window reference marks: where each 1.2 s window starts (Mjahad 2025)."""

from collections import deque

import numpy as np

from edge.block import Block
from edge.dsp import RATE_HZ
from edge.dsp.trace import Trace
from edge.shock.pwv import WINDOW_SAMPLES

MIN_SPACING = 63  # 0.5 s
MAX_SPACING = 150  # 1.2 s


class WindowMarks:
    """Each mark falls 0.5 to 1.2 s after the last: on the first R peak there, or else on the largest swing.

    So windows keep coming during VF and asystole. A mark is chosen when the earliest window that it could start is
    complete, which leaves the beat detector half a second to report.
    """

    def __init__(self) -> None:
        self._peaks_s: deque[float] = deque(maxlen=16)
        self._mark = -MIN_SPACING
        self._is_chosen = False  # the mark is that of a window that is not yet complete

    def starts(self, block: Block) -> list[tuple[int, int]]:
        """For each window that the block completes, the row that does so and the window's index in the trace."""
        found = []
        for row, drawn in enumerate(block.frames["drawn"].tolist()):
            if row in block.peaks_s:
                self._peaks_s += block.peaks_s[row]
            if not self._is_chosen and drawn >= self._mark + MIN_SPACING + WINDOW_SAMPLES:
                self._mark = self._choose(block.trace, self._mark + MIN_SPACING, self._mark + MAX_SPACING)
                self._is_chosen = True
            if self._is_chosen and drawn >= self._mark + WINDOW_SAMPLES:
                self._is_chosen = False
                found += [(row, self._mark)]
        return found

    def _choose(self, trace: Trace, first: int, last: int) -> int:
        for at_s in self._peaks_s:
            if at_s * RATE_HZ > first - 1 and first <= (peak := round(at_s * RATE_HZ)) <= last:
                return peak
        return first + int(np.abs(trace.span(first, last + 1 - first)).argmax())
