"""The trace around each of a bed's alarms."""

import math
from collections.abc import Iterable

import numpy as np

from edge.mqtt.topics import STRIP_AFTER_S, STRIP_BEFORE_S
from edge.station.payloads import Fields, Wave

MAX_STRIPS = 20  # for each bed; its device is asked for older ones


class Strip:
    """Filled from the waves that go by, or from the device's own copy."""

    def __init__(self, alarm_t: float, like: Wave) -> None:
        self.samples = 0  # how many have come
        self._alarm_t = alarm_t
        self._run, self._fs, self._leads = like.run, like.fs, like.leads
        self._first = round(max(alarm_t - STRIP_BEFORE_S, 0) * like.fs)
        size = max(round((alarm_t + STRIP_AFTER_S) * like.fs) - self._first, 0)
        self._uv = np.full((len(like.uv), size), math.inf, np.float32)  # NaN came, and was no signal
        self._labels: dict[int, str] = {}

    @property
    def is_whole(self) -> bool:
        return self.samples == self._uv.shape[1]

    def add(self, wave: Wave) -> None:
        offset, size = wave.first - self._first, self._uv.shape[1]
        start, end = max(offset, 0), min(offset + wave.size, size)
        if (wave.run, wave.fs, wave.leads) != (self._run, self._fs, self._leads) or start >= end:
            return
        self._uv[:, start:end] = np.array(wave.uv, np.float32)[:, start - offset : end - offset]
        self.samples = size - int(np.isinf(self._uv[0]).sum())
        for at_s, label in wave.labels:
            if 0 <= (index := round(at_s * self._fs) - self._first) < size:
                self._labels[index] = label

    def fields(self) -> Fields:
        return {
            "fs": self._fs,
            "alarm_s": self._alarm_t - self._first / self._fs,
            "leads": self._leads,
            "uv": [[round(uv) if math.isfinite(uv) else None for uv in lead] for lead in self._uv.tolist()],
            "labels": list(self._labels.items()),
        }


class Strips:
    def __init__(self) -> None:
        self._strips: dict[str, Strip] = {}  # by the alarm's id

    def get(self, alarm_id: str) -> Strip | None:
        return self._strips.get(alarm_id)

    def cut(self, alarm_id: str, alarm_t: float, waves: Iterable[Wave]) -> None:
        """Begin an alarm's strip from the waves of its run, or fill in the one that it has."""
        for wave in waves:
            if alarm_id not in self._strips:
                self._strips[alarm_id] = Strip(alarm_t, wave)
            self._strips[alarm_id].add(wave)
        if len(self._strips) > MAX_STRIPS:
            del self._strips[next(iter(self._strips))]

    def add(self, wave: Wave) -> None:
        for strip in self._strips.values():
            if not strip.is_whole:
                strip.add(wave)
