"""The last seconds of one bed's trace, as pieces ready to send to pages."""

import json
from collections import deque
from itertools import count
from typing import NamedTuple

from edge.mqtt.topics import STRIP_BEFORE_S
from edge.station.payloads import Wave

KEPT_S = STRIP_BEFORE_S + 1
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
        more = {"leads": wave.leads, "beats": wave.beats_s, "labels": wave.labels}
        self.serial = next(_serials)
        self._pieces.append(_Piece(self.serial, to_json(fields | more), wave))
        self._kept_s += wave.size / wave.fs
        while len(self._pieces) > MAX_PIECES or (self._kept_s > KEPT_S and len(self._pieces) > 1):
            oldest = self._pieces.popleft().wave
            self._kept_s -= oldest.size / oldest.fs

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

    def waves(self, run: str | None) -> list[Wave]:
        return [wave for _, _, wave in self._pieces if wave.run == run]

    def unbroken_uv(self, run: str | None, fs: float, lead: int, end: int) -> list[float]:
        """The samples before index `end`, as far back as every one of them came."""
        found = dict[int, float | None]()
        for wave in self.waves(run):
            if wave.fs == fs and lead < len(wave.uv):
                found.update(enumerate(wave.uv[lead], wave.first))
        newest_first: list[float] = []
        while (uv := found.get(end - 1 - len(newest_first))) is not None:
            newest_first.append(uv)
        return newest_first[::-1]
