"""One list of beats from the peaks of several leads, and one label for each."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from edge.events import Finding

SAME_BEAT_S = 0.15  # one beat peaks at most this far apart in two leads
REPORTED_S = 0.6  # by then, a lead that has seen a beat has said so
DUE_SHARE = 0.85  # of the usual interval: an earlier peak in another lead is more likely noise or a T wave
RATE_WINDOW_S = 3.5
RUN_WINDOW_S = 2.0
RUN_SHARE = 0.6
READABLE, SURELY_NORMAL = 0.3, 0.9
_KEPT = 32


class BeatJoiner:
    """The beats are the peaks of one lead. Where that leaves out a beat that is due, a trusted lead fills it in."""

    def __init__(self, count: int) -> None:
        self._peaks_s: list[deque[float]] = [deque(maxlen=_KEPT) for _ in range(count)]
        self._beats_s: deque[float] = deque(maxlen=_KEPT)
        self._offered_s: list[float] = []
        self.has_filled_in = False  # the last beat came from another lead

    def add(self, t: float, peaks_s: Sequence[Sequence[float]], lead: int, trusted: Sequence[bool]) -> list[float]:
        """Takes each lead's new peaks, and gives the new beats, in order."""
        for other, new_s in enumerate(peaks_s):
            self._peaks_s[other] += new_s
            if other != lead and trusted[other] and new_s:
                self._offered_s = sorted([*self._offered_s, *new_s])
        beats_s = []
        for own_s in (*peaks_s[lead], None):
            before_s = t - REPORTED_S if own_s is None else own_s - SAME_BEAT_S
            while self._offered_s and self._offered_s[0] < before_s:
                if self._is_due(at_s := self._offered_s.pop(0)):
                    beats_s += [self._take(at_s, is_filled_in=True)]
            if own_s is not None and own_s > self._last_s + SAME_BEAT_S:
                beats_s += [self._take(own_s, is_filled_in=False)]
        return beats_s

    def bpm(self, lead: int, t: float) -> float:
        """The rate of that lead's own peaks, or 0."""
        recent_s = [at_s for at_s in self._peaks_s[lead] if at_s > t - RATE_WINDOW_S]
        return 60 / _usual_s(recent_s) if len(recent_s) > 1 else 0.0

    def has_fewer(self, lead: int, t: float) -> bool:
        """That lead has gone on with peaks, and far fewer than there have just been beats."""
        own, all_ = (
            sum(at_s > t - RUN_WINDOW_S for at_s in times_s) for times_s in (self._peaks_s[lead], self._beats_s)
        )
        return 0 < own <= RUN_SHARE * all_

    def own_time_s(self, lead: int, at_s: float, t: float) -> float | None:
        """When a beat peaked in that lead, or None while the lead may yet say."""
        for own_s in reversed(self._peaks_s[lead]):
            if abs(own_s - at_s) < SAME_BEAT_S:
                return own_s
        return at_s if t > at_s + REPORTED_S else None

    @property
    def _last_s(self) -> float:
        return self._beats_s[-1] if self._beats_s else -math.inf

    def _is_due(self, at_s: float) -> bool:
        recent_s = list(self._beats_s)[-9:]
        usual_s = min(_usual_s(recent_s), 2.0) if len(recent_s) > 1 else 1.0
        return at_s - self._last_s > max(DUE_SHARE * usual_s, 2 * SAME_BEAT_S)

    def _take(self, at_s: float, is_filled_in: bool) -> float:
        self._beats_s.append(at_s)
        self.has_filled_in = is_filled_in
        return at_s


def joined_label(t: float, at_s: float, labels: Sequence[Finding], weights: Sequence[float]) -> Finding:
    """The weighted mean of the leads' memberships, with the rule of the lead that spoke most for the result."""
    total = sum(weights)
    scores = {
        name: round(sum(weight * label.scores[name] for label, weight in zip(labels, weights, strict=True)) / total, 3)
        for name in labels[0].scores
    }
    name = max(scores, key=scores.__getitem__)
    surest = max(labels, key=lambda label: (label.label == name, label.scores[name]))
    aami = surest.aami if surest.label == name else name
    return replace(surest, t=t, at=round(at_s, 3), scores=scores, label=name, aami=aami)


def label_in_run(joined: Finding, labels: Sequence[Finding], weights: Sequence[float]) -> Finding:
    """VT may be narrow in one lead. So in a run, any readable lead's V counts, unless another is sure of N."""
    readable = [label for label, weight in zip(labels, weights, strict=True) if weight > READABLE]
    gravest = max([joined, *readable], key=lambda label: label.scores["V"])
    if gravest.label != "V" or any(label.scores["N"] > SURELY_NORMAL for label in readable):
        return joined
    return replace(gravest, t=joined.t, at=joined.at)


def _usual_s(times_s: Sequence[float]) -> float:
    return max(median(later - earlier for earlier, later in pairwise(times_s)), SAME_BEAT_S)
