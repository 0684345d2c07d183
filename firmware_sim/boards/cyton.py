"""OpenBCI's Cyton, as its dongle shows it. The electrodes are on channels 1 to 3."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from edge.arrays import Bools, Floats
from firmware_sim.boards.base import Board, ManyInputBoard

_GAINS = dict(zip(b"0123456", (1, 2, 4, 6, 8, 12, 24), strict=True))
_DEFAULT_GAIN = 24
_RESET_S = 0.6
_SETTING_BYTES = len(b"x1060100X")
_AT_REST = struct.pack(">3h", 16, -32, 8000)  # the accelerometer, which is read in every tenth frame


@dataclass(kw_only=True)
class Cyton(ManyInputBoard):
    daisy: bool = False
    time_stamped: bool = False

    start_command = b"b"
    resets_on_open = False

    @property
    def sample_hz(self) -> float:
        return self.fs / 2 if self.daisy else self.fs

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("N1P", "N2P", "N3P")

    def reset(self, now_s: float) -> None:
        super().reset(now_s)
        self._gains = [_DEFAULT_GAIN] * len(self.inputs)
        self._setting = bytearray()

    def receive(self, data: bytes, now_s: float) -> None:
        for byte in data:
            if self._setting or byte == ord("x"):
                self._setting.append(byte)
                if len(self._setting) == _SETTING_BYTES:
                    self._set_channel(now_s)
            elif byte == ord("b"):
                self.start(now_s)
            elif byte == ord("s"):
                self.streaming = False
            elif byte == ord("v"):
                self.reset(now_s)
                self.reply(now_s + _RESET_S, self._banner())

    def _banner(self) -> bytes:
        daisy = b"On Daisy ADS1299 Device ID: 0x3E\n" if self.daisy else b""
        return b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n%bFirmware: v3.1.2\n$$$" % daisy

    def _set_channel(self, now_s: float) -> None:
        _, channel, powered_down, gain, source, *_, end = self._setting
        self._setting.clear()
        valid = end == ord("X") and gain in _GAINS
        if valid and (lead := channel - ord("1")) in range(len(self._gains)):
            on_electrodes = powered_down == source == ord("0")
            self._gains[lead] = _GAINS[gain] if on_electrodes else 0
        if not self.streaming:
            self.reply(now_s, b"Success: Channel set for %c$$$" % channel if valid else b"Failure: bad setting$$$")

    def frames(self, mv: Floats, lead_off: Bools) -> Iterator[bytes]:
        return super().frames(mv * [gain / _DEFAULT_GAIN for gain in self._gains[: mv.shape[1]]], lead_off)

    def frame(self, counts: Sequence[int], lead_off: Sequence[bool]) -> bytes:
        counter = self.frames_made % 256
        if self.daisy and counter % 2 == 0:  # channels 9 to 16, which are open
            counts = [self.mid_scale - 1] * len(counts)
        if self.time_stamped:
            tail = struct.pack(">2xIB", round(1000 * self.frames_made / self.fs) % 2**32, 0xC4)
        else:
            tail = (_AT_REST if self.frames_made % 10 == 9 else bytes(6)) + b"\xc0"
        channels = b"".join(each.to_bytes(3, "big", signed=True) for each in counts)
        return bytes([0xA0, counter]) + channels.ljust(8 * 3, b"\0") + tail


def _board(daisy: bool = False, time_stamped: bool = False) -> Cyton:
    counts_per_mv = _DEFAULT_GAIN * (2**23 - 1) / 4500
    return Cyton(baud=115200, fs=250, counts_per_mv=counts_per_mv, bits=24, daisy=daisy, time_stamped=time_stamped)


VARIANTS: dict[str, Board] = {"stock": _board(), "daisy": _board(daisy=True), "stamped": _board(time_stamped=True)}
