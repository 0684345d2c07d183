"""The three scales of Wang 2024: a beat's intervals, the beat, and the beat among its neighbours."""

from collections.abc import Iterable, Sequence
from math import log

import numpy as np

from edge.arrays import Floats32
from edge.dsp import RATE_HZ
from edge.dsp.beat_queue import BeatQueue, Spaced
from edge.dsp.ring import Ring
from edge.dsp.wavelet import denoise
from edge.monitor.feeds import Example
from edge.monitor.signal_path import SignalPath

BEAT_SAMPLES = 104  # the paper's 300 at 360 Hz
STRIP_SAMPLES = 3 * BEAT_SAMPLES
_LEAST_SWING_MV = 0.05
_RATE_BEATS = 32  # the running interval forgets over about this many


class ScalesFeed:
    def __init__(self) -> None:
        self._queue = BeatQueue(lookahead_s=(STRIP_SAMPLES / 2 + 1) / RATE_HZ)
        self._usual_s, self._beats = 0.0, 0

    def step(self, path: SignalPath, beats_s: Sequence[float]) -> Iterable[Example]:
        ready = self._queue.step(path.trace.count / RATE_HZ, beats_s)
        return [(beat.at_s, self._scales(path.trace, beat)) for beat in ready]

    def restart(self) -> None:
        self._queue.restart()
        self._beats = 0

    def _scales(self, trace: Ring, beat: Spaced) -> list[Floats32]:
        self._beats = min(self._beats + 1, _RATE_BEATS)
        self._usual_s += (beat.before_s - self._usual_s) / self._beats
        strip_mv = denoise(trace.span(round(beat.at_s * RATE_HZ) - STRIP_SAMPLES // 2, STRIP_SAMPLES))
        ratios = (beat.before_s, beat.after_s, beat.before_s / self._usual_s, beat.after_s / self._usual_s)
        intervals = np.array([log(ratio) for ratio in ratios], np.float32)
        return [intervals, _min_max(strip_mv[BEAT_SAMPLES : 2 * BEAT_SAMPLES]), _min_max(strip_mv)]


def _min_max(mv: Floats32) -> Floats32:
    lowest_mv = mv.min()
    scaled: Floats32 = (mv - lowest_mv) / max(mv.max() - lowest_mv, _LEAST_SWING_MV)
    return scaled
