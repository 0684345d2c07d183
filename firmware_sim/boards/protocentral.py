"""ProtoCentral's ADS1292R and MAX30003 breakouts and the HealthyPi. They share a frame, and differ in its payload.

Only the ECG is simulated: the boards' other readings are those of a person at rest.
"""

import math
import struct
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edge.arrays import Bools, Floats
from firmware_sim.boards.base import Board, OneInputBoard

_HEART_BPM, _RR_MS, _BREATHS, _SPO2, _CENTI_CELSIUS, _LIGHT = 72, 833, 15, 98, 3650, 50_000
_FILTERED_COUNTS_PER_MV = 1000 / 24.6
_LIBRARY2_COUNTS_PER_MV = 2600
_HEALTHYPI5_COUNTS_PER_MV = 10_486
_MAX_COUNTS_PER_MV = 1000 / 0.381
_BOOT_TEXT = b"Initialization is done\r\n"
_FLAG_DELAY_S = 2
_LOW_PASS_TAPS = 161  # 0.64 s late at 125 Hz


def _framed(kind: int, payload: bytes) -> bytes:
    return struct.pack("<2sHB", b"\x0a\xfa", len(payload), kind) + payload + b"\x00\x0b"


@dataclass(kw_only=True)
class _ProtoCentral(OneInputBoard):
    def frame(self, counts: int, lead_off: bool) -> bytes:
        return _framed(2, self.payload(counts, lead_off))

    def breathing(self) -> int:
        return round(1000 * math.cos(2 * math.pi * _BREATHS / 60 * self.frames_made / self.fs))

    @abstractmethod
    def payload(self, counts: int, lead_off: bool) -> bytes: ...


@dataclass(kw_only=True)
class _Filtered(_ProtoCentral):
    """Low-passes at 40 Hz. It removes DC too, so an open input comes out as zeros, in both signals."""

    def reset(self, now_s: float) -> None:
        super().reset(now_s)
        taps = np.sinc(2 * 40 / 125 * (np.arange(_LOW_PASS_TAPS) - _LOW_PASS_TAPS // 2)) * np.hamming(_LOW_PASS_TAPS)
        self._taps = taps / taps.sum()
        self._history: Floats = np.zeros(_LOW_PASS_TAPS - 1)

    def convert(self, mv: Floats, lead_off: Bools) -> list[int]:
        joined = np.concatenate([self._history, np.where(lead_off, 0, mv)])
        self._history = joined[len(mv) :]
        return super().convert(np.convolve(joined, self._taps, "valid"), lead_off)

    def signals(self, counts: int, lead_off: bool) -> bytes:
        return bytes(4) if lead_off else struct.pack("<hh", counts, self.breathing())


@dataclass(kw_only=True)
class Ads1292rLibrary1(_Filtered):
    def payload(self, counts: int, lead_off: bool) -> bytes:
        return self.signals(counts, lead_off) + struct.pack("<HHx", 0, _HEART_BPM)


@dataclass(kw_only=True)
class Ads1292rLibrary2(_ProtoCentral):
    def payload(self, counts: int, lead_off: bool) -> bytes:
        return bytes(8) if lead_off else struct.pack("<4h", counts, self.breathing(), _HEART_BPM, _BREATHS)


def _max30003_current(counts: int) -> bytes:
    return struct.pack("<iII", counts << 6, _RR_MS, _HEART_BPM)


def _max30003_of_2022(counts: int) -> bytes:
    return struct.pack("<iII", (counts >> 2) << 16 | counts & 3, _RR_MS, _HEART_BPM)


def _max30003_older(counts: int) -> bytes:
    return bytes(5) + _max30003_of_2022(counts)


@dataclass(kw_only=True)
class Max30003(_ProtoCentral):
    layout: Callable[[int], bytes]

    def payload(self, counts: int, lead_off: bool) -> bytes:
        return self.layout(counts)


@dataclass(kw_only=True)
class HealthyPi(_Filtered):
    """Versions 3 and 4. The second leaves the chip's lead-off detector off."""

    flags_lead_off: bool

    def reset(self, now_s: float) -> None:
        super().reset(now_s)
        self._frames_off = 0

    def payload(self, counts: int, lead_off: bool) -> bytes:
        self._frames_off = self._frames_off + 1 if lead_off else 0
        status = self.flags_lead_off and self._frames_off > _FLAG_DELAY_S * self.fs
        vitals = (_CENTI_CELSIUS, _BREATHS, _SPO2, _HEART_BPM, 80, 120)
        return self.signals(counts, lead_off) + struct.pack("<iiH6B", _LIGHT, _LIGHT, *vitals, status)


@dataclass(kw_only=True)
class HealthyPi5(_ProtoCentral):
    shift: int = 0

    def payload(self, counts: int, lead_off: bool) -> bytes:
        vitals = (_CENTI_CELSIUS, _SPO2, _HEART_BPM, _BREATHS)
        return struct.pack(
            "<iiBiih3B", counts << self.shift, self.breathing(), self.frames_made % 2, _LIGHT, _LIGHT, *vitals
        )


@dataclass(kw_only=True)
class HealthyPi5Of2023(_ProtoCentral):
    """The Arduino sketch that sends as long a frame as versions 3 and 4."""

    def payload(self, counts: int, lead_off: bool) -> bytes:
        skips = self.frames_made % 2
        return struct.pack("<iiBiixxB", counts, 0 if skips else self.breathing(), 0xFF * skips, _LIGHT, _LIGHT, 97)


@dataclass(kw_only=True)
class HealthyPi5Zephyr1(_ProtoCentral):
    """Eight samples to a frame, and the PPG in frames of its own, on another clock."""

    def reset(self, now_s: float) -> None:
        super().reset(now_s)
        self._batch = b""

    def frame(self, counts: int, lead_off: bool) -> bytes:
        self._batch += self.payload(counts, lead_off)
        sent = b""
        if self.frames_made % 9 == 5:
            sent += _framed(4, struct.pack("<8hBH", *[_LIGHT >> 8] * 8, _SPO2, _CENTI_CELSIUS))
        if len(self._batch) == 8 * 4:
            sent += _framed(3, self._batch + struct.pack("<4i2B", *[self.breathing()] * 4, _HEART_BPM, _BREATHS))
            self._batch = b""
        return sent

    def payload(self, counts: int, lead_off: bool) -> bytes:
        return struct.pack("<i", counts << 8)


@dataclass(kw_only=True)
class HealthyPi5Zephyr2(_ProtoCentral):
    """Release 2.0.0, which sends zeros for the temperature and the vital signs."""

    def payload(self, counts: int, lead_off: bool) -> bytes:
        return struct.pack("<iixii5x", counts << 8, self.breathing(), _LIGHT, _LIGHT)


def _max30003(layout: Callable[[int], bytes], fs: float = 128) -> Max30003:
    return Max30003(baud=57600, fs=fs, counts_per_mv=_MAX_COUNTS_PER_MV, bits=18, boot_text=_BOOT_TEXT, layout=layout)


def _healthypi(baud: int, flags_lead_off: bool) -> HealthyPi:
    return HealthyPi(
        baud=baud,
        fs=125,
        counts_per_mv=_FILTERED_COUNTS_PER_MV,
        bits=14,
        boot_text=_BOOT_TEXT,
        flags_lead_off=flags_lead_off,
    )


def _ads1292r(library: type[_ProtoCentral], counts_per_mv: float, bits: int) -> Board:
    return library(baud=57600, fs=125, counts_per_mv=counts_per_mv, bits=bits, boot_text=_BOOT_TEXT)


ADS1292R_VARIANTS: dict[str, Board] = {
    "library1": _ads1292r(Ads1292rLibrary1, _FILTERED_COUNTS_PER_MV, 14),
    "library2": _ads1292r(Ads1292rLibrary2, _LIBRARY2_COUNTS_PER_MV, 16),
    "interim": _ads1292r(Ads1292rLibrary1, _LIBRARY2_COUNTS_PER_MV / 4, 16),  # the first frame, at another gain
}
MAX30003_VARIANTS: dict[str, Board] = {
    "current": _max30003(_max30003_current),
    "paused": _max30003(_max30003_current, fs=124),  # the sketch's 8 ms pause holds it below the chip's rate
    "2022": _max30003(_max30003_of_2022),
    "older": _max30003(_max30003_older),
    "mislabelled": _max30003(lambda counts: _max30003_older(counts)[:12]),
}
HEALTHYPI_VARIANTS: dict[str, Board] = {
    "v4": _healthypi(115200, flags_lead_off=False),
    "v3": _healthypi(115200, flags_lead_off=True),
    "v3-header": _healthypi(57600, flags_lead_off=True),
    "v5": HealthyPi5(baud=115200, fs=128, counts_per_mv=_HEALTHYPI5_COUNTS_PER_MV, bits=20),
    "v5-zephyr": HealthyPi5(baud=115200, fs=128, counts_per_mv=_HEALTHYPI5_COUNTS_PER_MV, bits=20, shift=8),
    "v5-2023": HealthyPi5Of2023(baud=115200, fs=128, counts_per_mv=_HEALTHYPI5_COUNTS_PER_MV, bits=20),
    "v5-zephyr-1": HealthyPi5Zephyr1(baud=115200, fs=128, counts_per_mv=_HEALTHYPI5_COUNTS_PER_MV, bits=20),
    "v5-zephyr-2.0": HealthyPi5Zephyr2(baud=115200, fs=256, counts_per_mv=_HEALTHYPI5_COUNTS_PER_MV, bits=20),
}
