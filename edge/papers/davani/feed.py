"""Feeds `polar`. A beat's finding comes about 1.5 s after it, or once the next beat is known."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from edge.arrays import Floats
from edge.beats import waves
from edge.beats.feeds import Example
from edge.block import Frame
from edge.dsp.ring import Ring
from edge.papers.beat_queue import BeatQueue, Spaced
from edge.papers.davani import polar
from edge.papers.level_trace import LevelTrace

MEAN_OF_INTERVALS = 32
_SHORTEST_S = 0.1
_STRIDE = waves.RATE_HZ // polar.RATE_HZ
_LOOKAHEAD_S = (polar.SEGMENT_SAMPLES - polar.BEAT_INDEX + 1) / polar.RATE_HZ


def segment_at(trace: Ring, at_s: float) -> Floats:
    """The segment about a beat, from a trace at the delineator's rate."""
    fine_mv = trace.span(round(at_s * waves.RATE_HZ) - _STRIDE * polar.BEAT_INDEX, _STRIDE * polar.SEGMENT_SAMPLES)
    return (fine_mv[::2] + fine_mv[1::2]).astype(np.float64) / 2


class CycleFeed:
    """Gives the two cycles in place of their image, which is 85 times the size. The trainer keeps these."""

    def __init__(self) -> None:
        self._trace = LevelTrace()
        self._queue = BeatQueue(_LOOKAHEAD_S)
        self._intervals_s: deque[float] = deque(maxlen=MEAN_OF_INTERVALS)
        polar.best_period(np.zeros(polar.SEGMENT_SAMPLES))  # to compile

    def step(self, frame: Frame, beats_s: Sequence[float]) -> Iterator[Example]:
        self._trace.push(frame)
        for beat in self._queue.step(self._trace.now_s, beats_s):
            yield self._example(beat)

    def restart(self) -> None:
        self._queue.restart()
        self._intervals_s.clear()

    def _example(self, beat: Spaced) -> Example:
        before_s, after_s = max(beat.before_s, _SHORTEST_S), max(beat.after_s, _SHORTEST_S)
        self._intervals_s.append(before_s)
        found = self._trace.waves(beat)
        intervals = polar.intervals(before_s, after_s, sum(self._intervals_s) / len(self._intervals_s), found)
        segment_mv = segment_at(self._trace.ring, beat.at_s)
        return beat.at_s, (polar.cycles(segment_mv, polar.best_period(segment_mv)), intervals)


class PolarFeed(CycleFeed):
    def __init__(self) -> None:
        super().__init__()
        polar.polar_image(np.zeros((2, polar.ANGLES), np.float32))  # to compile

    def _example(self, beat: Spaced) -> Example:
        at_s, (cycles, intervals) = super()._example(beat)
        return at_s, (polar.polar_image(cycles), intervals)
