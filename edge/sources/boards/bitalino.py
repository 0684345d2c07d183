"""BITalino (r)evolution. A frame holds only the inputs that it was asked for, and does not say which."""

import re
from functools import lru_cache, reduce
from typing import ClassVar

from edge.sources.base import SourceOptions
from edge.sources.boards.decoder import Greeting, Line, Sample
from edge.sources.boards.framing import FrameDecoder
from edge.sources.boards.tally import Tally
from edge.sources.scale import Scale

_STOP = b"\xff"
_RATE_COMMANDS = {100: b"\x83", 1000: b"\xc3"}
_COMMAND_GAP_S = 0.1
_FRAME_BYTES = {1: 3, 2: 4, 3: 6}  # by the number of inputs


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
    # As one little-endian number, a frame has 12 bits of its own, then 10 for each input in rising order, then zeros.
    layouts: ClassVar = {
        3: b"[%b].." % re.escape(bytes(range(0, 256, 4))),
        4: b"....",
        6: b"[%b]....." % re.escape(bytes(range(0, 256, 64))),
    }
    modulus = 16
    lock_frames = 5
    max_step = 1

    def __init__(self, name: str, options: SourceOptions, tally: Tally) -> None:
        self._size = _FRAME_BYTES[len(options.channels) or 1]
        super().__init__(name, options, tally)
        self._inputs = self._choose_inputs([f"A{number}" for number in range(1, 7)], default=1)
        top = 8 * self._size - 12
        self._shifts = [top - 10 * (1 + sorted(self._inputs).index(index)) for index in self._inputs]
        self.usual_hz = self._asked_hz = 100 if options.fs == 100 else 1000

    def start(self, line: Line) -> None:
        for command in (_STOP, _RATE_COMMANDS[self._asked_hz], bytes([1 | sum(4 << index for index in self._inputs)])):
            line.listen(_COMMAND_GAP_S)
            line.send(command)
        line.listen(1.0, line.is_flowing)

    def _possible_layouts(self) -> dict[int, bytes]:
        return {self._size: self.layouts[self._size]}

    def _meet(self, frames: list[bytes]) -> None:
        self.scale = Scale(1024 / 3, 512, (0, 1023)).with_gain(self.options.gain)

    def _counter(self, frame: bytes) -> int:
        return frame[-1] >> 4

    def _is_sound(self, frame: bytes) -> bool:
        return _remainder(reduce(_remainder, frame[:-1], 0), frame[-1] & 0xF0) == frame[-1] & 0x0F

    def _read(self, lost_before: int, frame: bytes) -> Sample:
        word = int.from_bytes(frame, "little")
        if len(self._shifts) == 1:
            return Sample(lost_before, word >> self._shifts[0] & 0x3FF)
        return Sample(lost_before, [word >> shift & 0x3FF for shift in self._shifts])
