"""Cardiac arrests, as far as an ECG shows them: it cannot tell whether an organised rhythm has a pulse."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from edge.report.history import RunHistory
from edge.report.measures.hours import HOUR_S
from edge.report.rescue.shocks import ShockMark
from edge.spans import Span, Spans

SHORTEST_S = 10.0  # of one sign, unbroken
JOIN_S = 300.0  # after a longer time that was seen, and had no sign, it is another arrest


@dataclass(frozen=True, eq=False)
class Arrest:
    """From the first sign to the last. The signs are VF, shock advice, asystole, chest compressions and shocks."""

    run: RunHistory
    start_t: float
    end_t: float

    @property
    def duration_s(self) -> float:
        return self.end_t - self.start_t

    @cached_property
    def compressions(self) -> Spans:
        return self.run.compressions.within(self.start_t, self.end_t)

    @cached_property
    def unseen(self) -> Spans:
        """When compressions could not have been seen."""
        return self.run.blind.within(self.start_t, self.end_t)

    @cached_property
    def pauses(self) -> Spans:
        """Without compressions, after the first and before the last."""
        spans = list(self.compressions)
        return (self.compressions | self.unseen).gaps(spans[0][0], spans[-1][1]) if spans else Spans()

    @property
    def compressed_share(self) -> float | None:
        """The chest compression fraction: of the time that was seen, from the first compression to the last."""
        compressed_s = self.compressions.total_s
        return compressed_s / (compressed_s + self.pauses.total_s) if compressed_s else None

    @property
    def shocks(self) -> list[ShockMark]:
        return [mark for mark in self.run.review.shocks if self.start_t <= mark.t <= self.end_t]


@dataclass(frozen=True, slots=True)
class Shock:
    """A pause is None unless it was seen whole, up to compressions in the same arrest."""

    run: RunHistory
    t: float
    is_possible: bool
    pause_before_s: float | None
    pause_after_s: float | None


def find_arrests(run: RunHistory, asystoles: Spans) -> Iterator[Arrest]:
    still = Spans(span for span in asystoles if span[1] - span[0] >= SHORTEST_S)
    shocks = Spans((mark.t, mark.t) for mark in run.review.shocks)
    signs, joined = run.alarmed("vf") | run.shock_advised | run.compressions | still | shocks, list[Span]()
    for start_t, end_t in signs:
        if joined and run.blind.gaps(joined[-1][1], start_t).total_s <= JOIN_S and start_t - joined[-1][1] <= HOUR_S:
            start_t = joined.pop()[0]
        joined.append((start_t, end_t))
    for start_t, end_t in joined:
        if max(end - start for start, end in signs.within(start_t, end_t)) >= SHORTEST_S:
            yield Arrest(run, start_t, end_t)


def shocks_of(run: RunHistory, arrests: Sequence[Arrest]) -> Iterator[Shock]:
    def seen_s(from_t: float | None, to_t: float | None) -> float | None:
        if from_t is None or to_t is None or run.blind.within(from_t, to_t).total_s:
            return None
        return round(to_t - from_t, 1)

    for mark in run.review.shocks:
        spells = [
            spell for arrest in arrests if arrest.run is run and mark in arrest.shocks for spell in arrest.compressions
        ]
        stopped_t = max((min(end_t, mark.t) for start_t, end_t in spells if start_t < mark.t), default=None)
        resumed_t = min((start_t for start_t, _ in spells if start_t >= mark.t), default=None)
        yield Shock(run, mark.t, mark.is_possible, seen_s(stopped_t, mark.t), seen_s(mark.t, resumed_t))
