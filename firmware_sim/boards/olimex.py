"""Olimex SHIELD-EKG/EMG, which speaks OpenEEG's P2."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from firmware_sim.boards.base import Board, ManyInputBoard

_FRAME = struct.Struct(">2sBB6HB")
_COUNTS_PER_MV = 2848 * 1024 / 5000  # the trimmer as shipped, into a 5 V converter: it clips at 0.9 mV
_TRIMMED_COUNTS_PER_MV = 1000 * 1024 / 5000
_CROSSTALK = 0.8  # each unused input keeps this much of the one read before it


@dataclass(kw_only=True)
class Olimex(ManyInputBoard):
    @property
    def inputs(self) -> tuple[str, ...]:
        return ("A0", "A1", "A2")

    def frame(self, counts: Sequence[int], lead_off: Sequence[bool]) -> bytes:
        unused = [round(counts[-1] * _CROSSTALK**number) for number in range(1, 7 - len(counts))]
        channels = (self.mid_scale + each for each in (*counts, *unused))
        return _FRAME.pack(b"\xa5\x5a", 2, self.frames_made % 256, *channels, 1)


VARIANTS: dict[str, Board] = {
    "trimmed": Olimex(baud=57600, fs=250, counts_per_mv=_TRIMMED_COUNTS_PER_MV, bits=10),
    "stock": Olimex(baud=57600, fs=250, counts_per_mv=_COUNTS_PER_MV, bits=10),
    "inverted-125": Olimex(
        baud=115200, fs=125, counts_per_mv=-_COUNTS_PER_MV / 2, bits=10, boot_text=b"Reset signal logged.\r\n"
    ),
}
