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
from firmware_sim.boards.base import Board

_HEART_BPM, _RR_MS, _BREATHS, _SPO2, _CENTI_CELSIUS, _LIGHT = 72, 833, 15, 98, 3650, 50_000
_FILTERED_COUNTS_PER_MV = 1000 / 24.6
_ASSUMED_COUNTS_PER_MV = 4 * _FILTERED_COUNTS_PER_MV  # the same chip, without the first library's division by 4
_MAX_COUNTS_PER_MV = 1000 / 0.381
_BOOT_TEXT = b"Initialization is done\r\n"
_LOW_PASS_TAPS = 161  # 0.64 s late at 125 Hz


@dataclass(kw_only=True)
class _ProtoCentral(Board):
    def frame(self, counts: int, lead_off: bool) -> bytes:
        payload = self.payload(counts, lead_off)
        return struct.pack("<2sHB", b"\x0a\xfa", len(payload), 2) + payload + b"\x00\x0b"

    def breathing(self) -> int:
        return round(1000 * math.cos(2 * math.pi * _BREATHS / 60 * self.frames_made / self.fs))

    @abstractmethod
    def payload(self, counts: int, lead_off: bool) -> bytes: ...


@dataclass(kw_only=True)
class Ads1292rLibrary1(_ProtoCentral):
    """Low-passes at 40 Hz. It removes DC too, so an open input comes out as zeros."""

    def reset(self, now_s: float) -> None:
        super().reset(now_s)
        taps = np.sinc(2 * 40 / 125 * (np.arange(_LOW_PASS_TAPS) - _LOW_PASS_TAPS // 2)) * np.hamming(_LOW_PASS_TAPS)
        self._taps = taps / taps.sum()
        self._history: Floats = np.zeros(_LOW_PASS_TAPS - 1)

    def convert(self, mv: Floats, lead_off: Bools) -> list[int]:
        joined = np.concatenate([self._history, np.where(lead_off, 0, mv)])
        self._history = joined[len(mv) :]
        return super().convert(np.convolve(joined, self._taps, "valid"), lead_off)

    def payload(self, counts: int, lead_off: bool) -> bytes:
        return struct.pack("<hhHHx", 0 if lead_off else counts, self.breathing(), 0, _HEART_BPM)


@dataclass(kw_only=True)
class Ads1292rLibrary2(_ProtoCentral):
    def payload(self, counts: int, lead_off: bool) -> bytes:
        return bytes(8) if lead_off else struct.pack("<4h", counts, self.breathing(), _HEART_BPM, _BREATHS)


def _max30003_current(counts: int) -> bytes:
    return struct.pack("<iII", counts << 6, _RR_MS, _HEART_BPM)


def _max30003_older(counts: int) -> bytes:
    return struct.pack("<5xiII", (counts >> 2) << 16 | counts & 3, _RR_MS, _HEART_BPM)


@dataclass(kw_only=True)
class Max30003(_ProtoCentral):
    layout: Callable[[int], bytes]

    def payload(self, counts: int, lead_off: bool) -> bytes:
        return self.layout(counts)


@dataclass(kw_only=True)
class HealthyPi(_ProtoCentral):
    """Versions 3 and 4."""

    lead_off_status: int
    status_delay_s: float = 0

    def reset(self, now_s: float) -> None:
        super().reset(now_s)
        self._frames_off = 0

    def payload(self, counts: int, lead_off: bool) -> bytes:
        self._frames_off = self._frames_off + 1 if lead_off else 0
        status = self.lead_off_status if self._frames_off > self.status_delay_s * self.fs else 0
        signals = (0, 0) if lead_off else (counts, self.breathing())
        vitals = (_CENTI_CELSIUS, _BREATHS, _SPO2, _HEART_BPM, 80, 120)
        return struct.pack("<hhiiH6B", *signals, _LIGHT, _LIGHT, *vitals, status)


@dataclass(kw_only=True)
class HealthyPi5(_ProtoCentral):
    def payload(self, counts: int, lead_off: bool) -> bytes:
        vitals = (_CENTI_CELSIUS, _SPO2, _HEART_BPM, _BREATHS)
        return struct.pack("<iiBiih3B", counts, self.breathing(), self.frames_made % 2, _LIGHT, _LIGHT, *vitals)


def _max30003(layout: Callable[[int], bytes], fs: float = 128) -> Max30003:
    return Max30003(baud=57600, fs=fs, counts_per_mv=_MAX_COUNTS_PER_MV, bits=18, boot_text=_BOOT_TEXT, layout=layout)


def _healthypi(baud: int, lead_off_status: int, status_delay_s: float) -> HealthyPi:
    return HealthyPi(
        baud=baud,
        fs=125,
        counts_per_mv=_ASSUMED_COUNTS_PER_MV,
        bits=16,
        boot_text=_BOOT_TEXT,
        lead_off_status=lead_off_status,
        status_delay_s=status_delay_s,
    )


ADS1292R_VARIANTS: dict[str, Board] = {
    "library1": Ads1292rLibrary1(
        baud=57600, fs=125, counts_per_mv=_FILTERED_COUNTS_PER_MV, bits=14, boot_text=_BOOT_TEXT
    ),
    "library2": Ads1292rLibrary2(
        baud=57600, fs=125, counts_per_mv=_ASSUMED_COUNTS_PER_MV, bits=16, boot_text=_BOOT_TEXT
    ),
}
MAX30003_VARIANTS: dict[str, Board] = {
    "current": _max30003(_max30003_current),
    "paused": _max30003(_max30003_current, fs=124),  # the sketch's 8 ms pause holds it below the chip's rate
    "older": _max30003(_max30003_older),
    "mislabelled": _max30003(lambda counts: _max30003_older(counts)[:12]),
}
HEALTHYPI_VARIANTS: dict[str, Board] = {
    "v4": _healthypi(115200, lead_off_status=0b00110, status_delay_s=0),
    "v3": _healthypi(115200, lead_off_status=0b00001, status_delay_s=2),
    "v3-header": _healthypi(57600, lead_off_status=0b00001, status_delay_s=2),
    "v5": HealthyPi5(baud=115200, fs=128, counts_per_mv=_MAX_COUNTS_PER_MV, bits=18),
}
