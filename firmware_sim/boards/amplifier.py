"""A laboratory's amplifier, as its driver hands samples to the Lab Streaming Layer: each a time and microvolts."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from firmware_sim.boards.base import ManyInputBoard


@dataclass(kw_only=True)
class Amplifier(ManyInputBoard):
    @property
    def inputs(self) -> tuple[str, ...]:
        return ("ECG1", "ECG2", "ECG3")

    def frame(self, counts: Sequence[int], lead_off: Sequence[bool]) -> bytes:
        return struct.pack(f"<d{len(counts)}d", self.frames_made / self.fs, *counts)


AMPLIFIER = Amplifier(baud=0, fs=250, counts_per_mv=1000, bits=18)
