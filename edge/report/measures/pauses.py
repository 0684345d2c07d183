"""Pauses: stretches in which the monitor could have seen a beat, and saw none."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from edge.report.history import Episode, RunHistory
from edge.spans import Span, Spans

SHORTEST_S = 2.0
_NAMED_AFTER_S = 5.0  # VF or VT, from its start


@dataclass(frozen=True, slots=True)
class Pause:
    """It `is_exact` if it runs from one beat to the next. If not, it is the part that was seen."""

    run: RunHistory
    start_t: float
    end_t: float
    is_exact: bool = True

    @property
    def duration_s(self) -> float:
        return round(self.end_t - self.start_t, 3)


def find_pauses(run: RunHistory) -> tuple[list[Pause], dict[Episode, list[Pause]]]:
    """All of them in order, and those that each `asystole` alarm was about."""
    at_s, pauses = run.beats.at_s, {}
    for index in np.flatnonzero(run.beats.rr_s >= SHORTEST_S):
        start_t, end_t = at_s[index - 1 : index + 1].tolist()
        if not run.compressions.touch(start_t, end_t):
            pauses[end_t] = Pause(run, start_t, end_t)

    of_alarms: dict[Episode, list[Pause]] = {}
    unseen, unsure, since_t = run.hidden | run.blind, run.ventricular | run.not_good, 0.0
    for episode in (episode for episode in run.episodes if episode.name == "asystole"):
        found: list[Pause] = []
        for start_t, end_t in episode.bouts:
            # The alarm of a rhythm that went before lingers into the pause; that of one that follows comes late.
            later = Spans(span for span in run.ventricular.within(start_t, end_t) if span[0] > start_t)
            breaks = (
                unseen.within(since_t, end_t)
                | unsure.within(since_t, start_t - SHORTEST_S)
                | later.widened(_NAMED_AFTER_S)
            )
            found += _during(run, (start_t, end_t), pauses, breaks.gaps(since_t, end_t))
            since_t = end_t
        of_alarms[episode] = [pause for pause in dict.fromkeys(found) if pause.duration_s >= SHORTEST_S]
        pauses |= {pause.end_t: pause for pause in of_alarms[episode]}
    return sorted(pauses.values(), key=lambda pause: pause.start_t), of_alarms


def _during(run: RunHistory, bout: Span, known: Mapping[float, Pause], seen: Spans) -> Iterator[Pause]:
    """The alarm is raised seconds into the pause, and stays on through escape beats until the rhythm is back."""
    at_s = run.beats.at_s
    first, last = np.searchsorted(at_s, bout).tolist()
    for index in range(first, last + 1):
        before_t = float(at_s[index - 1]) if index else -math.inf
        after_t = float(at_s[index]) if index < len(at_s) else math.inf
        if after_t in known:
            yield known[after_t]
        else:
            stills = seen.within(before_t, after_t)
            yield from (Pause(run, *span, span == (before_t, after_t)) for span in stills if span[1] > bout[0])
