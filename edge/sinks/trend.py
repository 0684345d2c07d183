"""Vitals and beats, summed up for the event log, so that a day takes under two megabytes."""

import copy
import math
from collections import Counter
from dataclasses import asdict
from itertools import pairwise, takewhile
from statistics import median_low

from edge.events import WAVE_MEASURES, Beat, End, Event, Finding, Vitals
from edge.store.messages import Message

SPAN_S = 30
MEDIAN_BEAT_EVERY_S = 900
BREAK = " "  # between labels of beats that did not follow one another
LONGEST_INTERVAL_S = 3.0
LABEL_WAIT_S = 10.0  # a model labels a beat once it has seen what follows


class Trend:
    def __init__(self) -> None:
        self._vitals: list[Vitals] = []
        self._beats: list[Beat] = []
        self._labels: dict[float, str] = {}
        self._labelled_s = math.inf  # the last labelled beat that was summed up
        self._has_skipped = False
        self._median_beat_due_s = -math.inf

    def add(self, event: Event) -> list[Message]:
        """A `trend` event, if one is due."""
        if isinstance(event, Beat):
            self._beats.append(event)
        elif isinstance(event, Vitals):
            self._vitals.append(event)
        elif isinstance(event, Finding) and event.aami:
            self._labels[event.at] = event.aami
        is_last = isinstance(event, End)
        return self._take(event.t, is_last) if is_last or len(self._vitals) >= SPAN_S else []

    def pending(self) -> Message | None:
        """The trend so far, which the next will repeat."""
        return copy.copy(self)._take(self._vitals[-1].t, is_last=True)[0] if self._vitals else None

    def _take(self, t: float, is_last: bool) -> list[Message]:
        vitals, self._vitals = self._vitals, []
        beats, labels = self._take_beats(math.inf if is_last else max([t - LABEL_WAIT_S, *self._labels]))
        at = vitals[0].t if vitals else t
        moments_ms = [round(1000 * moment) for moment in (at, *(beat.at for beat in beats))]
        summary = {
            "type": "trend",
            "t": t,
            "at": at,
            "heart_rate": [second.heart_rate for second in vitals],
            "quality": Counter(second.quality for second in vitals),
            "states": _changes([(second.quality, second.rhythm) for second in vitals]),
            "beats": len(beats),
            "aami": "".join(self._letters(beat, aami) for beat, aami in zip(beats, labels, strict=True)),
            "beat_ms": [later - earlier for earlier, later in pairwise(moments_ms)],
        }
        compressions = [second.compressions_per_min for second in vitals]
        if_any = {
            "rhythm_states": _changes([(second.state,) for second in vitals if second.state]),
            "unlabelled": [index for index, aami in enumerate(labels) if aami is None],
            "without_rr": [index for index, beat in enumerate(beats) if beat.rr_s is None],
            "pvc_per_min": max((second.pvc_per_min or 0 for second in vitals), default=0),
            "compressions_per_min": any(compressions) and compressions,
            "intervals": _intervals(vitals),
            "median_beats": self._median_beats(vitals),
        }
        return [summary | {name: value for name, value in if_any.items() if value}] if vitals or beats else []

    def _median_beats(self, vitals: list[Vitals]) -> list[Message]:
        latest = next((second for second in reversed(vitals) if second.median_beats), None)
        if not latest or latest.t < self._median_beat_due_s:
            return []
        self._median_beat_due_s = latest.t + MEDIAN_BEAT_EVERY_S
        pairs = zip(latest.leads, latest.median_beats, strict=True)
        return [{"lead": lead.name} | asdict(beat) for lead, beat in pairs if beat]

    def _take_beats(self, until_s: float) -> tuple[list[Beat], list[str | None]]:
        """Later beats may yet be labelled, so they wait for the next trend."""
        beats = list(takewhile(lambda beat: beat.at <= until_s, self._beats))
        labels = [self._labels.get(beat.at) for beat in beats]
        self._beats, self._labels = self._beats[len(beats) :], {}
        return beats, labels

    def _letters(self, beat: Beat, aami: str | None) -> str:
        if aami is None:
            self._has_skipped = math.isfinite(self._labelled_s)
            return ""
        is_break = self._has_skipped or beat.at - self._labelled_s > LONGEST_INTERVAL_S
        self._labelled_s, self._has_skipped = beat.at, False
        return BREAK + aami if is_break else aami


def _intervals(vitals: list[Vitals]) -> list[float | None]:
    """The median of each of WAVE_MEASURES. Empty if none was measured."""
    given = [[value for second in vitals if (value := getattr(second, name)) is not None] for name in WAVE_MEASURES]
    return [median_low(values) if values else None for values in given] if any(given) else []


def _changes(seconds: list[tuple[str | None, ...]]) -> list[list[object]]:
    """The first and each that differs from the one before, with its index."""
    return [[index, *second] for index, second in enumerate(seconds) if not index or second != seconds[index - 1]]
