"""The causal path from one lead's raw samples to its trace, R peaks and quality. The trainer uses it too."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator

import numpy as np

from edge.arrays import Bools, Floats
from edge.block import FRAME_ROW, Block, Frame, FrameRows
from edge.dsp import FRAME_S, FRAMES_PER_S
from edge.dsp.front_end import FrontEnd
from edge.dsp.trace import Trace
from edge.events import GainOrigin, Quality
from edge.qrs.detector import BeatDetector
from edge.quality.gain import GainControl, GainState
from edge.quality.input_check import PRESENT, Absence, InputCheck
from edge.quality.signal_quality import SignalQuality

BLOCK_S = 10  # the longest block
BLOCK_FRAMES = BLOCK_S * FRAMES_PER_S
_BLINDING = 4  # beats that shrink by more than this would be lost in what the detector remembers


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
        self._detector, self._detector_began = BeatDetector(fs), 0
        self._was_lost, self._intact_from = False, 0

        # The frame that is being filled is the first of those to come.
        self._raw_mv = np.zeros(math.ceil(fs * FRAME_S) + 1)
        self._absent = np.zeros(self._raw_mv.size, np.int64)
        self._filled = 0
        self._lay_out(0)
        self._check(self._raw_mv[:0], self._coming[:0], PRESENT)  # to compile

    @property
    def t(self) -> float:
        """The time of the last sample, to the microsecond."""
        return round((self.samples - 1) * 1e6 / self.fs) / 1e6 if self.samples else 0.0

    def set_gain(self, origin: GainOrigin, counts_per_mv: float = 1.0) -> GainState:
        self._gain = GainControl(origin, counts_per_mv)
        return self._gain.state

    def note_sensor(self, *, is_lost: bool) -> None:
        self._quality.note_sensor(is_lost=is_lost)
        self._was_lost |= is_lost

    def hold(self, samples_mv: Floats, absence: int = PRESENT) -> bool:
        """Take samples in only if they complete no frame, as in most steps."""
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
            taken = ends[-1] - self.samples
            mv, samples_mv = np.concatenate((self._raw_mv[: self._filled], samples_mv[:taken])), samples_mv[taken:]
            losses = self._check(mv, frames, absence)
            self.samples, self._filled = ends[-1], 0
            self._coming, self._ends = self._coming[count:], self._ends[count:]
            if not self._ends:
                self._lay_out(int(frames["number"][-1]))
            row = 0
            while row < count:
                end = row + 1 if count == 1 else self._block_end(frames, losses, row)
                start = ends[row - 1] if row else first
                yield self._run(frames[row:end], ends[row:end], mv[start - first : ends[end - 1] - first], losses[row])
                row = end

    def skip(self, samples: int, absence: Absence) -> Iterator[Block]:
        """Like `blocks`, for samples that never came or mean nothing."""
        return self.blocks(np.broadcast_to(0.0, samples), absence.value)

    def feed(self, samples_mv: Floats) -> Iterator[Frame]:
        """Like `blocks`, a frame at a time."""
        for block in self.blocks(samples_mv):
            yield from block.each_frame()

    def _lay_out(self, done: int) -> None:
        """The rows of the next BLOCK_FRAMES frames, with the columns that the clock alone decides."""
        numbers = np.arange(done, done + BLOCK_FRAMES + 1)
        ends = np.ceil(numbers * self.fs / FRAMES_PER_S).astype(np.int64)
        times_s = np.rint(np.maximum(ends - 1, 0) * 1e6 / self.fs) / 1e6
        frames = np.zeros(BLOCK_FRAMES, FRAME_ROW)
        frames["number"], frames["before_s"], frames["t"] = numbers[1:], times_s[:-1], times_s[1:]
        frames["first_sample"], frames["samples"] = ends[:-1], ends[1:]
        frames["drawn"] = self._front_end.outputs_from(ends[1:])
        self._coming: FrameRows = frames
        self._ends: list[int] = ends[1:].tolist()

    def _check(self, mv: Floats, frames: FrameRows, absence: int) -> list[Quality | None]:
        inspections = self._input_check.clean(mv, frames, self._absent[: self._filled], absence)
        return self._quality.update(inspections, frames)

    def _block_end(self, frames: FrameRows, losses: list[Quality | None], row: int) -> int:
        """The detector starts afresh after the signal's return, and the gain may change with any frame that it sees."""
        lost, end = losses[row], row + 1
        alone = [False] * frames.size if self._gain.state.is_held else _has_signal(frames).tolist()
        if not alone[row] and (lost or not self._was_lost):
            while end < frames.size and losses[end] == lost and not alone[end]:
                end += 1
        return end

    def _run(self, frames: FrameRows, ends: list[int], mv: Floats, lost: Quality | None) -> Block:
        first, new_mv = ends[-1] - mv.size, self._front_end.push(mv)
        if not self._gain.state.is_held and _has_signal(frames)[0]:
            self._gain.learn(mv, new_mv)
        gain = self._gain.state
        if gain.scale != self._scale:
            self._rescale(gain.scale, mv[0], first)
        if self._scale != 1 or self._level_mv:
            new_mv, mv = new_mv * self._scale, mv * self._scale + self._level_mv
            frames["hum_mv"] *= self._scale
        trace = self._trace = self._trace.extended(new_mv)

        peaks_s: dict[int, tuple[float, ...]] = {}
        for samples, at_s in self._detector.settle(mv):
            row = bisect_left(ends, self._detector_began + samples)
            peaks_s[row] = *peaks_s.get(row, ()), self._detector_began / self.fs + at_s
        is_back, self._was_lost = self._was_lost and not lost, bool(lost)
        if is_back:
            self._detector.relearn()
        if lost:
            self._intact_from = trace.count
        drawn_mv = trace.mv[trace.mv.size - new_mv.size :]
        return Block(frames, self.fs, first, mv, trace, drawn_mv, peaks_s, lost, is_back, self._intact_from, gain)

    def _rescale(self, scale: float, first_mv: float, first_sample: int) -> None:
        """The trace's past is redrawn, and the frames go on from where they were, so that no stage sees a step."""
        self._trace = Trace(self._trace.mv * (scale / self._scale), self._trace.count)
        self._level_mv += (self._scale - scale) * first_mv
        if self._scale > _BLINDING * scale:
            self._detector, self._detector_began = BeatDetector(self.fs), first_sample
        else:
            self._detector.relearn()
        self._scale = scale


def _has_signal(frames: FrameRows) -> Bools:
    has_signal: Bools = ~frames["stuck"] & (frames["missing_s"] < FRAME_S / 2)
    return has_signal
