"""Upside Down Labs' Chords firmware, on each board that it runs on."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace

from firmware_sim.boards.base import Board, ManyInputBoard, Sampler

_ASSUMED_RANGE_MV = 5.0  # an amplifier of gain 1000 into a 5 V converter
_EARLY_QUIET_S = 1.0
_MAX_COMMAND_BYTES = 64


@dataclass(kw_only=True)
class Chords(ManyInputBoard):
    name: str
    channels: int
    early: bool = False
    halts_on_input: bool = False

    start_command = b"START\n"

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("A0", "A1", "A2")

    def reset(self, now_s: float) -> None:
        super().reset(now_s)
        self._heard, self._heard_s = b"", now_s

    def receive(self, data: bytes, now_s: float) -> None:
        if self.halts_on_input:
            self.streaming = False
        self._heard, self._heard_s = self._heard + data, now_s
        if not self.early:
            *commands, self._heard = self._heard.split(b"\n")
            for command in commands:
                self._obey(command, now_s)
        self._heard = self._heard[:_MAX_COMMAND_BYTES]

    def run(self, until_s: float, sample: Sampler) -> bytes:
        sent = super().run(until_s, sample)
        if self.early and self._heard and until_s >= self._heard_s + _EARLY_QUIET_S:
            command, self._heard = self._heard, b""  # all that came before the quiet counts as one command
            self._obey(command, until_s)
        return sent

    def _obey(self, command: bytes, now_s: float) -> None:
        match command.strip().upper():
            case b"WHORU":
                self.reply(now_s, self.name.encode() + b"\r\n")
            case b"START":
                self.start(now_s)
            case b"STOP":
                self.streaming = False
            case b"STATUS":
                stopped, running = (b"STOP", b"START") if self.early else (b"STOPPED", b"RUNNING")
                self.reply(now_s, (running if self.streaming else stopped) + b"\r\n")
            case _ if not self.early:
                self.reply(now_s, b"UNKNOWN COMMAND\r\n")

    def frame(self, counts: Sequence[int], lead_off: Sequence[bool]) -> bytes:
        channels = [self.mid_scale + each for each in counts] + [self.mid_scale] * (self.channels - len(counts))
        return struct.pack(f">2sB{self.channels}HB", b"\xc7\x7c", self.frames_made % 256, *channels, 1)


def _board(name: str, channels: int, bits: int) -> Chords:
    baud, fs = (115200, 250) if bits == 10 else (230400, 500)
    return Chords(
        baud=baud,
        fs=fs,
        counts_per_mv=(1 << bits) / _ASSUMED_RANGE_MV,
        bits=bits,
        name=name,
        channels=channels,
        halts_on_input=name == "NPG-LITE",
    )


_BOARDS = (
    ("UNO-R3", 6, 10),
    ("UNO-CLONE", 6, 10),
    ("GENUINO-UNO", 6, 10),
    ("NANO-CLASSIC", 8, 10),
    ("NANO-CLONE", 8, 10),
    ("MEGA-2560-R3", 16, 10),
    ("MEGA-2560-CLONE", 16, 10),
    ("UNO-R4", 6, 14),
    ("GIGA-R1", 6, 16),
    ("RPI-PICO-RP2040", 3, 12),
    ("NPG-LITE", 3, 12),
    ("STM32F4-BLACK-PILL", 8, 12),
    ("STM32G4-CORE-BOARD", 16, 12),
)
VARIANTS: dict[str, Board] = {
    **{name.lower(): _board(name, channels, bits) for name, channels, bits in _BOARDS},
    "npg-lite-6": _board("NPG-LITE", 6, 12),
    "uno-r3-early": replace(_board("UNO-R3", 6, 10), baud=230400, early=True),
}
