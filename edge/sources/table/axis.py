"""Which columns are time, and what sample rate follows from them, the metadata and --fs."""

import functools
import logging
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats
from edge.dsp import MAX_RATE_HZ, MIN_RATE_HZ
from edge.errors import InputError
from edge.sources.base import Fault
from edge.sources.calibration import checked_rate, header_rate, rate_is_supported
from edge.sources.channels import Channel
from edge.sources.missing import missing_rate
from edge.sources.table.dialect import TooFewRows
from edge.sources.table.stamps import DAY_S
from edge.sources.table.timing import Pace, measure_pace, plain_rate
from edge.sources.table.units import seconds_per_unit, time_unit_s, words_of

log = logging.getLogger(__name__)

_TIME = re.compile(
    r"\w*time(stamp)?s?|t|ts|elapsed|epoch|date|datum|\w*zeit\w*|temps|tiempo|tempo|tijd|время|时间|時間"
)
_COUNTER = re.compile(r"samples?|index|idx|n|no|nr|number|row|counter|seq\w*|frame|packet|unnamed")
# The supported rates span less than a thousandfold, so at most one of these fits a column. Spreadsheets count in days.
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, float(DAY_S))
_SLOWEST_SKETCH_HZ = 9
_AGREEMENT = 0.02
_GOOD_ERROR, _MAX_ERROR = 0.01, 0.05


@dataclass(frozen=True, slots=True)
class Axis:
    """A column that holds no signal, but times or row numbers."""

    index: int
    pace: Pace | None
    unit_s: float | None
    is_time: bool  # by its name or its form, so it cannot be mere row numbers
    falls: bool = False

    @property
    def counts_rows(self) -> bool:
        """Steps of 1 may also be milliseconds, but only a unit can say so."""
        return self.unit_s is None and self.pace is not None and abs(self.pace.step - 1) < 1e-6

    def unit_for(self, fs: float | None) -> float | None:
        """Seconds in one of its units, for it to run at `fs`, or else at any supported rate."""
        if self.pace is None:
            return None
        if self.counts_rows:
            return 1 / fs if fs else None
        for unit_s in (self.unit_s,) if self.unit_s else _UNITS_S:
            rate_hz = plain_rate(1 / (self.pace.step * unit_s), self.pace.error)
            slack = _AGREEMENT + self.pace.error
            if math.isclose(rate_hz, fs, rel_tol=slack) if fs else rate_is_supported(rate_hz):
                return unit_s
        return None


@dataclass(frozen=True, slots=True)
class Clock:
    index: int
    unit_s: float
    jitter_s: float
    fault: Fault | None = None  # if it contradicts --fs


@functools.lru_cache(maxsize=1024)
def names_time(name: str) -> bool:
    words = [word.casefold() for word in words_of(name)]
    return any(map(_TIME.fullmatch, words)) or bool(len(words) == 1 and seconds_per_unit(words[0]))


def as_axis(index: int, column: Channel, times: Floats, holds_stamps: bool, leads: bool, is_alone: bool) -> Axis | None:
    """`leads` says that no signal stands to its left, and `is_alone` that none can stand to its right either."""
    if holds_stamps:
        return Axis(index, measure_pace(times), 1.0, True, _falls(times))
    words = [word.casefold() for word in words_of(column.name)]
    is_time = names_time(column.name)
    is_counter = any(_COUNTER.fullmatch(word) for word in words) and not is_time
    is_signal = column.is_pulsatile or (column.is_ecg and not (is_time and leads and not is_alone))  # not "ECG time"
    if is_signal or (is_alone and not is_time and not is_counter):
        return None
    pace = measure_pace(times, is_exact=is_counter)
    if is_time or (pace is not None and pace.error < _MAX_ERROR):
        return Axis(index, pace, None if is_counter else time_unit_s(column), is_time, _falls(times))
    return None


def wraps(values: Floats) -> bool:
    """Whether it is a counter that starts again: whole numbers that rise in like steps, and fall only far."""
    values = values[np.abs(values) < 1e15]
    steps = np.diff(values)
    rises, falls = steps[steps > 0], steps[steps < 0]
    if not len(falls) or len(rises) < 3 * len(falls) or len(rises) < len(steps) / 3 or np.any(values % 1):
        return False
    return bool(np.mean(rises == np.median(rises)) > 0.9 and np.median(-falls) > 0.9 * np.ptp(values))


def _falls(times: Floats) -> bool:
    return bool(np.sum(times[1:] < times[:-1]) > 3 + 10 * np.sum(times[1:] > times[:-1]))


def settle_rate(
    axes: Sequence[Axis], stated_hz: Collection[float], option_fs: float | None, name: str, can_wait: bool
) -> tuple[float, Clock | None]:
    """The rate, and the column to find gaps by, if one runs at that rate."""
    usable = sorted(
        ((axis, axis.pace) for axis in axes if axis.pace and axis.pace.error < _MAX_ERROR),
        key=lambda pair: (round(pair[1].jitter / pair[1].step, 2), not pair[0].is_time),
    )
    timed = [
        (plain_rate(1 / (pace.step * unit_s), pace.error), axis, pace)
        for axis, pace in usable
        if (unit_s := axis.unit_for(None)) and (axis.is_time or axis.unit_s or not (option_fs or stated_hz))
    ]
    timed_hz = timed[0][0] if timed else None
    if option_fs:
        nearest_hz = min(stated_hz, key=lambda rate_hz: abs(rate_hz - option_fs), default=option_fs)
        fs = header_rate(nearest_hz, option_fs, name)
        is_borne_out = bool(stated_hz) and math.isclose(fs, nearest_hz, rel_tol=_AGREEMENT)
        if timed_hz and not is_borne_out and not math.isclose(fs, timed_hz, rel_tol=_AGREEMENT):
            log.warning("the time column of %s runs at %g Hz, but --fs %g is used", name, timed_hz, fs)
            return fs, _overruled_clock(*timed[0], fs)
    elif len(stated_hz) == 1:
        (fs,) = stated_hz
        if timed_hz and not math.isclose(fs, timed_hz, rel_tol=_MAX_ERROR):
            raise missing_rate(name, f"states {fs:g} Hz, but its time column runs at {timed_hz:g} Hz", f"{fs:g}")
        checked_rate(fs, name)
    elif timed_hz:
        fs = timed_hz
    else:
        raise _no_rate(axes, stated_hz, name, can_wait)
    for axis, pace in usable:
        if unit_s := axis.unit_for(fs):
            return fs, Clock(axis.index, unit_s, pace.jitter * unit_s)
    if any(axis.is_time for axis, _ in usable):
        log.warning("%s: its time column does not run at %g Hz, and is not used", name, fs)
    return fs, None


def _overruled_clock(own_hz: float, axis: Axis, pace: Pace, fs: float) -> Clock:
    """It still shows where rows are missing, and raises the alarm as the computer's clock does for a port."""
    unit_s = 1 / (pace.step * fs)
    is_off = not math.isclose(fs, own_hz, rel_tol=_MAX_ERROR)
    fault = Fault("sample_rate", True, inflates_rates=fs > own_hz) if is_off else None
    return Clock(axis.index, unit_s, pace.jitter * unit_s, fault)


def is_measured_well(axes: Sequence[Axis]) -> bool:
    """Whether waiting for more rows would hardly improve the rate."""
    errors = [axis.pace.error for axis in axes if axis.pace and not axis.counts_rows]
    return min(errors, default=0.0) < _GOOD_ERROR


def _no_rate(axes: Sequence[Axis], stated_hz: Collection[float], name: str, can_wait: bool) -> InputError:
    if stated_hz:
        return missing_rate(name, f"states rates of {' and '.join(f'{hz:g}' for hz in sorted(stated_hz))} Hz")
    for axis in sorted(axes, key=lambda axis: not axis.is_time):
        if axis.pace is None or axis.pace.error >= _MAX_ERROR:
            missing = missing_rate(name, "has a time column that is too short, coarse or uneven to show the rate")
            return TooFewRows(str(missing)) if can_wait else missing
        if axis.counts_rows:
            return missing_rate(name, "counts its rows in steps of 1, which may be samples or milliseconds")
        for unit_s in (axis.unit_s,) if axis.unit_s else _UNITS_S:
            if axis.unit_s or _SLOWEST_SKETCH_HZ <= 1 / (axis.pace.step * unit_s) < MIN_RATE_HZ:
                checked_rate(plain_rate(1 / (axis.pace.step * unit_s), axis.pace.error), name)
        return missing_rate(
            name,
            f"has a column that rises by {axis.pace.step:g} a row, which is no rate from {MIN_RATE_HZ} to "
            f"{MAX_RATE_HZ} Hz in s, ms, µs or ns",
        )
    return missing_rate(name, "has no time column and states no rate")
