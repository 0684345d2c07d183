"""BITalino (r)evolution, asked for one channel."""

import re
from functools import lru_cache
from typing import ClassVar

from edge.sources.base import SourceOptions
from edge.sources.boards.decoder import Greeting, Line, Sample
from edge.sources.boards.framing import FrameDecoder
from edge.sources.boards.tally import Tally
from edge.sources.scale import Scale

_STOP = b"\xff"
_RATE_COMMANDS = {100: b"\x83", 1000: b"\xc3"}
_COMMAND_GAP_S = 0.1


@lru_cache(maxsize=4096)
def _remainder(carried: int, byte: int) -> int:
    for place in range(7, -1, -1):
        carried = carried << 1 | byte >> place & 1
        if carried >= 16:
            carried ^= 19
    return carried


class Bitalino(FrameDecoder):
    """It has no sync byte, and one random frame in 16 passes its CRC, so a run must be long and unbroken."""

    protocol = "bitalino"
    bauds = (115200,)
    greeting = Greeting(_STOP + b"\x07", re.compile(rb"BITalino_v\d"), 0.4)
    stop_command = _STOP
    states_rate = True
    layouts: ClassVar = {3: b"[%b].." % re.escape(bytes(range(0, 256, 4)))}  # the two lowest bits are unused
    modulus = 16
    lock_frames = 5
    max_step = 1

    def __init__(self, name: str, options: SourceOptions, tally: Tally) -> None:
        super().__init__(name, options, tally)
        self._input = self._choose_input([f"A{number}" for number in range(1, 7)], default=1)
        self.usual_hz = self._asked_hz = 100 if options.fs == 100 else 1000

    def start(self, line: Line) -> None:
        for command in (_STOP, _RATE_COMMANDS[self._asked_hz], bytes([1 | 4 << self._input])):
            line.listen(_COMMAND_GAP_S)
            line.send(command)
        line.listen(1.0, line.is_flowing)

    def _meet(self, frames: list[bytes]) -> None:
        self.scale = Scale(1024 / 3, 512, (0, 1023)).with_gain(self.options.gain)

    def _counter(self, frame: bytes) -> int:
        return frame[2] >> 4

    def _is_sound(self, frame: bytes) -> bool:
        return _remainder(_remainder(_remainder(0, frame[0]), frame[1]), frame[2] & 0xF0) == frame[2] & 0x0F

    def _read(self, lost_before: int, frame: bytes) -> Sample:
        return Sample(lost_before, (frame[1] & 0x0F) << 6 | frame[0] >> 2)
