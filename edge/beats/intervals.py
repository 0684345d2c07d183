"""A beat's timing, relative to the patient's running rate."""

from math import log
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats, Floats32
from edge.dsp.jit import kernel

SHORTEST_S, LONGEST_S = 0.15, 3.0
_TYPICAL_S = 0.8
_LONG_RUN_BEATS = 300
_KEPT, _KEPT_STEPS, _KEPT_FOR_USUAL = 32, 23, 9

TIMING_FEATURES = (
    "interval before",
    "interval after",
    "pause after",
    "against the last interval",
    "against the recent mean",
    "against the long intervals",
    "against the long-run mean",
    "after, against the recent mean",
    "both intervals",
    "interval in seconds",
    "usual interval",
    "irregularity",
    "least irregularity",
    "spread of intervals",
    "second interval before",
    "third interval before",
    "fourth interval before",
    "fifth interval before",
)

_TIMING = np.dtype(
    [
        ("usual_s", "f8"),  # the median of the last intervals between two dominant beats
        ("long_run_s", "f8"),
        ("count", "i8"),
        ("dominant_count", "i8"),
        ("all_s", "f8", _KEPT),  # these three are rings
        ("dominant_s", "f8", _KEPT_FOR_USUAL),
        ("steps_s", "f8", _KEPT_STEPS),  # from each interval between dominant beats to the next
    ]
)
Timing = Any  # one record of _TIMING, whose fields numba reads as attributes


def no_timing() -> NDArray[Any]:
    timing = np.zeros(1, _TIMING)
    timing["usual_s"] = timing["long_run_s"] = _TYPICAL_S
    return timing


@kernel
def add_interval(timing: Timing, interval_s: float, is_dominant: bool) -> None:
    timing.all_s[timing.count % _KEPT] = interval_s
    timing.count += 1
    timing.long_run_s += (interval_s - timing.long_run_s) / min(timing.count, _LONG_RUN_BEATS)
    if is_dominant:
        last = timing.dominant_count - 1
        if last >= 0:
            timing.steps_s[last % _KEPT_STEPS] = abs(interval_s - timing.dominant_s[last % _KEPT_FOR_USUAL])
        timing.dominant_s[timing.dominant_count % _KEPT_FOR_USUAL] = interval_s
        timing.dominant_count += 1
    if timing.dominant_count < 3:
        latest_s = np.empty(min(timing.count, _KEPT_FOR_USUAL))
        for back in range(latest_s.size):
            latest_s[back] = timing.all_s[(timing.count - 1 - back) % _KEPT]
        timing.usual_s = _ranked(latest_s, latest_s.size // 2)
    elif is_dominant:
        kept = min(timing.dominant_count, _KEPT_FOR_USUAL)
        timing.usual_s = _ranked(timing.dominant_s[:kept], kept // 2)
    else:  # bigeminy has no such intervals, yet its rate may drift
        timing.usual_s += 0.02 * (interval_s - timing.usual_s)


@kernel
def is_early(timing: Timing, interval_s: float) -> bool:
    return bool(interval_s < 0.87 * max(timing.usual_s, timing.long_run_s))


@kernel
def _ranked(values: Floats, rank: int) -> float:
    """The one that sorting would put at `rank`, or 0 if there are none."""
    found = 0.0
    for i in range(values.size):
        smaller = 0
        for j in range(values.size):
            smaller += values[j] < values[i]
        found = values[i] if (smaller <= rank) & (values[i] > found) else found
    return found


@kernel
def describe_timing(timing: Timing, before_s: float, after_s: float, out: Floats32) -> None:
    """Fills the start of `out` with TIMING_FEATURES. Most are logs of ratios, and lie mostly within -1 to 1."""
    count, usual_s, long_run_s, all_s = timing.count, timing.usual_s, timing.long_run_s, timing.all_s
    if not count:  # a first beat has only itself to compare with
        count, all_s[0], usual_s, long_run_s = 1, before_s, before_s, before_s
    steps_s, steps = timing.steps_s, max(timing.dominant_count - 1, 0)
    kept, steps, total_s = min(count, _KEPT), min(steps, _KEPT_STEPS), 0.0
    for i in range(count - kept, count):
        total_s += all_s[i % _KEPT]
    mean_s, long_s = total_s / kept, _ranked(all_s[:kept], int(0.87 * kept))
    features = (
        2 * log(before_s / usual_s),
        2 * log(after_s / usual_s),
        1.5 * log(after_s / before_s),
        1.5 * log(before_s / all_s[(count - 1) % _KEPT]),
        2 * log(before_s / mean_s),
        1.5 * log(before_s / long_s),
        2 * log(before_s / long_run_s),
        2 * log(after_s / mean_s),
        2 * log((before_s + after_s) / (2 * usual_s)),
        log(before_s / _TYPICAL_S),
        log(usual_s / _TYPICAL_S),
        0.6 * log(_ranked(steps_s[:steps], steps // 2) / usual_s / 0.06 + 0.15),
        0.6 * log(_ranked(steps_s[:steps], steps // 4) / usual_s / 0.04 + 0.2),
        log(long_s / _ranked(all_s[:kept], kept // 8)),
    )
    for i in range(len(features)):
        out[i] = features[i]
    for back in range(4):
        out[len(features) + back] = 1.5 * log(all_s[(count - 1 - back) % _KEPT] / usual_s) if back < count else 0.0
