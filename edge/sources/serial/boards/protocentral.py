"""ProtoCentral's ADS1292R, MAX30003 and HealthyPi. They share a frame, and its length tells them apart."""

from typing import ClassVar

from edge.sources.base import SourceOptions
from edge.sources.serial.decoder import Sample
from edge.sources.serial.framing import FrameDecoder
from edge.sources.serial.scale import Scale
from edge.sources.serial.tally import Tally

_HEAD, _TAIL = 5, 2
_FILTERED_ADS1292R = Scale(1000 / 24.6)
_ADS1292R = Scale(2**16 / (2 * 2420 / 12), rails=(-(2**15), 2**15 - 1), is_assumed=True)  # 2.42 V at gain 12
_MAX30003 = Scale(1000 / 0.381, rails=(-(2**17), 2**17 - 1))
_ZEROS_FOR_LEAD_OFF = 32  # a quarter of a second


def _layouts(*lengths: int) -> dict[int, bytes]:
    return {_HEAD + n + _TAIL: rb"\x0a\xfa\x%02x\x00\x02.{%d}\x00\x0b" % (n, n) for n in lengths}


def _signed(field: bytes) -> int:
    return int.from_bytes(field, "little", signed=True)


class _ProtoCentral(FrameDecoder):
    def __init__(self, name: str, options: SourceOptions, tally: Tally) -> None:
        super().__init__(name, options, tally)
        self._choose_input(["ECG"])

    def _frames_in(self, junk: bytes) -> int:
        # A cut frame keeps its head or its tail. Other junk stands for no time.
        return max(junk.count(b"\x0a\xfa"), junk.count(b"\x00\x0b"))


class Ads1292r(_ProtoCentral):
    """The first library has no flag: its loose lead is a run of zeros, which the Monitor knows for one."""

    protocol = "ads1292r"
    bauds = (57600, 115200)
    layouts: ClassVar = _layouts(8, 9)
    usual_hz = 125
    _empty_frames = 0

    def _meet(self, frames: list[bytes]) -> None:
        self.scale = (_FILTERED_ADS1292R if frames[0][2] == 9 else _ADS1292R).with_gain(self.options.gain)

    def _read(self, lost_before: int, frame: bytes) -> Sample:
        payload = frame[_HEAD:-_TAIL]
        self._empty_frames = self._empty_frames + 1 if payload == bytes(8) else 0
        return Sample(lost_before, _signed(payload[:2]), self._empty_frames >= _ZEROS_FOR_LEAD_OFF)


class Max30003(_ProtoCentral):
    protocol = "max30003"
    bauds = (57600, 115200)
    layouts: ClassVar = _layouts(12, 17)
    usual_hz = 128
    _is_current = False

    def _meet(self, frames: list[bytes]) -> None:
        self.scale = _MAX30003.with_gain(self.options.gain)
        self._is_current = frames[0][2] == 12 and any(any(frame[_HEAD : _HEAD + 5]) for frame in frames)

    def _read(self, lost_before: int, frame: bytes) -> Sample:
        payload = frame[_HEAD:-_TAIL]
        # One old sketch declares the current length but keeps the old layout, which opens with five zeros.
        self._is_current = self._is_current or (len(payload) == 12 and any(payload[:5]))
        if self._is_current:
            return Sample(lost_before, _signed(payload[:4]) >> 6)
        word = _signed(payload[5:9])
        return Sample(lost_before, word >> 16 << 2 | word & 3)


class HealthyPi(_ProtoCentral):
    protocol = "healthypi"
    bauds = (115200, 57600)
    layouts: ClassVar = _layouts(20, 22)

    def _meet(self, frames: list[bytes]) -> None:
        is_version_5 = frames[0][2] == 22
        self.usual_hz = 128 if is_version_5 else 125
        scale = Scale(_MAX30003.counts_per_mv, is_assumed=True) if is_version_5 else _ADS1292R
        self.scale = scale.with_gain(self.options.gain)

    def _read(self, lost_before: int, frame: bytes) -> Sample:
        payload = frame[_HEAD:-_TAIL]
        if len(payload) == 22:
            return Sample(lost_before, _signed(payload[:4]))
        # Version 3 uses bit 1 for its finger probe, so the higher bits count only when the signals are zeroed too.
        status = payload[-1]
        lead_off = bool(status & 1 or (status & 0b11110 and not any(payload[:4])))
        return Sample(lost_before, _signed(payload[:2]), lead_off)
