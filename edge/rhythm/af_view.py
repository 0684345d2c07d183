"""What the AF model sees of half a minute of beats: a row for each beat, their typical wave, and a few summaries.

The summaries are medians and quartiles, so that an ectopic, missed or false beat hardly moves them. Nothing here
depends on the lead's polarity.
"""

import math

import numpy as np

from edge.arrays import Floats, Floats32
from edge.dsp import RATE_HZ
from edge.dsp.jit import kernel
from edge.dsp.medians import median_wave, quantile
from edge.dsp.trace import Trace

WINDOW_S = 30.0
MAX_BEATS = 48
MIN_BEATS = 8
LONGEST_INTERVAL_S = 3.0
STEP_S = 1.5  # at least this long between views

# Each beat's stretch of the trace, in samples: from before the P wave to the end of the QRS.
BEFORE, AFTER = 46, 10
WAVE = BEFORE + AFTER
BEATS_SHAPE, WAVES_SHAPE, SUMMARY_SHAPE = (MAX_BEATS, 6), (WAVE, 4), (32,)

_QRS = BEFORE - 8  # where the QRS starts
_P = BEFORE - 28  # and where most P waves do
_SURROUND = 7
_USUAL_MATCH = 0.8  # a QRS that is less like the others is ectopic or false
_TOO_STEEP = 0.6  # of the usual QRS's slope: a slope this steep between two beats is noise, or a missed beat

View = tuple[Floats32, Floats32, Floats32]


class AfViews:
    """Keeps the times of the recent beats, and gives a view of them every few beats. Their waves stay in the trace."""

    def __init__(self) -> None:
        # Oldest first: each beat's time, the interval before it, and the steepest slope in that.
        self._beats, self._count = np.zeros((MAX_BEATS, 3)), 0
        self._last_s = -math.inf
        self._unviewed_s = 0.0
        self._view = (
            np.zeros(BEATS_SHAPE, np.float32),
            np.zeros(WAVES_SHAPE, np.float32),
            np.zeros(SUMMARY_SHAPE, np.float32),
        )
        for at_s in range(-MIN_BEATS - 2, 0):  # to compile
            self.add(Trace(), float(at_s))
        self.view(Trace())
        self.clear()

    def add(self, trace: Trace, at_s: float) -> float | None:
        """When a view is due, gives the seconds of beats that it adds to the one before."""
        interval_s, self._last_s = at_s - self._last_s, at_s
        oldest_s = _oldest_s(trace)
        is_in_trace = oldest_s < at_s - interval_s and at_s * RATE_HZ < trace.count - AFTER
        if not (0 < interval_s <= LONGEST_INTERVAL_S and is_in_trace):
            return None
        self._count = _keep(self._beats, self._count, trace.mv, trace.count, at_s, interval_s, oldest_s)
        self._unviewed_s += interval_s
        if self._count < MIN_BEATS or self._unviewed_s < STEP_S:
            return None
        added_s, self._unviewed_s = self._unviewed_s, 0.0
        return added_s

    def interrupt(self) -> None:
        """Beats may have gone unseen, so the next interval is not one."""
        self._last_s = -math.inf

    def clear(self) -> None:
        self._last_s, self._count, self._unviewed_s = -math.inf, 0, 0.0

    def view(self, trace: Trace) -> View:
        """Of the beats that are still in the trace. The next call overwrites the result."""
        first = 0
        while first < self._count - 1 and self._beats[first, 0] <= _oldest_s(trace):
            first += 1
        _view(self._beats[first : self._count], trace.mv, trace.count, self._view)
        return self._view


def _oldest_s(trace: Trace) -> float:
    return (trace.count - trace.mv.size + BEFORE) / RATE_HZ


@kernel
def _keep(
    beats: Floats, count: int, trace_mv: Floats32, drawn: int, at_s: float, interval_s: float, oldest_s: float
) -> int:
    """Adds a row, drops those that are too old or too many, and gives how many there are."""
    old = int(count == MAX_BEATS)
    while old < count and beats[old, 0] < max(at_s - WINDOW_S, oldest_s):
        old += 1
    for row in range(count - old):
        for column in range(3):
            beats[row, column] = beats[row + old, column]
    mark, row = math.floor(at_s * RATE_HZ) - drawn + trace_mv.size, count - old
    beats[row, 0], beats[row, 1] = at_s, interval_s
    beats[row, 2] = _steepest(trace_mv[mark - int(interval_s * RATE_HZ) + 14 : mark - 10])
    return row + 1


@kernel
def _view(beats: Floats, trace_mv: Floats32, drawn: int, view: View) -> None:
    rows, drawn_waves, summary = view
    count, space = len(beats), np.zeros((8, WAVE), np.float32)  # a wave is longer than a number for each beat
    waves, levelled = np.empty((count, WAVE), np.float32), np.empty((count, WAVE), np.float32)
    work, typical, likeness, chosen, clean, intervals = (
        space[0],
        space[1],
        space[2],
        space[3],
        space[4],
        space[5][:count],
    )
    for beat in range(count):
        mark = math.floor(beats[beat, 0] * RATE_HZ)
        first = mark - BEFORE - drawn + trace_mv.size
        _cut(trace_mv[first:], beats[beat, 0] * RATE_HZ - mark, waves[beat], levelled[beat], work)
        intervals[beat] = math.log(max(beats[beat, 1], 0.1))
    median = quantile(intervals, 0.5)
    for beat in range(count):  # ectopic beats come early, so the later half shows the usual QRS even in bigeminy
        chosen[beat] = intervals[beat] >= median
    median_wave(waves, chosen, typical)
    slope, usuals = _steepest(typical[_QRS:]), 0
    for beat in range(count):
        likeness[beat] = _match(waves[beat, _QRS:], typical[_QRS:])
        usuals += likeness[beat] > _USUAL_MATCH
        clean[beat] = 1
    _describe_order(intervals, clean, work, summary)
    for beat in range(count):  # a clean interval lies between two usual complexes, and holds nothing like one
        usual = min(likeness[beat], likeness[max(beat - 1, 0)]) > _USUAL_MATCH
        clean[beat] = usual and beats[beat, 2] < _TOO_STEEP * slope
    _describe_order(intervals, clean, work, summary[11:])

    for beat in range(count):  # after a short interval the T wave covers the place of the P wave
        chosen[beat] = (likeness[beat] > _USUAL_MATCH or usuals < count / 3) and intervals[beat] > median - 0.1
    median_wave(levelled, chosen, typical)
    _describe_atria(levelled, chosen, typical, 2, work, summary[22:])
    _describe_atria(levelled, chosen, typical, _P, work, summary[25:])
    qrs_mv = _draw_waves(waves, levelled, chosen, typical, space[6], space[7], drawn_waves)
    summary[28] = _squashed(median + 0.35, 0.5)
    summary[29] = _scaled(qrs_mv, 0.6)
    summary[30] = 4 * usuals / count - 2
    summary[31] = _scaled(count * math.exp(median), 15.0)

    for row in range(MAX_BEATS):  # fewer beats are repeated, so that a mean over the rows keeps its size
        beat = row % count
        rows[row, 0] = _squashed(intervals[beat] - median, 0.25)
        rows[row, 1] = _squashed(intervals[beat] - intervals[max(beat - 1, 0)], 0.12)
        rows[row, 2] = _scaled(max(1 - likeness[beat], 0.0), 0.1)
        rows[row, 3] = 2 * _match(levelled[beat, _P - 6 : _QRS], typical[_P - 6 : _QRS])
        rows[row, 4] = _scaled(beats[beat, 2] / slope, 0.3)
        rows[row, 5] = beat == 0


@kernel
def _steepest(trace: Floats32) -> float:
    steepest = 1e-6
    for i in range(2, trace.size):
        steepest = max(steepest, abs(trace[i] - trace[i - 2]))
    return steepest


@kernel
def _cut(trace: Floats32, fraction: float, wave: Floats32, levelled: Floats32, sums: Floats32) -> None:
    """To level a wave takes the baseline and the tail of the T wave out of the part before the QRS."""
    for i in range(WAVE):
        wave[i] = levelled[i] = trace[i] + np.float32(fraction) * (trace[i + 1] - trace[i])
    sums[0] = total = np.float32(0)
    for i in range(_QRS):
        sums[i + 1] = total = total + wave[i]
    levelled[0] = levelled[_QRS - 1] = 0
    for i in range(1, _QRS - 1):
        reach = min(_SURROUND, i, _QRS - 1 - i)
        near = (wave[i - 1] + wave[i] + wave[i + 1]) / np.float32(3)
        levelled[i] = near - (sums[i + reach + 1] - sums[i - reach]) / np.float32(2 * reach + 1)


@kernel
def _scaled(value: float, typical: float) -> float:
    """From -2 to 2, and 0 at the typical size."""
    return 2 * (value - typical) / (abs(value) + typical)


@kernel
def _squashed(value: float, typical: float) -> float:
    """From -2 to 2, with its sign kept."""
    return 2 * value / (abs(value) + typical)


@kernel
def _match(one: Floats32, other: Floats32) -> float:
    """1 for the same shape and size, 0 for no likeness."""
    both, either = np.float32(0), np.float32(1e-9)
    for i in range(one.size):
        both += one[i] * other[i]
        either += one[i] * one[i] + other[i] * other[i]
    return float(2 * both / either)


@kernel
def _describe_order(intervals: Floats32, clean: Floats32, work: Floats32, out: Floats32) -> None:
    """11 numbers, on the `clean` intervals alone."""
    count = intervals.size
    for lag in range(1, 5):  # bigeminy repeats itself after two beats, trigeminy after three
        pairs = 0
        for i in range(count - lag):
            work[pairs] = abs(intervals[i + lag] - intervals[i])
            pairs += clean[i] * clean[i + lag] > 0
        out[lag - 1] = _scaled(quantile(work[:pairs], 0.5), 0.08)
        if lag <= 2:
            out[3 + lag] = _scaled(quantile(work[:pairs], 0.25), 0.04)
    # Breathing swings the intervals like a pendulum, so that each follows from the two before it.
    middle = total = 0.0
    for i in range(count):
        middle, total = middle + clean[i] * intervals[i], total + clean[i]
    middle /= max(total, 1.0)
    out[6] = 2.0
    for pull in (1.9, 1.5, 1.0, 0.4, -0.3):
        triples = 0
        for i in range(count - 2):
            work[triples] = abs(intervals[i] + intervals[i + 2] - 2 * middle - pull * (intervals[i + 1] - middle))
            triples += clean[i] * clean[i + 1] * clean[i + 2] > 0
        out[6] = min(out[6], _scaled(quantile(work[:triples], 0.6), 0.1))
    alike = still_alike = 0
    points = 0
    for i in range(count - 1):  # any repeating pattern puts the points of a Poincaré plot in clusters
        if clean[i] * clean[i + 1] > 0:
            nearest = 1.0
            for j in range(count - 1):
                if i != j and clean[j] * clean[j + 1] > 0:
                    apart, next_apart = abs(intervals[i] - intervals[j]), abs(intervals[i + 1] - intervals[j + 1])
                    nearest = min(nearest, max(apart, next_apart))
                    alike += apart < 0.04
                    still_alike += apart < 0.04 and next_apart < 0.04
            work[points] = nearest
            points += 1
    out[7] = _scaled(quantile(work[:points], 0.5) * math.sqrt(points / 30), 0.04)
    out[8] = _scaled((still_alike + 1) / (alike + 4), 0.35)
    out[9] = _scaled(float(points), 15.0)
    kept = 0
    for i in range(count):
        work[kept] = intervals[i]
        kept += clean[i] > 0
    out[10] = _scaled(quantile(work[:kept], 0.75) - quantile(work[:kept], 0.25), 0.12)


@kernel
def _describe_atria(
    levelled: Floats32, chosen: Floats32, typical: Floats32, first: int, work: Floats32, out: Floats32
) -> None:
    """3 numbers: how alike the chosen waves are, from sample `first` to the QRS."""
    count = 0
    for beat in range(len(levelled)):
        work[count] = _match(levelled[beat, first:_QRS], typical[first:_QRS])
        count += chosen[beat] > 0
    out[0] = 4 * quantile(work[:count], 0.5) - 2
    count, previous = 0, -1
    for beat in range(len(levelled)):
        if chosen[beat]:
            if previous >= 0:
                work[count] = _match(levelled[beat, first:_QRS], levelled[previous, first:_QRS])
                count += 1
            previous = beat
    out[1] = 2 * quantile(work[:count], 0.5) - 0.5
    out[2] = 2 * quantile(work[:count], 0.75) - 1


@kernel
def _draw_waves(
    waves: Floats32,
    levelled: Floats32,
    chosen: Floats32,
    atrial: Floats32,
    typical: Floats32,
    stray: Floats32,
    out: Floats32,
) -> float:
    """The typical wave; its levelled part; how far beats stray from that; and the one over the other.

    Returns the height of the QRS.
    """
    count = 1e-9
    median_wave(waves, chosen, typical)
    peak_mv, level_mv = 1e-6, 0.0
    for i in range(_QRS, WAVE):
        peak_mv = typical[i] if abs(typical[i]) > abs(peak_mv) else peak_mv
    for i in range(_QRS):
        level_mv += typical[i] / _QRS
    for beat in range(len(waves)):
        count += chosen[beat]
        for i in range(WAVE):
            stray[i] += chosen[beat] * math.sqrt(abs(levelled[beat, i] - atrial[i]))  # a few wild beats count little
    for i in range(WAVE):
        stray_mv = (stray[i] / count) ** 2 + 1e-6
        out[i, 0] = _squashed((typical[i] - level_mv) / peak_mv, 0.2)
        out[i, 1] = _squashed(atrial[i] / peak_mv, 0.05) * (i < _QRS)
        out[i, 2] = _squashed(atrial[i] / math.copysign(stray_mv, peak_mv) * math.sqrt(count), 12.0) * (i < _QRS)
        out[i, 3] = _scaled(stray_mv / abs(peak_mv), 0.02)
    return abs(peak_mv)
