"""The three scales of Wang 2024: a beat's intervals, the beat, and the beat among its neighbours."""

from collections.abc import Iterable, Sequence
from math import isnan, log

import numpy as np

from edge.arrays import Floats32
from edge.beats.feeds import Example
from edge.block import Frame
from edge.dsp import RATE_HZ
from edge.dsp.trace import Trace
from edge.papers.beat_queue import BeatQueue, Spaced
from edge.papers.level_trace import LevelTrace
from edge.papers.wang.wavelet import denoise

BEAT_SAMPLES = 104  # the paper's 300 at 360 Hz
STRIP_SAMPLES = 3 * BEAT_SAMPLES
_LEAST_SWING_MV = 0.05
_RATE_BEATS = 32  # the running interval forgets over about this many


class ScalesFeed:
    def __init__(self) -> None:
        self._queue = BeatQueue(lookahead_s=(STRIP_SAMPLES / 2 + 1) / RATE_HZ)
        self._level = LevelTrace()
        self._usual_s, self._beats = 0.0, 0

    def step(self, frame: Frame, beats_s: Sequence[float]) -> Iterable[Example]:
        self._level.push(frame)  # it runs behind the trace, so it says when a beat is ready
        return [(beat.at_s, self._scales(frame.trace, beat)) for beat in self._queue.step(self._level.now_s, beats_s)]

    def restart(self) -> None:
        self._queue.restart()
        self._beats = 0

    def _scales(self, trace: Trace, beat: Spaced) -> list[Floats32]:
        strip_mv = denoise(trace.span(round(beat.at_s * RATE_HZ) - STRIP_SAMPLES // 2, STRIP_SAMPLES))
        return [self._intervals(beat), _min_max(strip_mv[BEAT_SAMPLES : 2 * BEAT_SAMPLES]), _min_max(strip_mv)]

    def _intervals(self, beat: Spaced) -> Floats32:
        """RR before and after, alone and against the running one; then PR, QRS, QT and ST, or 0 for a missing wave."""
        self._beats = min(self._beats + 1, _RATE_BEATS)
        self._usual_s += (beat.before_s - self._usual_s) / self._beats
        rr = [
            log(interval_s / unit_s) for unit_s in (1.0, self._usual_s) for interval_s in (beat.before_s, beat.after_s)
        ]
        waves = self._level.waves(beat)
        # Each over a long one of its kind, because they share one int8 scale.
        shares = (waves.pr_s / 0.2, waves.qrs_s / 0.12, waves.qt_s / 0.4, (waves.t_onset - waves.qrs_end) / 0.15)
        return np.array([*rr, *(0.0 if isnan(share) else share for share in shares)], np.float32)


def _min_max(mv: Floats32) -> Floats32:
    lowest_mv = mv.min()
    scaled: Floats32 = (mv - lowest_mv) / max(mv.max() - lowest_mv, _LEAST_SWING_MV)
    return scaled
