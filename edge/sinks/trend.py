"""Vitals and beats, summed up for the event log, so that a day takes about a megabyte."""

import math
from collections import Counter, deque

from edge.events import Beat, End, Event, Finding, Vitals
from edge.store.messages import Message

SPAN_S = 30
BREAK = " "  # between labels of beats that did not follow one another
LONGEST_INTERVAL_S = 3.0
_SAME_BEAT_S = 0.05


class Trend:
    def __init__(self) -> None:
        self._vitals: list[Vitals] = []
        self._beats = 0
        self._labels = ""
        self._recent_beats_s: deque[float] = deque(maxlen=32)
        self._labelled_s = math.inf

    def add(self, event: Event) -> list[Message]:
        """A `trend` event, if one is due."""
        if isinstance(event, Beat):
            self._beats += 1
            self._recent_beats_s.append(event.at)
        elif isinstance(event, Vitals):
            self._vitals.append(event)
        elif isinstance(event, Finding) and event.aami:
            self._label(event.at, event.aami)
        return self._take(event.t) if len(self._vitals) >= SPAN_S or isinstance(event, End) else []

    def _label(self, at: float, aami: str) -> None:
        previous, self._labelled_s = self._labelled_s, at
        has_skipped = any(previous + _SAME_BEAT_S < beat < at - _SAME_BEAT_S for beat in self._recent_beats_s)
        self._labels += BREAK + aami if has_skipped or at - previous > LONGEST_INTERVAL_S else aami

    def _take(self, t: float) -> list[Message]:
        vitals, beats, labels = self._vitals, self._beats, self._labels
        self._vitals, self._beats, self._labels = [], 0, ""
        summary = {
            "type": "trend",
            "t": t,
            "at": vitals[0].t if vitals else t,
            "heart_rate": [second.heart_rate for second in vitals],
            "quality": Counter(second.quality for second in vitals),
            "beats": beats,
            "aami": labels,
        }
        return [summary] if vitals or beats or labels else []
