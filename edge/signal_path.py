"""The causal path from one lead's raw samples to its trace, R peaks and quality. The trainer uses it too."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence

import numpy as np

from edge.arrays import Bools, Floats
from edge.block import FRAME_ROW, Block, Frame, FrameRows
from edge.dsp import FRAME_S, FRAMES_PER_S
from edge.dsp.front_end import FrontEnd
from edge.dsp.trace import Trace
from edge.events import GainOrigin, Quality
from edge.qrs.detector import BeatDetector
from edge.qrs.features import BY_SHAPE
from edge.quality.gain import GainControl, GainState
from edge.quality.input_check import PRESENT, Absence, InputCheck
from edge.quality.signal_quality import SignalQuality

BLOCK_S = 10  # the longest block
BLOCK_FRAMES = BLOCK_S * FRAMES_PER_S
_FIRST_FRAMES = BLOCK_FRAMES - 8  # so that no frame that ends a second has to lay out the next block too
SETTLED_S = 30  # after so long an absence every filter is at rest, and need not run


class SignalPath:
    """Gathers samples into frames of 0.1 s, and gives them in blocks: one frame live, and many of a long chunk.

    Each stage gives the same however its input is cut, so the frames are the same in any case.
    """

    def __init__(self, fs: float, rails_mv: tuple[float, float] | None = None) -> None:
        self.fs = fs
        self.samples = 0
        self._input_check, self._quality = InputCheck(fs, rails_mv), SignalQuality()
        self._front_end, self._trace = FrontEnd(fs), Trace()
        self._gain, self._scale, self._level_mv = GainControl(), 1.0, 0.0
        self._detector = BeatDetector(fs)
        self._was_lost, self._intact_from = False, 0
        self._absent_from = math.inf  # the first sample of an absence that goes on

        # The frame that is being filled is the first of those to come.
        self._raw_mv = np.zeros(math.ceil(fs * FRAME_S) + 1)
        self._absent = np.zeros(self._raw_mv.size, np.int64)
        self._filled = 0
        self._coming, self._ends, self._laid_from = self._lay_out(0, _FIRST_FRAMES)
        none = self._coming[:0]
        self._quality.update(self._input_check.clean(self._raw_mv, none, self._absent, PRESENT), none)  # to compile

    @property
    def t(self) -> float:
        """The time of the last sample, to the microsecond."""
        return round((self.samples - 1) * 1e6 / self.fs) / 1e6 if self.samples else 0.0

    def set_gain(self, origin: GainOrigin, counts_per_mv: float = 1.0, others: Sequence[float] = ()) -> GainState:
        self._gain = GainControl(origin, counts_per_mv, others)
        return self._gain.state

    def note_sensor(self, *, is_lost: bool) -> None:
        self._quality.note_sensor(is_lost=is_lost)
        self._was_lost |= is_lost

    def hold(self, samples_mv: Floats, absence: int = PRESENT) -> bool:
        """Take samples in only if they complete no frame, as in most steps."""
        if samples_mv.size and (not absence or self._absent_from > self.samples):
            self._absent_from = self.samples if absence else math.inf
        if self.samples + samples_mv.size >= self._ends[0]:
            return False
        filled = self._filled + samples_mv.size
        self._raw_mv[self._filled : filled] = samples_mv
        if absence:
            self._absent[self._filled : filled] = absence
        self.samples, self._filled = self.samples + samples_mv.size, filled
        return True

    def blocks(self, samples_mv: Floats, absence: int = PRESENT) -> Iterator[Block]:
        """Take samples in, and give the frames that they complete. It must be run to its end."""
        while not self.hold(samples_mv, absence):
            count = bisect_right(self._ends, self.samples + samples_mv.size)
            frames, ends, first = self._coming[:count], self._ends[:count], self.samples - self._filled
            taken, absent = ends[-1] - self.samples, self._absent[: self._filled]
            if is_idle := self._absent_from + SETTLED_S * self.fs < self._laid_from:
                inspections, mv = self._input_check.skip(frames, absent, absence)
            else:
                mv = np.concatenate((self._raw_mv[: self._filled], samples_mv[:taken]))
                inspections = self._input_check.clean(mv, frames, absent, absence)
            losses, samples_mv = self._quality.update(inspections, frames), samples_mv[taken:]
            self.samples, self._filled = ends[-1], 0
            self._coming, self._ends = self._coming[count:], self._ends[count:]
            if not self._ends:
                self._coming, self._ends, self._laid_from = self._lay_out(int(frames["number"][-1]), BLOCK_FRAMES)
            row = 0
            while row < count:
                end = row + 1 if count == 1 else self._block_end(frames, losses, row)
                part_mv = mv[ends[row - 1] - first if row else 0 : ends[end - 1] - first]
                yield self._run(frames[row:end], ends[row:end], part_mv, losses[row], is_idle)
                row = end

    def skip(self, samples: int, absence: Absence) -> Iterator[Block]:
        """Like `blocks`, for samples that never came or mean nothing."""
        return self.blocks(np.broadcast_to(0.0, samples), absence.value)

    def feed(self, samples_mv: Floats) -> Iterator[Frame]:
        """Like `blocks`, a frame at a time."""
        for block in self.blocks(samples_mv):
            yield from block.each_frame()

    def _lay_out(self, done: int, count: int) -> tuple[FrameRows, list[int], int]:
        """The next rows with the columns that the clock decides, their ends, and their first sample."""
        numbers = np.arange(done, done + count + 1)
        ends = np.ceil(numbers * self.fs / FRAMES_PER_S).astype(np.int64)
        times_s = np.rint(np.maximum(ends - 1, 0) * 1e6 / self.fs) / 1e6
        frames = np.zeros(count, FRAME_ROW)
        frames["number"], frames["before_s"], frames["t"] = numbers[1:], times_s[:-1], times_s[1:]
        frames["first_sample"], frames["samples"] = ends[:-1], ends[1:]
        frames["drawn"] = self._front_end.outputs_from(ends[1:])
        return frames, ends[1:].tolist(), int(ends[0])

    def _block_end(self, frames: FrameRows, losses: list[Quality | None], row: int) -> int:
        """The detector starts afresh after the signal's return, and the gain may change with any frame that it sees."""
        lost, end = losses[row], row + 1
        alone = [False] * frames.size if self._gain.state.is_held else _has_signal(frames).tolist()
        if not alone[row] and (lost or not self._was_lost):
            while end < frames.size and losses[end] == lost and not alone[end]:
                end += 1
        return end

    def _run(self, frames: FrameRows, ends: list[int], mv: Floats, lost: Quality | None, is_idle: bool) -> Block:
        gain, peaks_s = self._gain.state, dict[int, tuple[float, ...]]()
        if is_idle:
            new_mv = np.zeros(self._front_end.skip(mv.size))
            self._detector.skip(mv.size)
        else:
            new_mv = self._front_end.push(mv)
            for samples, at_s in self._detector.settle(mv, BY_SHAPE if gain.by_shape else gain.scale):
                row = bisect_left(ends, samples)
                peaks_s[row] = (*peaks_s[row], at_s) if row in peaks_s else (at_s,)
        self._trace = self._trace.extended(new_mv if self._scale == 1 else new_mv * self._scale)
        if not gain.is_held:
            gain = self._learn_gain(frames, mv, peaks_s.get(0, ()))
            if gain.by_shape and gain.size_known:  # they are too small for beats, unless they show the gain to be wrong
                peaks_s = {}
        if self._scale != 1 or self._level_mv:
            scaled_mv = (mv[:1] if is_idle else mv) * self._scale + self._level_mv
            mv = np.broadcast_to(scaled_mv, mv.size) if is_idle else scaled_mv
            frames["hum_mv"] *= self._scale
        is_back, self._was_lost, trace = self._was_lost and not lost, bool(lost), self._trace
        if is_back:
            self._detector.relearn()
        if lost:
            self._intact_from = trace.count
        first, drawn_mv = ends[-1] - mv.size, trace.mv[trace.mv.size - new_mv.size :]
        return Block(frames, self.fs, first, mv, trace, drawn_mv, peaks_s, lost, is_back, self._intact_from, gain)

    def _learn_gain(self, frames: FrameRows, mv: Floats, peaks_s: Sequence[float]) -> GainState:
        self._rescale(mv[0])  # the gain may have been set anew
        if _has_signal(frames)[0]:
            self._gain.learn(mv, self._trace, peaks_s)
            self._rescale(mv[0])
        return self._gain.state

    def _rescale(self, first_mv: float) -> None:
        """The trace's past is redrawn, and the samples go on from where they were, so that no stage sees a step."""
        if (scale := self._gain.state.scale) != self._scale:
            self._trace = Trace(self._trace.mv * (scale / self._scale), self._trace.count)
            self._level_mv += (self._scale - scale) * first_mv
            self._scale = scale


def _has_signal(frames: FrameRows) -> Bools:
    has_signal: Bools = ~frames["stuck"] & (frames["missing_s"] < FRAME_S / 2)
    return has_signal
