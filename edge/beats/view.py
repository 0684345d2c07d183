"""What the default beat model sees of a beat: its shape and timing, beside the patient's own usual ones.

Nothing here depends on the lead's gain or polarity.
"""

import math
from collections.abc import Sequence

import numpy as np

from edge.arrays import Floats32
from edge.beats import family, intervals, likeness
from edge.beats.family import TAIL_SAMPLES, describe_family
from edge.beats.intervals import LONGEST_S, SHORTEST_S, add_interval, describe_timing, is_early
from edge.beats.likeness import describe_likeness
from edge.beats.shapes import AFTER, BEAT_SAMPLES, BEFORE, MARGIN, MAX_SHIFT, QRS_END, cut, learn_shape
from edge.beats.store import BeatStore, empty_store
from edge.dsp import RATE_HZ
from edge.dsp.jit import kernel
from edge.dsp.trace import Trace

FEATURES = intervals.TIMING_FEATURES + likeness.FEATURES + family.FEATURES
WAVES_SHAPE = (BEAT_SAMPLES, likeness.CHANNELS + family.CHANNELS)

REPORT_DELAY_S = 0.5  # the next beat may have happened this recently and not be known yet
_AROUND_SAMPLES = 2 * RATE_HZ
_FEATURE_COUNT = len(FEATURES)
_NO_BEAT = math.inf

View = tuple[Floats32, Floats32]  # the waves and the features


class BeatViews:
    """A beat's view is ready once the next beat is known, or is overdue."""

    def __init__(self) -> None:
        self.due = math.inf  # until the trace is this long, only a new beat can make a view ready
        self._store = empty_store()
        self._waiting_s: list[float] = []
        inputs = np.empty(WAVES_SHAPE, np.float32), np.empty(_FEATURE_COUNT, np.float32)
        self._patience_s = _view(empty_store(), Trace().mv, 0, -1.0, 1.0, _NO_BEAT, inputs)  # this also compiles it

    def restart(self) -> None:
        """The signal was lost, and may now come from other electrodes."""
        self._store.doubt()

    def hold(self, beats_s: Sequence[float]) -> None:
        """Takes new beats, and leaves their work to the next `step`."""
        if beats_s:
            self._waiting_s, self.due = [*self._waiting_s, *beats_s], 0

    def step(self, trace: Trace, beats_s: Sequence[float]) -> list[tuple[float, View]]:
        """Call with all new beats, and when `due`. Gives the time, waves and features of each beat that is ready."""
        waiting_s, ready = [*self._waiting_s, *beats_s], []
        self.due = math.inf
        while waiting_s:
            at_s, next_s, *_ = *waiting_s, _NO_BEAT
            if next_s == _NO_BEAT:
                needed = (at_s + self._patience_s + REPORT_DELAY_S) * RATE_HZ
            else:
                needed = max(at_s * RATE_HZ + AFTER + MARGIN, next_s * RATE_HZ + QRS_END - BEFORE + MAX_SHIFT) + 3
            if trace.count < needed:
                self.due = needed
                break
            del waiting_s[0]
            inputs = np.empty(WAVES_SHAPE, np.float32), np.empty(_FEATURE_COUNT, np.float32)
            self._patience_s = _view(self._store, trace.mv, trace.count, at_s, self._patience_s, next_s, inputs)
            ready += [(at_s, inputs)]
        self._waiting_s = waiting_s
        return ready


@kernel
def _read(trace_mv: Floats32, count: int, start: float, out: Floats32) -> None:
    """From the fractional index `start` of a trace that ends at `count`."""
    first = math.floor(start)
    place = first - 1 - count + trace_mv.size
    if place < 0 or place + out.size + 3 > trace_mv.size:
        raise IndexError("the beat is not in the trace")
    cut(trace_mv[place:], 1 + start - first, out)


@kernel
def _view(
    store: BeatStore, trace_mv: Floats32, count: int, at_s: float, patience_s: float, next_s: float, inputs: View
) -> float:
    """Takes a beat into the store. Fills the `inputs`, and gives how long to wait for the beat after the next."""
    last, timing = store.last[0], store.timing[0]
    after_s = min(max(next_s - at_s, SHORTEST_S), patience_s)
    follows = at_s - last.at_s < 2 * LONGEST_S
    before_s = min(max(at_s - last.at_s, SHORTEST_S), LONGEST_S) if follows else after_s
    early = is_early(timing, before_s)
    padded = np.empty(BEAT_SAMPLES + 2 * MARGIN, np.float32)
    _read(trace_mv, count, at_s * RATE_HZ - BEFORE - MARGIN, padded)
    own, dominant = learn_shape(store.shapes, store.shape_waves, last.dominant_row, padded, before_s, after_s, early)

    following = np.empty(0 if next_s == _NO_BEAT else QRS_END + 2 * MAX_SHIFT, np.float32)
    next_beat = np.zeros(BEAT_SAMPLES, np.float32)  # up to the end of its QRS
    if following.size:
        _read(trace_mv, count, next_s * RATE_HZ - BEFORE - MAX_SHIFT, following)
        for i in range(QRS_END):
            next_beat[i] = following[MAX_SHIFT + i]
    waves, features = inputs
    describe_timing(timing, before_s, after_s, features)
    beat, around = store.last_waves[0], trace_mv[-_AROUND_SAMPLES:]
    shapes, means = (store.shapes, store.shape_waves, own, dominant), store.likeness_means
    alike, shift = describe_likeness(shapes, means, beat, early, padded, following, around, waves, features)

    mark = at_s * RATE_HZ + shift
    aligned_s = min(max((mark - last.mark) / RATE_HZ, SHORTEST_S), LONGEST_S) if follows else before_s
    follows_dominant, since_last = follows and last.likeness > 0.85, np.zeros(TAIL_SAMPLES, np.float32)
    if follows_dominant:
        _read(trace_mv, count, last.mark, since_last[: int(before_s * RATE_HZ) + 8])
    place = aligned_s, after_s, timing.usual_s if timing.count else before_s, own == dominant, follows_dominant
    kept = store.beats, store.traits, store.sinus, store.tail, store.last_waves[1], store.family_means
    describe_family(kept, beat, store.shape_waves[dominant], since_last, next_beat, place, waves, features)

    if follows:
        add_interval(timing, before_s, own == dominant and last.was_dominant)
    last.at_s, last.mark, last.likeness = at_s, mark, alike
    last.was_dominant, last.dominant_row = own == dominant, dominant
    for i in range(features.size):
        features[i] = math.tanh(features[i])
    return min(max(1.6 * timing.usual_s, 1.2), 2.2)
