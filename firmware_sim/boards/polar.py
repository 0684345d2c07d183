"""The Polar H10's ECG, which goes out in packets that bear the time of their last sample."""

import struct
from dataclasses import dataclass
from typing import ClassVar

from firmware_sim.boards.base import OneInputBoard

_SAMPLES = 73
PACKET_BYTES = 10 + 3 * _SAMPLES
_CLOCK_AT_BOOT_NS = 599_616_000 * 10**9  # its clock counts from 2000, and starts in 2019


@dataclass(kw_only=True)
class PolarH10(OneInputBoard):
    start_command: ClassVar[bytes] = bytes([2, 0, 0, 1, 130, 0, 1, 1, 14, 0])
    resets_on_open: ClassVar[bool] = False

    def reset(self, now_s: float) -> None:
        super().reset(now_s)
        self._samples = b""

    def receive(self, data: bytes, now_s: float) -> None:
        self.reset(now_s)
        if data == self.start_command:
            self.start(now_s)

    def frame(self, counts: int, lead_off: bool) -> bytes:
        self._samples += counts.to_bytes(3, "little", signed=True)
        if len(self._samples) < 3 * _SAMPLES:
            return b""
        at_ns = _CLOCK_AT_BOOT_NS + round(1e9 * (self._started_s + self.frames_made / self.fs))
        packet, self._samples = struct.pack("<BQB", 0, at_ns, 0) + self._samples, b""
        return packet


H10 = PolarH10(baud=0, fs=129.9, counts_per_mv=1000, bits=16)
