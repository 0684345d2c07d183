"""Runs and episodes, gathered from events as the log holds them."""

import math
from array import array
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal

import numpy as np

from edge.arrays import Floats32
from edge.store.messages import Message

Ending = Literal["cleared", "open", "interrupted"]


@dataclass(eq=False)
class RunHistory:
    """One source in one process. Times are its signal time; a log that was trimmed starts after 0."""

    id: str
    number: int
    device: str | None
    first_t: float
    last_t: float
    first_time: datetime | None
    last_time: datetime | None
    source: str | None = None
    fs: float | None = None
    models: tuple[str, ...] = ()
    beats: int = 0
    labels: list[str] = field(default_factory=list)
    quality_s: Counter[str] = field(default_factory=Counter)
    advice: list[tuple[float, str]] = field(default_factory=list)
    rate_t: "array[float]" = field(default_factory=lambda: array("d"))
    rate_bpm: "array[float]" = field(default_factory=lambda: array("f"))  # NaN where it was not known

    @property
    def duration_s(self) -> float:
        return self.last_t - self.first_t

    @property
    def clock_span_s(self) -> tuple[float, float] | None:
        """Unix times of `first_t` and `last_t`, if the signal kept pace with the clock: not so in a fast replay."""
        if self.first_time is None or self.last_time is None:
            return None
        first, last = self.first_time.timestamp(), self.last_time.timestamp()
        return (first, last) if math.isclose(last - first, self.duration_s, rel_tol=0.05, abs_tol=6) else None

    def known_rates(self, from_t: float = -math.inf, to_t: float = math.inf) -> Floats32:
        first, end = np.searchsorted(np.asarray(self.rate_t), (from_t, to_t))
        rates: Floats32 = np.asarray(self.rate_bpm)[first:end]
        return rates[np.isfinite(rates)]

    def shock_spans(self) -> list[tuple[float, float]]:
        ends = [t for t, _ in self.advice[1:]] + [self.last_t]
        return [(t, end) for (t, verdict), end in zip(self.advice, ends, strict=False) if verdict == "shock"]


@dataclass(eq=False)
class Episode:
    """One alarm. It is `open` if it outlasted the log, and `interrupted` if the monitor stopped before it ended."""

    number: int
    run: RunHistory
    id: str
    name: str
    priority: str
    start_t: float
    time: datetime | None
    cleared_t: float | None = None
    ending: Ending = "open"
    acknowledged: bool = False

    @property
    def end_t(self) -> float:
        """As far as it was seen."""
        return self.run.last_t if self.cleared_t is None else self.cleared_t

    @property
    def duration_s(self) -> float:
        return self.end_t - self.start_t

    @property
    def shock_advised(self) -> bool:
        is_ventricular = self.name in ("vf", "vt")
        return is_ventricular and any(a <= self.end_t and self.start_t < b for a, b in self.run.shock_spans())

    @property
    def rate_range_bpm(self) -> tuple[int, int] | None:
        rates = self.run.known_rates(self.start_t, self.end_t)
        return (int(rates.min()), int(rates.max())) if len(rates) else None


class History:
    def __init__(self) -> None:
        self._runs: dict[str, RunHistory] = {}
        self._episodes: dict[str, Episode] = {}

    @property
    def runs(self) -> list[RunHistory]:
        return list(self._runs.values())

    @property
    def episodes(self) -> list[Episode]:
        return list(self._episodes.values())

    def add(self, message: Message) -> None:
        """Raises `KeyError`, `TypeError` or `ValueError` if the message is malformed."""
        kind, t = message["type"], _finite(message["t"])
        if kind == "alarm" and message["state"] != "raised":
            self._update_episode(message, t)  # a later run may say this, and it tells nothing of that run's time
            return
        time = datetime.fromisoformat(message["time"]) if "time" in message else None
        if (run := self._runs.get(name := str(message["run"]))) is None:
            device = str(message["device"]) if "device" in message else None
            run = self._runs[name] = RunHistory(name, len(self._runs) + 1, device, t, t, time, time)
        if t >= run.last_t:
            run.last_t, run.last_time = t, time
        if kind == "start":
            run.source, run.fs = str(message["source"]), _finite(message["fs"])
            run.models = tuple(map(str, message["models"]))
        elif kind == "advice":
            run.advice.append((t, message["advice"]))
        elif kind == "trend":
            _add_trend(run, message)
        elif kind == "alarm":
            alarm_id, name, priority = (str(message[key]) for key in ("id", "name", "priority"))
            episode = Episode(len(self._episodes) + 1, run, alarm_id, name, priority, t, time)
            self._episodes.setdefault(alarm_id, episode)

    def _update_episode(self, alarm: Message, t: float) -> None:
        if (episode := self._episodes.get(alarm["id"])) is None:
            return
        if alarm["state"] == "acknowledged":
            episode.acknowledged = True
        elif "reason" in alarm:
            episode.ending = "interrupted"
        else:
            episode.ending, episode.cleared_t = "cleared", t
            episode.run.last_t = max(episode.run.last_t, t)


def _add_trend(run: RunHistory, trend: Message) -> None:
    at, rates = _finite(trend["at"]), [math.nan if bpm is None else _finite(bpm) for bpm in trend["heart_rate"]]
    if (earlier_s := run.first_t - max(0.0, at - 1)) > 0:  # the log was trimmed, and now begins with this
        run.first_t -= earlier_s
        run.first_time = run.first_time and run.first_time - timedelta(seconds=earlier_s)
    run.rate_t.extend(at + second for second in range(len(rates)))
    run.rate_bpm.extend(rates)
    run.quality_s.update({str(name): int(seconds) for name, seconds in dict(trend["quality"]).items()})
    run.beats += int(trend["beats"])
    run.labels.append(str(trend["aami"]))


def _finite(value: float) -> float:
    if not abs(value) < 1e10:
        raise ValueError(f"{value} is out of range")
    return float(value)
