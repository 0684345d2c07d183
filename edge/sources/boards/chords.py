"""Upside Down Labs' Chords firmware."""

import re
import struct
from dataclasses import replace
from operator import itemgetter
from typing import ClassVar

from edge.sources.base import SourceOptions
from edge.sources.boards.decoder import Greeting, Line, Sample
from edge.sources.boards.framing import FrameDecoder
from edge.sources.boards.tally import Tally
from edge.sources.scale import Scale

_BITS_OF_BOARD = {
    **dict.fromkeys((b"UNO-R3", b"UNO-CLONE", b"GENUINO-UNO", b"NANO-CLASSIC", b"NANO-CLONE", b"MEGA-2560"), 10),
    **dict.fromkeys((b"RPI-PICO-RP2040", b"NPG-LITE", b"STM32F4-BLACK-PILL", b"STM32G4-CORE-BOARD"), 12),
    b"UNO-R4": 14,
    b"GIGA-R1": 16,
}
_NAME = re.compile(b"|".join(_BITS_OF_BOARD))
_REFUSAL = b"UNKNOWN COMMAND"
_GREETING = Greeting(b"WHORU\n", re.compile(_NAME.pattern + b"|" + _REFUSAL), 1.4)  # early firmware takes 1 s
_SYNC = b"\xc7\x7c"
_OVERFLOWS_TO_WIDEN = 8
_INPUT_COUNTS = (3, 6, 8, 16)


class Chords(FrameDecoder):
    protocol = "chords"
    bauds = (230400, 115200)
    greeting = _GREETING
    stop_command = b"STOP\n"
    layouts: ClassVar = {2 * inputs + 4: rb"\xc7\x7c.{%d}\x01" % (2 * inputs + 1) for inputs in _INPUT_COUNTS}
    modulus = 256
    _bits = 0
    _overflows = 0

    def __init__(self, name: str, options: SourceOptions, tally: Tally) -> None:
        super().__init__(name, options, tally)
        self._choose_inputs([f"A{pin}" for pin in range(max(_INPUT_COUNTS))])  # and again, once the board is known

    def start(self, line: Line) -> None:
        if line.listen(0.3, line.is_flowing):  # a byte sent now could halt it
            return
        for _ in range(2):  # stray bytes ahead of the first question get it refused
            if _NAME.search(line.heard):
                break
            line.send(_GREETING.question)
            if not line.listen(_GREETING.wait_s, lambda: _GREETING.answer.search(line.heard)):
                break
        if name := _NAME.search(line.heard):
            self._bits = _BITS_OF_BOARD[name[0]]
        line.send(b"START\n")
        line.listen(_GREETING.wait_s, line.is_flowing)

    def _meet(self, frames: list[bytes]) -> None:
        inputs = (len(frames[0]) - 4) // 2
        self._inputs = self._choose_inputs([f"A{pin}" for pin in range(inputs)])
        self._pick, self._unpack = itemgetter(*self._inputs), struct.Struct(f">3x{inputs}H").unpack_from
        peaks = sorted(max(self._unpack(frame)) for frame in frames)
        self.has_fixed_range = bool(self._bits)
        self._fit(peaks[len(peaks) // 2], self._bits or (12 if inputs == 3 else 10))
        self.scale = Scale.of_range(self._bits).with_gain(self.options.gain)
        self.usual_hz = 250 if self._bits == 10 else 500

    def _fit(self, counts: int, least_bits: int) -> None:
        """A board that was not asked its name shows its converter by the size of its numbers."""
        self._bits = next(bits for bits in (10, 12, 14, 16) if bits >= least_bits and counts < 1 << bits)

    def _counter(self, frame: bytes) -> int:
        return frame[2]

    def _is_sound(self, frame: bytes) -> bool:
        next_head = _SYNC + bytes([(frame[2] + 1) % 256])
        return next_head not in frame

    def _read(self, lost_before: int, frame: bytes) -> Sample:
        counts = self._unpack(frame)
        picked = self._pick(counts)
        peak = picked if isinstance(picked, int) else max(picked)
        self._overflows = self._overflows + 1 if peak >> self._bits else 0
        if self._overflows >= _OVERFLOWS_TO_WIDEN:
            self._fit(peak, self._bits)
            self.scale = replace(self.scale, rails=(0, (1 << self._bits) - 1))
        if self._overflows:
            picked = self._pick([min(count, (1 << self._bits) - 1) for count in counts])
        return Sample(lost_before, picked)
