"""The stretches of the trace in which there was no signal."""

import math
from collections import deque
from itertools import compress, pairwise

from edge.arrays import Floats32
from edge.block import Block
from edge.dsp import FRAMES_PER_S

KEPT_S = 30  # of the trace, for whoever asks


class Blanks:
    def __init__(self) -> None:
        self._spans: deque[tuple[int, int]] = deque(maxlen=KEPT_S * FRAMES_PER_S)

    def add(self, block: Block) -> None:
        first = block.trace.count - block.new_mv.size
        if block.lost:
            self._add(first, block.trace.count)
        elif True in (broken := block.frames["broken"].tolist()):
            ends = block.frames["drawn"].tolist()
            for start, end in compress(pairwise([first, *ends]), broken):
                self._add(start, end)

    def _add(self, first: int, end: int) -> None:
        if self._spans and self._spans[-1][1] == first:
            first = self._spans.pop()[0]
        self._spans.append((first, end))

    def erase(self, first: int, trace_mv: Floats32) -> Floats32:
        """Makes them NaN in a trace that starts at index `first`."""
        for start, end in reversed(self._spans):
            if end <= first:
                break
            trace_mv[max(start - first, 0) : end - first] = math.nan
        return trace_mv
