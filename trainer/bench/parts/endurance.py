"""A week of signal through one monitor, with noise, gaps and beatless hours.

Every day is the same, so each must cost the same and give its beats at the same times.
"""

import os
import sys
import time
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from edge import Monitor
from edge.events import Alarm, Beat, Event, Vitals
from edge.running.loop import STEP_S
from trainer.bench.child import memory_mb
from trainer.bench.result import Result
from trainer.bench.timing import settled
from trainer.bench.workload import PATIENT, Workload
from trainer.progress import progress
from trainer.scoring.table import Table

FS = 125  # the monitor's own rate: a higher one only adds to the filters' work
DAYS = 7
HOUR_S, DAY_S = 3600, 86_400
BEATLESS_HOURS, NOISE_HOUR, GAP_HOUR, LEAD_OFF_HOUR = (3, 4, 5), 9, 13, 17
PROBE_HOUR = 23  # is played in steps, and timed
MOST_GROWTH_MB = 2.0
MOST_SLOWING = 1.25
MOST_DRIFT_S = 0.0011  # times are rounded to milliseconds


@dataclass
class Day:
    counts: Counter[str] = field(default_factory=Counter)
    late_vitals: int = 0
    probe_beats_s: "array[float]" = field(default_factory=lambda: array("d"))  # a list would pass for a leak
    step_ratio: float = 0.0
    step_us: float = 0.0


class Week:
    def __init__(self) -> None:
        self.monitor = Monitor(FS)
        self._hour_mv = np.tile(PATIENT.render(FS).mv, round(HOUR_S / PATIENT.duration_s))
        self._noise_mv = np.random.default_rng(0).normal(0, 1, HOUR_S * FS)
        self._seconds = 0

    def play_day(self) -> Day:
        day, start_s = Day(), self.monitor.samples / FS
        for hour in range(24):
            for events in self._probe(day) if hour == PROBE_HOUR else self._play_hour(hour):
                for event in events:
                    day.counts[event.name if isinstance(event, Alarm) and event.state == "raised" else event.type] += 1
                    if isinstance(event, Vitals):
                        self._seconds += 1
                        day.late_vitals += event.t != round(self._seconds - 1 / FS, 6)
                    elif isinstance(event, Beat) and hour == PROBE_HOUR:
                        day.probe_beats_s.append(event.at - start_s)
        return day

    def _play_hour(self, hour: int) -> Iterator[list[Event]]:
        monitor = self.monitor
        minutes = zip(np.split(self._hour_mv, 60), np.split(self._noise_mv, 60), strict=True)
        for minute, (mv, noise_mv) in enumerate(minutes):
            if hour in BEATLESS_HOURS:
                yield monitor.push(0.005 * noise_mv)
            elif hour == NOISE_HOUR:
                yield monitor.push(mv + minute / 60 * noise_mv)
            elif hour == GAP_HOUR:
                yield monitor.gap(mv.size)
            else:
                lost = (97 * minute + hour) % 1000 if minute % 7 == 3 else 0
                yield monitor.gap(lost) + monitor.push(mv[lost:], lead_off=hour == LEAD_OFF_HOUR)

    def _probe(self, day: Day) -> Iterator[list[Event]]:
        """Its first ten minutes take turns with a new monitor, which shows ageing whatever the machine's mood."""
        monitors, cpu_s = (self.monitor, Monitor(FS)), [0.0, 0.0]
        parts = np.split(self._hour_mv, 360)
        for part in parts[:60]:
            steps = np.split(part, round(part.size / FS / STEP_S))
            for index, monitor in enumerate(monitors):
                began_s = time.thread_time()
                events = [event for step in steps for event in monitor.push(step)]
                cpu_s[index] += time.thread_time() - began_s
                if monitor is self.monitor:
                    yield events
        day.step_ratio, day.step_us = cpu_s[0] / cpu_s[1], 1e6 * cpu_s[0] / (60 * len(steps))
        yield from map(self.monitor.push, parts[60:])


def drift_s(beats_s: Sequence[float], first_s: Sequence[float]) -> float:
    return float(np.abs(np.subtract(beats_s, first_s)).max()) if len(beats_s) == len(first_s) else np.inf


def measure(_: Workload) -> Result:
    """Always on the simulated patient, whose story divides an hour."""
    if sys.platform != "linux":
        return Result(remarks=["The part `endurance` needs Linux."])
    week, rows, faults = Week(), [], []
    with settled():
        days = [(week.play_day(), memory_mb(os.getpid(), "RssAnon")) for _ in progress(range(DAYS), "Days")]
    first, first_mb = days[0]
    for number, (day, resident_mb) in enumerate(days, 1):
        moved_s = drift_s(day.probe_beats_s, first.probe_beats_s)
        counts = [str(number), f"{day.counts['beat']:,}", str(day.counts["vf"])]
        costs = [f"{resident_mb:.1f}", f"{day.step_us:.0f}", f"{day.step_ratio:.2f}"]
        rows.append([*counts, *costs, f"{1000 * moved_s:.0f}", str(day.late_vitals)])
        checks = {
            "memory had grown": resident_mb - first_mb > MOST_GROWTH_MB,
            "steps had slowed": day.step_ratio > MOST_SLOWING,
            "beats had moved": moved_s > MOST_DRIFT_S,
            "vitals were late or missing": day.late_vitals > 0 or day.counts["vitals"] != DAY_S,
        }
        faults += [f"On day {number}, {what}." for what, is_so in checks.items() if is_so]
    header = ["Day", "Beats", "VF alarms", "Own memory, MB", "Mean step, µs", "Against new", "Beats moved, ms"]
    return Result([Table("Endurance", [*header, "Vitals off"], rows)], faults=faults)
