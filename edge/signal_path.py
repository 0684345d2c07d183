"""The causal path from raw samples to the trace, the beats and the signal's quality. The trainer uses it too."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

import numpy as np

from edge.arrays import Floats
from edge.dsp import FRAME_S, FRAMES_PER_S, RATE_HZ
from edge.dsp.front_end import FrontEnd
from edge.dsp.ring import Ring
from edge.qrs.detector import BeatDetector
from edge.quality.gain import GainControl
from edge.quality.input_check import SUSPECT_STUCK_S, InputCheck, Inspection
from edge.quality.signal_quality import SignalQuality

TRACE_SAMPLES = 4096  # 33 s
BLOCK_S = 10  # the most that the per-sample stages run ahead
BLOCK_FRAMES = BLOCK_S * FRAMES_PER_S
_BLINDING = 4  # beats that shrink by more than this would be lost in what the detector remembers


class Absence(Enum):
    """Why there is no signal."""

    GAP = "gap"
    LEAD_OFF = "lead_off"


@dataclass(slots=True)
class Frame:
    """What the per-sample stages made of 0.1 s. The time and the counts are those at its end."""

    number: int
    t: float
    samples: int
    drawn: int  # samples of the trace
    mv: Floats
    beats_s: list[float]
    quality: tuple[bool, float, float]  # what changes within a block: stuck, hum_mv and clipped_share


# Frames in a row. One on which the signal is absent, lost or back, or the gain changes, is a block by itself.
Block = list[Frame]


class SignalPath:
    """Gathers samples into frames of 0.1 s, and shows what the per-sample stages made of them a frame at a time.

    Those stages give the same however their input is cut, so they take a block of frames at once if many have come.
    Whoever reads the path sees the same frames in any case, and nothing past the end of the one that is shown. That is
    what makes the monitor causal and blind to chunk size.
    """

    def __init__(self, fs: float, rails_mv: tuple[float, float] | None = None) -> None:
        self.fs = fs
        self.samples = 0
        self.frames = 0
        self.trace = Ring(TRACE_SAMPLES, ahead=(BLOCK_S + 1) * RATE_HZ)
        self.quality = SignalQuality()
        self.gain = GainControl()
        self._input_check = InputCheck(fs, rails_mv)
        self._front_end = FrontEnd(fs)
        self._detector, self._detector_began = BeatDetector(fs), 0
        self._scale, self._level_mv = 1.0, 0.0

        # The frame that is being filled.
        self._raw_mv, self._absent = np.zeros((2, math.ceil(fs * FRAME_S) + 1))
        self._filled, self._size = 0, self._frame_end(1)
        self._gap_s = self._lead_off_s = 0.0

        # The frame that is shown.
        self.frame_mv = self._raw_mv[:0]  # mended and scaled, at the source's rate
        self.beats_s: list[float] = []

    @property
    def size_known(self) -> bool:
        """False while the gain is a guess that no beats have checked, or is stated and cannot be right."""
        return self.gain.size_known

    @property
    def t(self) -> float:
        """The time of the last sample."""
        return _time_s(self.samples, self.fs) if self.samples else 0.0

    def hold(self, samples_mv: Floats) -> bool:
        """Take samples in only if they complete no frame, as in most steps."""
        filled = self._filled + samples_mv.size
        if filled >= self._size:
            return False
        self._raw_mv[self._filled : filled] = samples_mv
        self.samples, self._filled = self.samples + samples_mv.size, filled
        return True

    def blocks(self, samples_mv: Floats) -> Iterator[Block]:
        """Take samples in, pausing after each block of frames that they complete. It must be run to its end."""
        while not self.hold(samples_mv):
            began, ends = self.samples, self._block_ends(self._filled + samples_mv.size)
            block_mv = np.concatenate((self._raw_mv[: self._filled], samples_mv[: ends[-1] - self._filled]))
            block = self._run(block_mv, ends)
            yield block
            self.show(block[-1])
            self._filled, self._size = 0, self._frame_end(self.frames + 1) - self.samples
            self._gap_s = self._lead_off_s = 0.0
            samples_mv = samples_mv[self.samples - began :]

    def skip(self, samples: int, absence: Absence) -> Iterator[Block]:
        """Like `blocks`, for samples that never came or mean nothing."""
        while samples > 0:
            count = min(samples, self._size - self._filled)
            self._absent[self._filled : self._filled + count] = 1
            if absence is Absence.GAP:
                self._gap_s += count / self.fs
            else:
                self._lead_off_s += count / self.fs
            samples -= count
            yield from self.blocks(np.zeros(count))

    def feed(self, samples_mv: Floats) -> Iterator[Frame]:
        """Like `blocks`, but it shows each frame in turn."""
        for block in self.blocks(samples_mv):
            for frame in block:
                self.show(frame)
                yield frame

    def show(self, frame: Frame) -> None:
        """Put the path, its trace and its quality as they were at the end of this frame of the current block."""
        self.frames, self.samples, self.trace.count = frame.number, frame.samples, frame.drawn
        self.frame_mv, self.beats_s, quality = frame.mv, frame.beats_s, self.quality
        quality.stuck, quality.hum_mv, quality.clipped_share = frame.quality

    def _frame_end(self, frame: int) -> int:
        return math.ceil(frame * self.fs / FRAMES_PER_S)

    def _block_ends(self, samples: int) -> list[int]:
        """Where the frames end that are to be taken at once, of so many samples from the start of the first.

        A new scale, or the signal's return, resets the detector. While either may be near, frames go one at a time.
        """
        ends, is_failing = [self._size], self.quality.lost or self.quality.stuck or self._gap_s or self._lead_off_s
        if self.gain.is_held and not is_failing:
            first = self.samples - self._filled
            for frame in range(self.frames + 2, self.frames + BLOCK_FRAMES + 1):
                if (end := self._frame_end(frame) - first) > samples:
                    break
                ends.append(end)
        return ends

    def _run(self, block_mv: Floats, ends: list[int]) -> Block:
        """It stops short after a frame that is stuck, which may be the start of a loss."""
        first, start, fs, quality = self.samples - self._filled, 0, self.fs, self.quality
        inspections = self._input_check.clean(block_mv, ends, self._absent)
        block_mv = block_mv[: ends[len(inspections) - 1]]
        trace_mv = self._front_end.push(block_mv)
        if not self.gain.is_held or self.gain.scale != 1 or self._level_mv:
            self._control_gain(block_mv, trace_mv, inspections)
        self.trace.write_ahead(trace_mv)
        beats, block = deque(self._detector.settle(block_mv)), []

        for number, (end, inspection) in enumerate(zip(ends, inspections, strict=False), self.frames + 1):
            samples, beats_s = first + end, []
            while beats and self._detector_began + beats[0][0] <= samples:
                beats_s.append(self._detector_began / fs + beats.popleft()[1])
            quality.update(inspection, self._gap_s, self._lead_off_s)
            t, drawn = _time_s(samples, fs), self._front_end.outputs_from(samples)
            levels = quality.stuck, quality.hum_mv, quality.clipped_share
            block.append(Frame(number, t, samples, drawn, block_mv[start:end], beats_s, levels))
            start = end
        if quality.is_back:
            self._detector.relearn()
        return block

    def _control_gain(self, block_mv: Floats, trace_mv: Floats, inspections: list[Inspection]) -> None:
        has_signal = inspections[0][0] < SUSPECT_STUCK_S and self._gap_s + self._lead_off_s < FRAME_S / 2
        if has_signal and not self.gain.is_held:
            self.gain.learn(block_mv, trace_mv)
        if self.gain.scale != self._scale:
            self._rescale(self.gain.scale, block_mv[0])
        trace_mv *= self._scale
        block_mv *= self._scale
        block_mv += self._level_mv
        for inspection in inspections:
            inspection[2] *= self._scale

    def _rescale(self, scale: float, first_mv: float) -> None:
        """The trace's past is redrawn, and the frames go on from where they were, so that no stage sees a step."""
        self.trace.multiply(scale / self._scale)
        self._level_mv += (self._scale - scale) * first_mv
        if self._scale > _BLINDING * scale:
            self._detector, self._detector_began = BeatDetector(self.fs), self.samples - self._filled
        else:
            self._detector.relearn()
        self._scale = scale


def _time_s(samples: int, fs: float) -> float:
    """Of the last of so many samples, to the microsecond. round(t, 6) is far slower."""
    return round((samples - 1) * 1e6 / fs) / 1e6
