"""What a time column tells: the rate, and where rows are missing.

Rows are taken as evenly spaced, since a converter's clock is steadier than the stamps that a computer puts on its
output. Stamps may be rounded, late, or shared by a whole packet; only a lasting step in them is a gap.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.arrays import Bools, Floats, Ints

log = logging.getLogger(__name__)

_USUAL_RATES_HZ = (100, 125, 128, 130, 200, 250, 256, 300, 360, 400, 500, 512, 720, 1000, 1024, 2000, 2048, 4000, 8000)
_MIN_STRIDES = 3
_CATCH_UP_S = 1.0  # how long late stamps are given to catch up, before they count as a gap
_RATE_CHECK_S = 10
_RATE_TOLERANCE = 0.05


@dataclass(frozen=True, slots=True)
class Pace:
    """How a column rises, in its own unit."""

    step: float  # for each row
    jitter: float  # from the earliest stamps to the latest
    error: float  # of `step`, as a share of it


def measure_pace(times: Floats, *, is_exact: bool = False) -> Pace | None:
    """None if the column does not rise as time does. Row numbers are exact; times may be rounded."""
    rows = np.flatnonzero(np.abs(times) < 1e20)
    rises, row_steps = np.diff(times[rows]), np.diff(rows)
    if len(rises) and np.median(row_steps) > 1:
        return _pace_of_packets(rises, row_steps, is_exact)
    forward = rises[rises > 0]
    if len(forward) < min(_MIN_STRIDES, max(1, len(rises))) or np.sum(rises < 0) > len(forward) / 5:
        return None
    steps = _steps_on_a_grid(rises, is_exact)
    if steps is not None:
        row_steps, is_break = np.maximum(steps, 1), steps != 1
    else:
        stride = np.quantile(forward, 0.9 if len(forward) >= 20 else 0.5, method="higher")
        is_break = (rises > 1.6 * stride) | (rises < -stride)
        is_break &= ~_is_made_up_for(rises, is_break)
    # One slope through all the stretches between breaks, each about its own mean.
    stretch = np.concatenate([[0], np.cumsum(is_break)])
    x, y = np.concatenate([[0], np.cumsum(row_steps)]).astype(np.float64), times[rows] - times[rows[0]]
    sizes = np.bincount(stretch)
    x, y = (values - (np.bincount(stretch, values) / sizes)[stretch] for values in (x, y))
    if not x @ y > 0:
        return None
    step = float(x @ y / (x @ x))
    jitter = float(np.ptp(np.quantile(y - step * x, [0.01, 0.99])))
    averaging = min(max(len(forward) / _MIN_STRIDES, 1.0) ** 0.5, 3.0)
    return Pace(step, jitter, jitter / (step * float(np.ptp(x))) / averaging)


def _pace_of_packets(rises: Floats, rows: Ints, is_exact: bool) -> Pace | None:
    """Where only one row of each packet has a stamp. Each rise is made that of a packet of the mean length."""
    mean_rows = float(rows.mean())
    evened = rises + np.median(rises / rows) * (mean_rows - rows)
    pace = measure_pace(np.append(0, np.cumsum(evened)), is_exact=is_exact) if len(rises) >= _MIN_STRIDES else None
    return pace and Pace(pace.step / mean_rows, pace.jitter, pace.error)


def _usual_rise(rises: Floats) -> float:
    """Taken over spans that are longer than a packet, and of which most hold no gap."""
    elapsed, span = np.concatenate([[0], np.cumsum(rises)]), max(1, len(rises) // 8)
    return float(np.median(elapsed[span:] - elapsed[:-span])) / span


def _steps_on_a_grid(rises: Floats, is_exact: bool) -> Floats | None:
    """The whole steps in each rise, if stamps are exact. However many rows are lost, the rate is then clear."""
    step = float(np.quantile(rises, 0.5, method="lower"))
    if step <= 0:
        return None
    steps = np.clip(rises / step, -1e9, 1e9)
    is_off = (np.abs(steps - np.round(steps)) > 0.05) & (np.abs(steps) < 5) | (np.round(steps) == 0)
    # Rises of 1 and 2 in the last digit come from rounding, as at 720 Hz in whole milliseconds.
    is_rounding = abs(math.log10(step) - round(math.log10(step))) < 0.01 and np.mean(np.round(steps) == 2) > 0.02
    # Bursts of close stamps, with a like wait after each, are packets and no losses.
    waits = rises[steps > 1.5]
    is_packets = (
        len(waits) >= 8
        and _usual_rise(rises) > 2 * step
        and np.ptp(np.quantile(waits, [0.25, 0.75])) < np.median(waits)
    )
    return None if np.mean(is_off) > 0.002 or ((is_rounding or is_packets) and not is_exact) else np.round(steps)


def _is_made_up_for(rises: Floats, is_break: Bools) -> Bools:
    """Long rises that short ones follow: a packet came, or the computer stalled and the converter did not."""
    usual = _usual_rise(rises)
    made_up = np.zeros_like(is_break)
    for index in np.flatnonzero(is_break & (rises > 0)) if usual > 0 else ():
        rows = min(2 * rises[index] / usual + 2, 2000)
        made_up[index] = np.cumsum(rises[index : index + int(rows)] - usual).min() < rises[index] / 3
    return made_up


def plain_rate(fs: float, error: float) -> float:
    """The roundest rate that the measurement allows."""
    for rate_hz in (min(_USUAL_RATES_HZ, key=lambda usual: abs(usual - fs)), round(fs), round(fs, 1)):
        if abs(rate_hz - fs) <= fs * max(error, 1e-5):
            return float(rate_hz)
    return round(fs, 3)


class Timeline:
    """Finds the gaps in rows as they come. Rows after a suspected gap are held until it is certain."""

    def __init__(self, name: str, fs: float, jitter_s: float) -> None:
        self.is_off_rate = False
        self._name = name
        self._fs = fs
        self._jitter = jitter_s * fs  # in samples, as are all times here
        self._tolerance = max(0.5, self._jitter)
        self._look_ahead = round(min(max(_CATCH_UP_S, 2 * jitter_s), 10) * fs)
        self._values: Floats = np.empty(0)
        self._lateness: Floats = np.empty(0)  # of each held row: its stamp, less its row number
        self._before: Floats = np.empty(0)  # the same of the last two rows that were given out
        self._rows = 0
        self._checked_rows = 0
        self._drift = 0.0
        self._has_stepped_back = False

    def take(self, times_s: Floats, values: Floats, *, flush: bool = False) -> Iterator[Floats | float]:
        """Runs of values, and between them the number of samples that are missing."""
        lateness = np.clip(times_s, -1e15, 1e15) * self._fs - np.arange(self._rows, self._rows + len(times_s))
        self._rows += len(times_s)
        self._values = np.concatenate([self._values, values]) if len(self._values) else values
        if not len(self._before):
            self._before = np.repeat(lateness[~np.isnan(lateness)][:1], 2)
        if not len(self._before) or not len(self._values):  # no stamp yet
            yield self._values
            self._values = self._values[:0]
            return
        late = _filled(np.concatenate([self._before, self._lateness, lateness]))
        rises = np.diff(late)[1:]
        first, end = 0, len(rises)
        for row in np.flatnonzero(np.abs(rises) > self._tolerance):
            if row + self._look_ahead > len(rises) and not flush:
                end = int(row)
                break
            ahead, behind = late[row + 2 :][: self._look_ahead], late[row : row + 2]
            has_dipped = behind[0] - behind[1] > self._tolerance + 1
            missing = ahead.min() - behind[0 if has_dipped else 1]
            if len(ahead) == 1 and missing > self._fs:
                end = int(row)  # a lone last row, far from the rest, is a sum and no sample
            elif missing > self._tolerance:
                yield self._values[first:row]
                yield float(missing)
                first, self._drift = int(row), self._drift - missing
            elif (back := behind.min() - ahead.max()) > 2 * self._tolerance + 0.1 * self._fs:
                self._drift += back
                self._warn_of_step_back()
        yield self._values[first:end]
        self._check_rate(float(rises[:end].sum()), end)
        self._values, self._before, self._lateness = self._values[end:], late[end : end + 2], late[end + 2 :]

    def _warn_of_step_back(self) -> None:
        if not self._has_stepped_back:
            log.warning("%s: its time runs backwards in places; rows are read in the order they stand", self._name)
        self._has_stepped_back = True

    def _check_rate(self, drift: float, rows: int) -> None:
        self._drift += drift
        self._checked_rows += rows
        if self._checked_rows >= _RATE_CHECK_S * self._fs:
            self.is_off_rate = abs(self._drift) > _RATE_TOLERANCE * self._checked_rows + 2 * self._jitter
            self._drift, self._checked_rows = 0.0, 0


def _filled(values: Floats) -> Floats:
    """A row with no stamp is as late as the one before."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]
