"""Feeds `ctfnn` (Lin 2024): every 5 s, the last 10 s of unbroken signal."""

from collections.abc import Iterator, Sequence

import numpy as np

from edge.arrays import Floats, Floats32
from edge.beats.feeds import Example
from edge.block import Frame
from edge.dsp.baseline import Leveller
from edge.dsp.ring import Ring

RATE_HZ = 360
FRAGMENT_SAMPLES = 10 * RATE_HZ
HOP_SAMPLES = 5 * RATE_HZ
_FULL_SCALE_MV = 2.0


def squashed(level_mv: Floats | Floats32) -> Floats32:
    """Into -1..1, so that one spike cannot cost the P waves their share of int8."""
    unit: Floats32 = np.tanh(np.asarray(level_mv, np.float32) / np.float32(_FULL_SCALE_MV))
    return unit


class FragmentFeed:
    def __init__(self) -> None:
        Leveller(RATE_HZ, RATE_HZ)  # to compile
        self._trace = Ring(FRAGMENT_SAMPLES + HOP_SAMPLES)
        self._leveller: Leveller | None = None
        self._start = 0  # of the next fragment, in the trace
        self._origin_s = 0.0  # the time that index 0 of the trace stands for

    def step(self, frame: Frame, beats_s: Sequence[float]) -> Iterator[Example]:
        if self._leveller is None:
            self._leveller = Leveller(frame.fs, RATE_HZ)
            self._start = self._trace.count
            self._origin_s = frame.first_sample / frame.fs - self._start / RATE_HZ
        self._trace.push(self._leveller.push(frame.mv))
        if self._trace.count >= self._start + FRAGMENT_SAMPLES:
            start, self._start = self._start, self._start + HOP_SAMPLES
            yield self._origin_s + start / RATE_HZ, (squashed(self._trace.span(start, FRAGMENT_SAMPLES)),)

    def restart(self) -> None:
        self._leveller = None
