"""One run's intervals and ST level as its trends hold them, and the median beats that were logged beside them."""

import math
from array import array
from typing import Any, NamedTuple

import numpy as np

from edge.arrays import Floats
from edge.events import MEDIAN_BEAT_HZ, WAVE_MEASURES, MedianBeat
from edge.store.messages import Message

_LARGEST = 10**7  # of any number in either
_MOST_LEADS, _LONGEST_BEAT_S = 3, 2


class LoggedBeats(NamedTuple):
    t: float
    leads: list[tuple[str, MedianBeat]]


class Intervals:
    def __init__(self) -> None:
        self._rows = array("d")
        self.beats: list[LoggedBeats] = []

    @property
    def rows(self) -> Floats:
        """For each trend that has any: its middle `t`, then WAVE_MEASURES with NaN for what was not clear."""
        return np.array(self._rows).reshape(-1, 1 + len(WAVE_MEASURES))

    def add(self, trend: Message, at: float, t: float) -> None:
        """Raises `LookupError`, `TypeError` or `ValueError` if the trend is malformed."""
        if "intervals" not in trend:
            return
        figures = [math.nan if value is None else _number(value) for value in trend["intervals"]]
        leads = [(str(fields["lead"]), _beat(fields)) for fields in trend.get("median_beats", ())]
        if len(figures) != len(WAVE_MEASURES) or len(leads) > _MOST_LEADS:
            raise ValueError("the intervals are not the five measures of up to three leads")
        self._rows.extend([(at + t) / 2, *figures])
        if leads:
            self.beats.append(LoggedBeats(t, leads))


def _beat(fields: Message) -> MedianBeat:
    def mark(name: str) -> int | None:
        return None if fields[name] is None else round(_number(fields[name]))

    uv = tuple(round(_number(value)) for value in fields["uv"])
    if not 0 < len(uv) <= _LONGEST_BEAT_S * MEDIAN_BEAT_HZ:
        raise ValueError("the median beat is not of a beat's length")
    rr_ms, onset_ms, end_ms = (round(_number(fields[name])) for name in ("rr_ms", "qrs_onset_ms", "qrs_end_ms"))
    st_mv = None if fields["st_mv"] is None else _number(fields["st_mv"])
    return MedianBeat(uv, rr_ms, mark("p_onset_ms"), onset_ms, end_ms, mark("t_end_ms"), st_mv)


def _number(value: Any) -> float:
    if not abs(number := float(value)) < _LARGEST:
        raise ValueError(f"{number} is out of range")
    return number
