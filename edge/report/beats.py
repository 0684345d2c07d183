"""A run's beats, gathered from the log's `trend` events."""

import math
import re
from array import array
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from edge.arrays import Bools, Floats
from edge.sinks.trend import BREAK, LONGEST_INTERVAL_S
from edge.spans import Spans
from edge.store.messages import Message

UNLABELLED, ARTEFACT = "?", "~"
SHORTEST_RUN = 3
LABEL_S = 3.0  # a label, and so the alarm for a run, can be this late
_LETTERS = re.compile(f"[NSVFQ{BREAK}]*")


class Beats:
    """Add every trend before reading anything. Of beats that are not `timed`, the order is known and no interval."""

    def __init__(self) -> None:
        self.count = 0
        self.timed = True
        self.is_corrected = False
        self.artefact = Spans()  # the time in which peaks are not taken for beats
        self._at_s = array("d")
        self._labels: list[str] = []
        self._breaks = [0]  # indices of beats that may not be the next after the one before

    @classmethod
    def corrected(cls, at_s: Floats, labels: str, is_break: Bools, artefact: Spans) -> "Beats":
        beats = cls()
        beats.count, beats.is_corrected, beats.artefact = len(labels), True, artefact
        beats._at_s, beats._labels = array("d", at_s), [labels]
        beats._breaks += np.flatnonzero(is_break).tolist()
        return beats

    def add(self, trend: Message) -> None:
        """Raises `LookupError`, `TypeError` or `ValueError` at a malformed trend, and then adds none of it."""
        count, letters = int(trend["beats"]), trend["aami"]
        if count < 0 or not _LETTERS.fullmatch(letters):
            raise ValueError("these are not beats")
        labels = list(letters.replace(BREAK, ""))
        for index in trend.get("unlabelled", ()):
            labels.insert(index, UNLABELLED)
        moments_ms = list(accumulate(map(int, trend["beat_ms"]), initial=round(1000 * trend["at"])))[1:]
        at_s = [moment_ms / 1000 for moment_ms, _ in zip(moments_ms, labels, strict=True)]
        breaks = [range(len(labels))[index] for index in trend.get("without_rr", ())]
        self.timed &= bool(trend.get("timed", True))
        self._breaks += [len(self._at_s) + index for index in breaks]
        self._at_s.extend(at_s)
        self._labels.append("".join(labels))
        self.count += count

    def interrupt(self) -> None:
        """The next beat to be added may not follow the last."""
        self._breaks.append(len(self._at_s))

    @cached_property
    def at_s(self) -> Floats:
        return np.array(self._at_s)

    @cached_property
    def labels(self) -> str:
        """A letter for each beat: its AAMI class, or `UNLABELLED`."""
        return "".join(self._labels)

    @cached_property
    def counted(self) -> str:
        """The labels, with `ARTEFACT` for each peak that may be a chest compression."""
        letters = np.frombuffer(self.labels.encode(), "S1")
        return np.where(self.artefact.touch(self.at_s, self.at_s), ARTEFACT.encode(), letters).tobytes().decode()

    @cached_property
    def rr_s(self) -> Floats:
        """The interval that ends at each beat. It is NaN where a beat may have gone unseen."""
        rr_s = np.diff(self.at_s, prepend=math.nan).round(3)
        rr_s[[index for index in self._breaks if index < len(rr_s)] if self.timed else slice(None)] = math.nan
        return rr_s

    def between(self, from_t: float, to_t: float) -> dict[float, str]:
        """The class of each by its time, or "" if it has none."""
        inside = range(*np.searchsorted(self.at_s, (from_t, to_t)))
        return {float(self.at_s[index]): self.labels[index].strip(UNLABELLED) for index in inside}

    def v_in_the_minute_to(self, t: Floats) -> Floats:
        v_s = self.at_s[np.array(list(self.counted), str) == "V"]
        return (np.searchsorted(v_s, t, "right") - np.searchsorted(v_s, t - 60, "right")).astype(float)

    def bpm(self, first: int, end: int) -> float | None:
        """Of consecutive beats, from the intervals between them, if they were timed."""
        span_s = float(self.at_s[end - 1] - self.at_s[first])
        return 60 * (end - first - 1) / span_s if self.timed and span_s > 0 else None

    @cached_property
    def ventricular_runs(self) -> Floats:
        """A row for each that has a rate: the times of its first and last beats, and its bpm."""
        runs = self.find(f"V{{{SHORTEST_RUN},}}")
        rows = [(self.at_s[first], self.at_s[end - 1], bpm) for first, end in runs if (bpm := self.bpm(first, end))]
        return np.reshape(rows, (-1, 3))

    def find(self, pattern: str) -> Iterator[tuple[int, int]]:
        """Where the labels match, as the first index and the one past the last. No match crosses a break or a pause."""
        for first, end in pairwise(self._edges):
            for match in re.finditer(pattern, self.counted[first:end]):
                yield first + match.start(), first + match.end()

    @cached_property
    def _edges(self) -> list[int]:
        return sorted({*self._breaks, *np.flatnonzero(self.rr_s > LONGEST_INTERVAL_S).tolist(), len(self.at_s)})
