"""A laboratory's amplifier, as its driver hands samples to the Lab Streaming Layer: each a time and microvolts."""

import struct
from dataclasses import dataclass

from firmware_sim.boards.base import Board


@dataclass(kw_only=True)
class Amplifier(Board):
    def frame(self, counts: int, lead_off: bool) -> bytes:
        return struct.pack("<dd", self.frames_made / self.fs, counts)


AMPLIFIER = Amplifier(baud=0, fs=250, counts_per_mv=1000, bits=18)
