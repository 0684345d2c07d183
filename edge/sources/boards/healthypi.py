"""ProtoCentral's HealthyPi 3, 4 and 5. Only version 3 signals a loose lead.

| Payload | Firmware              | Holds                                                         |
| 20      | versions 3 and 4      | a 16-bit ECG; the last byte is a status                       |
| 20      | 5, Arduino, of 2023   | a 32-bit ECG; byte 8 turns from 00 to FF and back; SpO2 last  |
| 22      | 5, Arduino and Zephyr | a 32-bit ECG; Zephyr 2.0.0 runs twice as fast, with no vitals |
| 50      | 5, Zephyr 1.x         | eight 32-bit ECG samples; frames of PPG come in between       |
"""

import re
import struct
from itertools import pairwise
from typing import ClassVar

from edge.sources.boards.decoder import Piece, Sample
from edge.sources.boards.framing import Found
from edge.sources.boards.protocentral import FILTERED_ADS1292R, HEAD, TAIL, ProtoCentral, layouts_of, signed_int
from edge.sources.scale import Scale

_COUNTS_PER_MV = 10_486  # of version 5's chip
_SHIFTS = (8, 6)  # bits, by which Zephyr's drivers leave the count shifted up
_MOST = 0.75  # of the first frames, since one may be damaged or lost
_BATCH = struct.Struct("<8i")
_PPG_HEAD, _PPG_BYTES = b"\x0a\xfa\x13\x00\x04", HEAD + 19 + TAIL
_PPG = re.compile(layouts_of(19, kind=4)[_PPG_BYTES], re.DOTALL)


class HealthyPi(ProtoCentral):
    protocol = "healthypi"
    bauds = (115200, 57600)
    layouts: ClassVar = layouts_of(20, 22) | layouts_of(50, kind=3)
    _perhaps_ppg = b""

    def finish(self) -> list[Piece]:
        self.tally.junk_bytes += len(self._perhaps_ppg)
        self._perhaps_ppg = b""
        return super().finish()

    def _find_frames(self, data: bytes) -> list[Found]:
        """Takes the PPG out first, so that the ECG's frames follow one another."""
        *parts, last = _PPG.split(self._perhaps_ppg + data)
        starts = range(max(0, len(last) - _PPG_BYTES + 1), len(last))
        cut = next((at for at in starts if _PPG_HEAD.startswith(last[at : at + HEAD])), len(last))
        self._perhaps_ppg = last[cut:]
        return super()._find_frames(b"".join([*parts, last[:cut]]))

    def _meet(self, frames: list[bytes]) -> None:
        payloads = [frame[HEAD:-TAIL] for frame in frames]
        turns = sum({before[8], after[8]} == {0, 0xFF} for before, after in pairwise(payloads))
        self._is_version_5 = len(payloads[0]) != 20 or turns > _MOST * (len(payloads) - 1)
        if not self._is_version_5:
            self.usual_hz, self.scale = 125, FILTERED_ADS1292R.with_gain(self.options.gain)
            return
        words = [word for payload in payloads for word in _words(payload) if word]
        shift = next((bits for bits in _SHIFTS if sum(not word % 2**bits for word in words) > _MOST * len(words)), 0)
        is_zephyr_2_0 = shift and len(payloads[0]) == 22 and not any(any(payload[17:]) for payload in payloads)
        self.usual_hz = 256 if is_zephyr_2_0 else 128
        others = tuple(_COUNTS_PER_MV << bits for bits in (0, *_SHIFTS) if bits != shift)  # a flat start shows none
        self.scale = Scale(_COUNTS_PER_MV << shift, others=others).with_gain(self.options.gain)

    def _read(self, lost_before: int, frame: bytes) -> Sample:
        payload = frame[HEAD:-TAIL]
        return Sample(lost_before, self._filtered_counts(payload), bool(payload[-1] & 1))  # bit 1 is the finger probe

    def _read_all(self, lost_before: int, frame: bytes) -> list[Sample]:
        if not self._is_version_5:
            return super()._read_all(lost_before, frame)
        first, *rest = words = _words(frame[HEAD:-TAIL])
        return [Sample(lost_before * len(words), first), *(Sample(0, word) for word in rest)]

    def _frames_in(self, junk: bytes) -> int:
        if len(self._last) < _BATCH.size:
            return super()._frames_in(junk)
        return round(len(junk) / (len(self._last) + 1))  # a cut frame of PPG is under half as long, and is no ECG


def _words(payload: bytes) -> tuple[int, ...]:
    return _BATCH.unpack_from(payload) if len(payload) > _BATCH.size else (signed_int(payload[:4]),)
