"""The last seconds of one bed's trace, as pieces ready to send to pages."""

import json
from collections import deque
from itertools import count
from typing import NamedTuple

from edge.station.payloads import Wave

KEPT_S = 12
MAX_PIECES = 150

to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
_serials = count(1)


class _Piece(NamedTuple):
    serial: int
    text: str
    wave: Wave


class Trace:
    def __init__(self, device: str) -> None:
        self._device = device
        self._pieces: deque[_Piece] = deque()
        self._kept_s = 0.0
        self.serial = 0

    def add(self, wave: Wave) -> None:
        fields = {"device": self._device, "run": wave.run, "first": wave.first, "fs": wave.fs, "uv": wave.uv}
        self.serial = next(_serials)
        self._pieces.append(_Piece(self.serial, to_json(fields | {"beats": wave.beats_s, "labels": wave.labels}), wave))
        self._kept_s += len(wave.uv) / wave.fs
        while len(self._pieces) > MAX_PIECES or (self._kept_s > KEPT_S and len(self._pieces) > 1):
            oldest = self._pieces.popleft().wave
            self._kept_s -= len(oldest.uv) / oldest.fs

    def clear(self) -> None:
        self._pieces.clear()
        self._kept_s = 0.0

    def since(self, serial: int) -> list[str]:
        newer = []
        for piece in reversed(self._pieces):
            if piece.serial <= serial:
                break
            newer.append(piece.text)
        return newer[::-1]

    def window_uv(self, run: str | None, at_s: float, fs: float, length: int) -> list[float] | None:
        """The samples from `at_s` on, if every one of them came."""
        first, found = round(at_s * fs), dict[int, float | None]()
        for _, _, wave in self._pieces:
            if (wave.run, wave.fs) == (run, fs) and first - len(wave.uv) < wave.first < first + length:
                found.update(enumerate(wave.uv, wave.first))
        window = [uv for index in range(first, first + length) if (uv := found.get(index)) is not None]
        return window if len(window) == length else None
