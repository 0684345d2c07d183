"""Ways to time the monitor and its rivals."""

import gc
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from statistics import median

import numpy as np

from edge import Monitor
from edge.arrays import Floats


@contextmanager
def settled() -> Iterator[None]:
    """Hides what is already loaded from the garbage collector, as `vigil run` does."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def replay(monitor: Monitor, steps: Iterable[Floats]) -> None:
    for step in steps:
        monitor.push(step)


def step_times_s(monitor: Monitor, steps: Iterable[Floats]) -> Floats:
    """A row for each step: its time by the clock, and the processor time that it got."""
    times_s: list[float] = []
    with settled():
        for step in steps:
            cpu_s, clock_s = time.thread_time(), time.perf_counter()
            monitor.push(step)
            times_s += time.perf_counter() - clock_s, time.thread_time() - cpu_s
    return np.reshape(times_s, (-1, 2))


def in_turns(jobs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Each job's median processor time in seconds. They take turns, so that a slow spell hits them alike."""
    times_s: dict[str, list[float]] = {name: [] for name in jobs}
    with settled():
        for _ in range(rounds):
            for name, job in jobs.items():
                began_s = time.process_time()
                job()
                times_s[name].append(time.process_time() - began_s)
    return {name: median(taken_s) for name, taken_s in times_s.items()}
