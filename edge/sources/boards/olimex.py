"""Olimex SHIELD-EKG/EMG, which speaks OpenEEG's P2."""

import struct
from operator import itemgetter
from typing import ClassVar

from edge.sources.base import SourceOptions
from edge.sources.boards.decoder import Sample
from edge.sources.boards.framing import FrameDecoder
from edge.sources.boards.tally import Tally
from edge.sources.scale import Scale

_INPUTS = struct.Struct(">4x6H")


class Olimex(FrameDecoder):
    """Filler frames, whose counter stands still, never make a run, and so cannot pass for asystole."""

    protocol = "olimex"
    bauds = (57600, 115200)
    layouts: ClassVar = {17: rb"\xa5\x5a\x02.(?:[\x00-\x03].){6}[\x00-\x0f]"}
    modulus = 256
    usual_hz = 250  # the sketch says 256, but its timer counts whole milliseconds

    def __init__(self, name: str, options: SourceOptions, tally: Tally) -> None:
        super().__init__(name, options, tally)
        self._pick = itemgetter(*self._choose_inputs([f"A{pin}" for pin in range(6)]))

    def _meet(self, frames: list[bytes]) -> None:
        self.scale = Scale.of_range(10).with_gain(self.options.gain)

    def _counter(self, frame: bytes) -> int:
        return frame[3]

    def _read(self, lost_before: int, frame: bytes) -> Sample:
        return Sample(lost_before, self._pick(_INPUTS.unpack_from(frame)))
