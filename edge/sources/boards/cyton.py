"""OpenBCI's Cyton, with or without a Daisy module."""

import re
from statistics import median
from typing import ClassVar

from edge.sources.base import SourceOptions
from edge.sources.boards.decoder import Counts, Greeting, Line, Sample
from edge.sources.boards.framing import FrameDecoder
from edge.sources.boards.tally import Tally
from edge.sources.scale import Scale

_SCALE = Scale(24 * (2**23 - 1) / 4500, rails=(-(2**23), 2**23 - 1))
_GREETING = Greeting(b"v\n", re.compile(rb"OpenBCI V3[^$]*\$\$\$"), 1.3)  # the line end is for other boards
_ALTERNATION = 8


def _counts_at(frame: bytes, index: int) -> int:
    return int.from_bytes(frame[2 + 3 * index : 5 + 3 * index], "big", signed=True)


class Cyton(FrameDecoder):
    protocol = "cyton"
    bauds = (115200,)
    greeting = _GREETING
    stop_command = b"s"
    states_rate = True
    layouts: ClassVar = {33: rb"\xa0.{31}[\xc0-\xcf]"}
    modulus = 256
    usual_hz = 250

    def __init__(self, name: str, options: SourceOptions, tally: Tally) -> None:
        super().__init__(name, options, tally)
        self._inputs = self._choose_inputs([f"N{number}P" for number in range(1, 9)])
        self._has_daisy = False
        self._lost = 0

    def start(self, line: Line) -> None:
        if not _GREETING.answer.search(line.heard):
            line.send(b"s")
            line.listen(0.1)
            line.send(b"v")
            line.listen(_GREETING.wait_s, lambda: _GREETING.answer.search(line.heard))
        self._has_daisy |= b"On Daisy" in line.heard
        for index in self._inputs:
            line.send(b"x%d060100X" % (index + 1))  # a differential input at gain 24
            line.listen(0.3, lambda: b"$$$" in line.heard)
        line.send(b"b")
        line.listen(1.0, line.is_flowing)

    def _meet(self, frames: list[bytes]) -> None:
        self.scale = _SCALE.with_gain(self.options.gain)
        leads = ([_counts_at(frame, index) for frame in frames] for index in self._inputs)
        if self._has_daisy or any(map(self._alternates, leads)):
            self._has_daisy, self.usual_hz, self.counter_samples = True, 125, self.modulus // 2

    @staticmethod
    def _alternates(counts: list[int]) -> bool:
        """Two inputs that take turns differ far more from each other than each does from itself."""
        one_on, two_on = ([abs(b - a) for a, b in zip(counts, counts[lag:], strict=False)] for lag in (1, 2))
        return bool(two_on) and median(one_on) > _ALTERNATION * median(two_on) + 0.05 * _SCALE.counts_per_mv

    def _counter(self, frame: bytes) -> int:
        return frame[1]

    def _counts(self, frame: bytes) -> Counts:
        if len(self._inputs) == 1:
            return _counts_at(frame, self._inputs[0])
        return [_counts_at(frame, index) for index in self._inputs]

    def _read(self, lost_before: int, frame: bytes) -> Sample | None:
        if not self._has_daisy:
            return Sample(lost_before, self._counts(frame))
        is_ours = frame[1] % 2  # even counters carry the Daisy's inputs
        self._lost += (lost_before + 1 - is_ours) // 2
        if not is_ours:
            return None
        lost, self._lost = self._lost, 0
        return Sample(lost, self._counts(frame))
