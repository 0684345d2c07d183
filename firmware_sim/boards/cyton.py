"""OpenBCI's Cyton, as its dongle shows it. The electrodes are on channel 1."""

import struct
from dataclasses import dataclass

from edge.arrays import Bools, Floats
from firmware_sim.boards.base import Board

_GAINS = dict(zip(b"0123456", (1, 2, 4, 6, 8, 12, 24), strict=True))
_DEFAULT_GAIN = 24
_RESET_S = 0.6
_SETTING_BYTES = len(b"x1060100X")
_AT_REST = struct.pack(">3h", 16, -32, 8000)  # the accelerometer, which is read in every tenth frame


@dataclass(kw_only=True)
class Cyton(Board):
    daisy: bool = False
    time_stamped: bool = False

    start_command = b"b"
    resets_on_open = False

    @property
    def sample_hz(self) -> float:
        return self.fs / 2 if self.daisy else self.fs

    def reset(self, now_s: float) -> None:
        super().reset(now_s)
        self._gain = _DEFAULT_GAIN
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
        if valid and channel == ord("1"):
            on_electrodes = powered_down == source == ord("0")
            self._gain = _GAINS[gain] if on_electrodes else 0
        if not self.streaming:
            self.reply(now_s, b"Success: Channel set for %c$$$" % channel if valid else b"Failure: bad setting$$$")

    def convert(self, mv: Floats, lead_off: Bools) -> list[int]:
        return super().convert(mv * (self._gain / _DEFAULT_GAIN), lead_off)

    def frame(self, counts: int, lead_off: bool) -> bytes:
        counter = self.frames_made % 256
        if self.daisy and counter % 2 == 0:  # channels 9 to 16, which are open
            counts = self.mid_scale - 1
        if self.time_stamped:
            tail = struct.pack(">2xIB", round(1000 * self.frames_made / self.fs) % 2**32, 0xC4)
        else:
            tail = (_AT_REST if self.frames_made % 10 == 9 else bytes(6)) + b"\xc0"
        return bytes([0xA0, counter]) + counts.to_bytes(3, "big", signed=True) + bytes(7 * 3) + tail


def _board(daisy: bool = False, time_stamped: bool = False) -> Cyton:
    counts_per_mv = _DEFAULT_GAIN * (2**23 - 1) / 4500
    return Cyton(baud=115200, fs=250, counts_per_mv=counts_per_mv, bits=24, daisy=daisy, time_stamped=time_stamped)


VARIANTS: dict[str, Board] = {"stock": _board(), "daisy": _board(daisy=True), "stamped": _board(time_stamped=True)}
