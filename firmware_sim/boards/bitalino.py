"""BITalino (r)evolution."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from firmware_sim.boards.base import Board, ManyInputBoard

_RATES_HZ = {0x03: 1, 0x43: 10, 0x83: 100, 0xC3: 1000}
_DEFAULT_HZ = 1000
_VERSION, _START, _STOPS = 0x07, 0b01, (0x00, 0xFF)
_IDLE_DIGITAL = 0b1100  # I1 and I2 are pulled up
_FIELD_BITS = (10, 10, 10, 10, 6, 6)  # the fifth and sixth channels of a frame are coarser


@dataclass(kw_only=True)
class Bitalino(ManyInputBoard):
    ecg_inputs: tuple[int, ...]  # of the first lead; 1 is A1

    start_command = b"\x09"
    resets_on_open = False

    @property
    def _lead_inputs(self) -> list[int]:
        return list(dict.fromkeys([self.ecg_inputs[-1], 1, 2, 3]))

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(f"A{number}" for number in self._lead_inputs)

    @property
    def spare_inputs(self) -> int:
        return 0  # each input that is sent makes the frame longer

    def reset(self, now_s: float) -> None:
        super().reset(now_s)
        self._asked_hz = _DEFAULT_HZ
        self._sent_leads: list[int | None] = []  # on each input that is sent

    def clock_hz(self) -> float:
        return self.fs * self._asked_hz / _DEFAULT_HZ

    def start_on_ecg(self, now_s: float) -> None:
        self.receive(bytes([_START | sum(2 << number for number in self._lead_inputs[: self.leads])]), now_s)

    def receive(self, data: bytes, now_s: float) -> None:
        for byte in data:
            if self.streaming:
                self.streaming = byte not in _STOPS
            elif byte == _VERSION:
                self.reply(now_s, b"BITalino_v5.1\n")
            elif byte in _RATES_HZ:
                self._asked_hz = _RATES_HZ[byte]
            elif byte & 0b11 == _START and byte >> 2:
                wired = dict.fromkeys(self.ecg_inputs, 0) | dict(
                    zip(self._lead_inputs, range(self.leads), strict=False)
                )
                self._sent_leads = [wired.get(number) for number in range(1, 7) if byte >> (number + 1) & 1]
                self.frames_made = 0
                self.start(now_s)

    def frame(self, counts: Sequence[int], lead_off: Sequence[bool]) -> bytes:
        values = tuple(self.mid_scale + (0 if lead is None else counts[lead]) for lead in self._sent_leads)
        return pack_frame(self.frames_made % 16, values)


@lru_cache(maxsize=16 * 1024)
def pack_frame(sequence: int, values: tuple[int, ...]) -> bytes:
    """Read as one little-endian number, a frame holds, from the top: sequence, CRC, digital pins, channels."""
    word, width = sequence << 8 | _IDLE_DIGITAL, 12
    for value, bits in zip(values, _FIELD_BITS, strict=False):
        word, width = word << bits | value >> (10 - bits), width + bits
    frame = bytearray((word << -width % 8).to_bytes((width + 7) // 8, "little"))
    remainder = 0
    for byte in frame:
        for place in reversed(range(8)):
            remainder = remainder << 1 | byte >> place & 1
            if remainder >= 16:
                remainder ^= 0b10011
    frame[-1] |= remainder
    return bytes(frame)


def _board(*ecg_inputs: int) -> Bitalino:
    return Bitalino(baud=115200, fs=_DEFAULT_HZ, counts_per_mv=1024 / 3, bits=10, ecg_inputs=ecg_inputs)


VARIANTS: dict[str, Board] = {"a1-a2": _board(1, 2), "a1": _board(1), "a2": _board(2)}
