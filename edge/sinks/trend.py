"""Vitals and beats, summed up for the event log, so that a day takes about a megabyte."""

from collections import Counter

from edge.events import Beat, Event, Finding, Vitals
from edge.store.messages import Message

SPAN_S = 30


class Trend:
    def __init__(self) -> None:
        self._vitals: list[Vitals] = []
        self._beats = 0
        self._aami: Counter[str] = Counter()

    @property
    def is_due(self) -> bool:
        return len(self._vitals) >= SPAN_S

    def add(self, event: Event) -> None:
        if isinstance(event, Beat):
            self._beats += 1
        elif isinstance(event, Vitals):
            self._vitals.append(event)
        elif isinstance(event, Finding) and event.aami:
            self._aami[event.aami] += 1

    def take(self, t: float) -> list[Message]:
        """The `trend` event since the last one, if there was anything to count."""
        vitals, beats, aami = self._vitals, self._beats, self._aami
        self._vitals, self._beats, self._aami = [], 0, Counter()
        summary = {
            "type": "trend",
            "t": t,
            "at": vitals[0].t if vitals else t,
            "heart_rate": [second.heart_rate for second in vitals],
            "quality": Counter(second.quality for second in vitals),
            "beats": beats,
            "aami": aami,
        }
        return [summary] if vitals or beats or aami else []
