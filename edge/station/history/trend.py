"""A day of one bed's heart rate, a byte for each second, by the station's time of day."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np

from edge.station.payloads import Fields

KEPT_S = 24 * 3600
RECENT_S = 600
BLOCK_S = 600
BAR_S = 300
_TOP_BPM = 254
_PATIENT_KEY, _BLOCK_KEY = "patient", "trend/"


class Trend:
    def __init__(self) -> None:
        self._patient: str | None = None
        self._blocks: dict[int, bytearray] = {}  # each rate plus one; 0 is unknown
        self._unsaved: set[str] = set()

    def follow(self, patient: str | None) -> bool:
        """True if this is another patient, whose trend begins empty."""
        if patient == self._patient:
            return False
        self._unsaved |= {_PATIENT_KEY, *(f"{_BLOCK_KEY}{number}" for number in self._blocks)}
        self._patient, self._blocks = patient, {}
        return True

    def add(self, unix_s: float, bpm: int | None) -> None:
        """The first rate for a second stands."""
        if bpm is None:
            return
        number, second = divmod(int(unix_s), BLOCK_S)
        if number not in self._blocks:
            self._forget_before(unix_s - KEPT_S)
            self._blocks[number] = bytearray(BLOCK_S)
        if not self._blocks[number][second]:
            self._blocks[number][second] = min(bpm, _TOP_BPM) + 1
            self._unsaved.add(f"{_BLOCK_KEY}{number}")

    def take_logged(self, answer: Fields, unix_s: float) -> None:
        """Fill the gaps from a page of the device's log."""
        for event in answer["events"]:
            if event["age_s"] is not None and 0 <= event["age_s"] < KEPT_S and event["patient"] == self._patient:
                for seconds_before, bpm in enumerate(reversed(event["heart_rate"])):
                    self.add(unix_s - event["age_s"] - seconds_before, bpm)

    def fields(self, unix_s: float) -> Fields:
        """By seconds from now: each `recent` rate, and the lowest and highest of each `BAR_S` of the `day`."""
        now = int(unix_s)
        first = (now - KEPT_S) // BLOCK_S
        blocks = (self._blocks.get(number, bytes(BLOCK_S)) for number in range(first, now // BLOCK_S + 1))
        levels, start_s = np.frombuffer(b"".join(blocks), np.uint8), first * BLOCK_S - now
        recent = enumerate(levels[-start_s - RECENT_S : 1 - start_s].tolist(), -RECENT_S)
        bars = levels.reshape(-1, BAR_S)
        lows, highs = (bars - np.uint8(1)).min(axis=1).tolist(), bars.max(axis=1).tolist()  # unknown wraps to the top
        day = zip(range(start_s, 1, BAR_S), lows, highs, strict=False)
        return {
            "recent": [(at_s, level - 1) for at_s, level in recent if level],
            "day": [(at_s, low, high - 1) for at_s, low, high in day if high and at_s >= -KEPT_S],
        }

    def take_unsaved(self) -> dict[str, Any]:
        """What has changed since the last call, by key, with None for what is gone."""
        keys, self._unsaved = self._unsaved, set()
        return {key: self._stored(key) for key in keys}

    def restore(self, stored: Mapping[str, Any], unix_s: float) -> None:
        self._patient = stored.get(_PATIENT_KEY)
        for key, text in stored.items():
            if key.startswith(_BLOCK_KEY) and len(block := base64.b64decode(text)) == BLOCK_S:
                self._blocks[int(key.removeprefix(_BLOCK_KEY))] = bytearray(block)
        self._forget_before(unix_s - KEPT_S)

    def _stored(self, key: str) -> str | None:
        if key == _PATIENT_KEY:
            return self._patient
        block = self._blocks.get(int(key.removeprefix(_BLOCK_KEY)))
        return base64.b64encode(block).decode() if block else None

    def _forget_before(self, unix_s: float) -> None:
        for number in [number for number in self._blocks if number < unix_s // BLOCK_S]:
            del self._blocks[number]
            self._unsaved.add(f"{_BLOCK_KEY}{number}")
