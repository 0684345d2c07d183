"""Beat images for Fuzz-ClustNet, cut at the monitor's own R peaks or at those of Christov's detector."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from edge.beats.feeds import Example, Feed
from edge.block import Frame
from edge.dsp import RATE_HZ
from edge.papers.beat_queue import BeatQueue
from edge.papers.kumar.beat_image import CURVE_POINTS, cut_beat, draw_beats
from edge.papers.kumar.christov import ChristovDetector

_SAME_BEAT_S = 0.15


class CurveFeed:
    """Each beat's curve. The trainer keeps these, and draws them when it needs them."""

    def __init__(self) -> None:
        self._queue = BeatQueue()

    def step(self, frame: Frame, beats_s: Sequence[float]) -> Iterable[Example]:
        ready = self._queue.step(frame.trace.count / RATE_HZ, beats_s)
        return [(beat.at_s, [cut_beat(frame.trace, beat)]) for beat in ready]

    def restart(self) -> None:
        self._queue.restart()


class ChristovCurveFeed:
    """Findings are about the monitor's beats, so a beat gets a curve only if both detectors found it."""

    def __init__(self) -> None:
        self._curves = CurveFeed()
        self._detector = ChristovDetector()
        self._first = self._taken = 0  # indexes of the trace: where the detector began, and how far it has read
        self._own_s: deque[float] = deque(maxlen=32)

    def step(self, frame: Frame, beats_s: Sequence[float]) -> Iterator[Example]:
        self._own_s.extend(beats_s)
        new_mv, self._taken = frame.trace.last(frame.trace.count - self._taken), frame.trace.count
        peaks_s = [self._first / RATE_HZ + at_s for at_s in self._detector.push(new_mv)]
        for peak_s, curve in self._curves.step(frame, peaks_s):
            while self._own_s and self._own_s[0] < peak_s - _SAME_BEAT_S:
                self._own_s.popleft()
            if self._own_s and self._own_s[0] <= peak_s + _SAME_BEAT_S:
                yield self._own_s.popleft(), curve

    def restart(self) -> None:
        self._curves.restart()
        self._detector, self._first = ChristovDetector(), self._taken


class ImageFeed:
    curves: type[Feed] = CurveFeed

    def __init__(self) -> None:
        self._curves = self.curves()
        draw_beats(np.zeros((1, CURVE_POINTS), np.float32))

    def step(self, frame: Frame, beats_s: Sequence[float]) -> Iterable[Example]:
        return [(at_s, [draw_beats(curve[None])[0]]) for at_s, (curve,) in self._curves.step(frame, beats_s)]

    def restart(self) -> None:
        self._curves.restart()


class ChristovImageFeed(ImageFeed):
    curves = ChristovCurveFeed
