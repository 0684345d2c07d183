"""ProtoCentral's ADS1292R and MAX30003, and the frame that they share with the HealthyPi, told apart by its length."""

from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import ClassVar

from edge.sources.base import SourceOptions
from edge.sources.boards.decoder import Sample
from edge.sources.boards.framing import FrameDecoder
from edge.sources.boards.tally import Tally
from edge.sources.scale import Scale

HEAD, TAIL = 5, 2
# Each is worked out from its firmware's source. One frame can hide several gains, so the Monitor checks it.
FILTERED_ADS1292R = Scale(1000 / 24.6)  # the top 16 bits at gain 12 and 2.42 V, and a DC filter that divides by 4
_EITHER_ADS1292R = Scale(1000 / 24.6, others=(2600 / 4,))  # one sketch between the libraries kept the first's frame
_ADS1292R = Scale(2600, rails=(-(2**15), 2**15 - 1))
_MAX30003 = Scale(1000 / 0.381, rails=(-(2**17), 2**17 - 1))
_ZEROS_FOR_LEAD_OFF = 32  # a quarter of a second
_FRAMES_TO_REPACK = 8
_DITHER_COUNTS = 1e-4


def layouts_of(*lengths: int, kind: int = 2) -> dict[int, bytes]:
    return {HEAD + n + TAIL: rb"\x0a\xfa\x%02x\x00\x%02x.{%d}\x00\x0b" % (n, kind, n) for n in lengths}


def signed_int(field: bytes) -> int:
    return int.from_bytes(field, "little", signed=True)


class ProtoCentral(FrameDecoder):
    def __init__(self, name: str, options: SourceOptions, tally: Tally) -> None:
        super().__init__(name, options, tally)
        self._choose_inputs(["ECG"])
        self._last_signals = b""
        self._dither = 0.0

    def _filtered_counts(self, payload: bytes) -> float:
        """In steps of 25 µV, asystole can be one number over and over, which the Monitor takes for a loose lead.

        The breathing signal comes through the same electrodes, so while that moves, the ECG is dithered.
        """
        before, self._last_signals = self._last_signals, payload[:4]
        if before[:2] == payload[:2] and before[2:] != payload[2:4]:
            self._dither = _DITHER_COUNTS - self._dither
        return signed_int(payload[:2]) + self._dither

    def _frames_in(self, junk: bytes) -> int:
        # A cut frame keeps its head or its tail. Other junk stands for no time.
        return max(junk.count(b"\x0a\xfa"), junk.count(b"\x00\x0b"))


class Ads1292r(ProtoCentral):
    """Library 2 sends an empty payload for a loose lead. Library 1 leaves the chip's detector off."""

    protocol = "ads1292r"
    bauds = (57600, 115200)
    layouts: ClassVar = layouts_of(8, 9)
    usual_hz = 125
    _empty_frames = 0

    def _meet(self, frames: list[bytes]) -> None:
        self.scale = (_EITHER_ADS1292R if frames[0][2] == 9 else _ADS1292R).with_gain(self.options.gain)

    def _read(self, lost_before: int, frame: bytes) -> Sample:
        payload = frame[HEAD:-TAIL]
        if len(payload) == 9:
            return Sample(lost_before, self._filtered_counts(payload))
        self._empty_frames = 0 if any(payload) else self._empty_frames + 1
        return Sample(lost_before, signed_int(payload[:2]), self._empty_frames >= _ZEROS_FOR_LEAD_OFF)


def _chips_word(payload: bytes) -> int:
    return signed_int(payload[:4]) >> 6


def _split_word(payload: bytes) -> int:
    """The top 16 of the 18 bits are in the upper half, and the other two at the bottom."""
    word = signed_int(payload[:4])
    return word >> 16 << 2 | word & 3


def _padded_split_word(payload: bytes) -> int:
    return _split_word(payload[5:])


def _packing_shown(before: bytes, payload: bytes) -> Callable[[bytes], int] | None:
    """Only a word that has just changed shows it: one at a rail, or at zero, fits several."""
    if before[:4] != payload[:4] and any(payload[:4]):
        return _chips_word if signed_int(payload[:4]) & 0xFFFC else _split_word
    return _padded_split_word if not any(before[:5] + payload[:5]) and before[5:9] != payload[5:9] else None


def _likeliest_packing(payload: bytes) -> Callable[[bytes], int]:
    """Of a word that stands still. The chip's own lower rail only happens to look split."""
    if len(payload) != 12 or not any(payload[:5]):
        return _padded_split_word
    word = signed_int(payload[:4])
    return _split_word if word and not word & 0xFFFC and word != -(2**23) else _chips_word


class Max30003(ProtoCentral):
    """Its three packings share one length, and it has no flag for a loose lead."""

    protocol = "max30003"
    bauds = (57600, 115200)
    layouts: ClassVar = layouts_of(12, 17)
    usual_hz = 128
    _before = b""
    _objections = 0

    def _meet(self, frames: list[bytes]) -> None:
        self.scale = _MAX30003.with_gain(self.options.gain)
        shown = Counter(filter(None, (_packing_shown(a[HEAD:], b[HEAD:]) for a, b in pairwise(frames))))
        self._unpack = max(shown, key=shown.__getitem__, default=_likeliest_packing(frames[0][HEAD:-TAIL]))

    def _read(self, lost_before: int, frame: bytes) -> Sample:
        payload = frame[HEAD:-TAIL]
        shown, self._before = _packing_shown(self._before, payload), payload
        if shown:  # a flat start may have misled us, but one damaged frame must not
            self._objections = 0 if shown is self._unpack else self._objections + 1
            if self._objections == _FRAMES_TO_REPACK:
                self._unpack, self._objections = shown, 0
        return Sample(lost_before, self._unpack(payload))
