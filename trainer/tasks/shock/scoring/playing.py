"""A signal as a source would hand it over, and what a new monitor says of it. Only its events are read."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from edge import Monitor
from edge.arrays import Floats
from edge.events import Advice, Alarm, Event, Vitals
from edge.sources.scale import Scale


class Loss(NamedTuple):
    start_s: float
    end_s: float
    how: Literal["gap", "lead_off"]


@dataclass(frozen=True)
class Signal:
    """`assumed_gain` is set where `mv` rests on a source's guess, in counts a mV."""

    mv: Floats
    fs: float
    losses: tuple[Loss, ...] = ()
    assumed_gain: float | None = None

    def in_counts(self, counts_per_mv: float, *, signed: bool) -> "Signal":
        """Through a converter whose gain nobody states, and then scaled as a file of bare numbers is."""
        counts = np.round(self.mv * counts_per_mv)
        if not signed:
            counts += 2 ** max(9, int(np.nanmax(np.abs(counts))).bit_length())
        scale = Scale.of_numbers(counts[: round(2 * self.fs)])
        return replace(self, mv=scale.to_mv(counts), assumed_gain=scale.counts_per_mv)

    def events(self, models: Sequence[str] = ()) -> list[Event]:
        monitor = Monitor(self.fs, models=models)
        events = monitor.set_gain("assumed", self.assumed_gain) if self.assumed_gain else []
        done = 0
        for start_s, end_s, how in self.losses:
            first, last = (min(round(at_s * self.fs), self.mv.size) for at_s in (start_s, end_s))
            events += monitor.push(self.mv[done:first])
            events += monitor.gap(last - first) if how == "gap" else monitor.push(self.mv[first:last], lead_off=True)
            done = last
        return events + monitor.push(self.mv[done:])


class Run:
    """What a monitor said of one case."""

    def __init__(self, events: Sequence[Event]) -> None:
        self.advice = [event for event in events if isinstance(event, Advice)]
        self._vitals = [event for event in events if isinstance(event, Vitals)]
        self.compressed_s = {round(event.t) for event in self._vitals if event.compressions_per_min}
        self._changes = [event for event in events if isinstance(event, Alarm)]
        self.alarms = [event for event in self._changes if event.state == "raised"]
        self._times_s = [event.t for event in self.advice]

    def at(self, t: float) -> str:
        return self.advice[bisect_right(self._times_s, t) - 1].advice

    def heart_rate(self, t: float) -> int | None:
        return next((event.heart_rate for event in reversed(self._vitals) if event.t <= t), None)

    def calling(self, t: float) -> set[str]:
        """The alarms of medium or high priority that stand."""
        latest = {event.id: event for event in self._changes if event.t <= t}
        return {event.name for event in latest.values() if event.state != "cleared" and event.priority != "low"}

    def seconds(self, verdict: str, seconds: Sequence[int]) -> tuple[int, int]:
        return sum(self.at(t) == verdict for t in seconds), len(seconds)

    def shocked(self, from_s: float = 0) -> bool:
        return any(event.advice == "shock" and event.t >= from_s for event in self.advice)

    def raised(self, *names: str, from_s: float = 0) -> bool:
        return any(alarm.name in names and alarm.t >= from_s for alarm in self.alarms)
