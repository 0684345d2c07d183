"""What the default beat model sees of a beat: its shape and timing, beside the patient's own usual ones.

Nothing here depends on the lead's gain or polarity.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from edge.arrays import Floats32
from edge.beats import kin, likeness
from edge.beats.intervals import LONGEST_S, SHORTEST_S, TIMING_FEATURES, Intervals
from edge.beats.shapes import AFTER, BEAT_SAMPLES, BEFORE, MARGIN, MAX_SHIFT, QRS_END, Shapes, cut
from edge.dsp import RATE_HZ
from edge.dsp.trace import Trace

# Version 1 of this view ends before the kin's features and channels.
OWN_FEATURES = TIMING_FEATURES + likeness.FEATURES
OWN_CHANNELS = likeness.CHANNELS
FEATURES = OWN_FEATURES + kin.FEATURES
WAVES_SHAPE = (BEAT_SAMPLES, OWN_CHANNELS + kin.CHANNELS)

REPORT_DELAY_S = 0.5  # the next beat may have happened this recently and not be known yet
_AROUND_SAMPLES = 2 * RATE_HZ
_PADDED_SAMPLES = BEAT_SAMPLES + 2 * MARGIN
_QRS_ONLY_SAMPLES = QRS_END + 2 * MAX_SHIFT


class BeatViews:
    """A beat's view is ready once the next beat is known, or is overdue."""

    def __init__(self) -> None:
        self._padded = np.zeros(_PADDED_SAMPLES, dtype=np.float32)
        self._next = np.zeros(_QRS_ONLY_SAMPLES, dtype=np.float32)
        self._since_last = np.zeros(kin.TAIL_SAMPLES, dtype=np.float32)
        self._next_beat = np.zeros(BEAT_SAMPLES, dtype=np.float32)  # up to the end of its QRS
        self._waiting_s: deque[float] = deque()
        self.due = math.inf  # until the trace is this long, only a new beat can make a view ready
        self._forget()
        self._view(Trace(), -1.0, 1.0, None)  # compiles the kernels before the stream starts
        self._forget()

    def restart(self) -> None:
        """The signal was lost, and may now come from other electrodes."""
        self._shapes.doubt()
        self._last_s = -math.inf

    def step(self, trace: Trace, beats_s: Sequence[float]) -> list[tuple[float, tuple[Floats32, Floats32]]]:
        """Call on every frame with its new beats. Gives the time, waves and features of each beat that is ready."""
        if not beats_s and trace.count < self.due:
            return []
        waiting_s, ready = self._waiting_s, []
        waiting_s.extend(beats_s)
        while waiting_s:
            at_s, next_s = waiting_s[0], waiting_s[1] if len(waiting_s) > 1 else None
            patience_s = min(max(1.6 * self._intervals.usual_s, 1.2), 2.2)
            if next_s is None:
                needed = (at_s + patience_s + REPORT_DELAY_S) * RATE_HZ
            else:
                needed = max(at_s * RATE_HZ + AFTER + MARGIN, next_s * RATE_HZ + QRS_END - BEFORE + MAX_SHIFT) + 3
            if trace.count < needed:
                self.due = needed
                break
            waiting_s.popleft()
            self.due = math.inf
            after_s = patience_s if next_s is None else min(max(next_s - at_s, SHORTEST_S), patience_s)
            ready.append((at_s, self._view(trace, at_s, after_s, next_s)))
        return ready

    def _forget(self) -> None:
        self._shapes, self._intervals = Shapes(), Intervals()
        self._likeness, self._kin = likeness.Likeness(), kin.Kin()
        self._last_s = -math.inf
        self._last_mark = 0.0  # in samples, lined up with the dominant beat
        self._last_likeness = 1.0
        self._last_dominant = False

    def _view(self, trace: Trace, at_s: float, after_s: float, next_s: float | None) -> tuple[Floats32, Floats32]:
        shapes, intervals, padded = self._shapes, self._intervals, self._padded
        follows = at_s - self._last_s < 2 * LONGEST_S
        before_s = min(max(at_s - self._last_s, SHORTEST_S), LONGEST_S) if follows else after_s
        early = intervals.is_early(before_s)
        _read(trace, at_s * RATE_HZ - BEFORE - MARGIN, padded)
        own, dominant = shapes.learn(padded, before_s, after_s, early)

        waves, features = np.empty(WAVES_SHAPE, np.float32), np.empty(len(FEATURES), np.float32)
        intervals.describe(before_s, after_s, features)
        following, around = self._read_next(trace, next_s), trace.last(_AROUND_SAMPLES)
        alike, shift = self._likeness.view(shapes, own, dominant, early, padded, following, around, waves, features)

        mark = at_s * RATE_HZ + shift
        usual_s = intervals.usual_s if intervals.known else before_s
        aligned_s = min(max((mark - self._last_mark) / RATE_HZ, SHORTEST_S), LONGEST_S) if follows else before_s
        place = kin.Place(aligned_s, after_s, usual_s, own == dominant, follows and self._last_likeness > 0.85)
        if place.follows_dominant:
            _read(trace, self._last_mark, self._since_last[: int(before_s * RATE_HZ) + 8])
        beat = self._likeness.beat
        self._kin.view(beat, shapes.waves[dominant], self._since_last, self._next_beat, place, waves, features)
        if follows:
            intervals.add(before_s, own == dominant and self._last_dominant)
        self._last_s, self._last_mark, self._last_likeness, self._last_dominant = at_s, mark, alike, own == dominant
        return waves, np.tanh(features)

    def _read_next(self, trace: Trace, next_s: float | None) -> Floats32:
        if next_s is None:
            self._next_beat[:] = 0
            return self._next[:0]
        _read(trace, next_s * RATE_HZ - BEFORE - MAX_SHIFT, self._next)
        self._next_beat[:QRS_END] = self._next[MAX_SHIFT:-MAX_SHIFT]
        return self._next


def _read(trace: Trace, start: float, out: Floats32) -> None:
    first = math.floor(start)
    cut(trace.span(first - 1, out.size + 3), 1 + start - first, out)
