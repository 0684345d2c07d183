"""The intervals and the ST level: their range, their trends, and a median beat with the marks that gave them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats
from edge.beats.waves import ST_POINT_S
from edge.events import MEDIAN_BEAT_HZ, MedianBeat
from edge.report.history import History, RunHistory
from edge.report.measures.intervals import LoggedBeats
from edge.report.page.rendering import Table
from edge.report.page.time_chart import LEFT, RIGHT
from edge.report.page.trend_chart import RunsChart
from edge.report.page.words import moment, number, percent
from edge.sinks.trend import SPAN_S


class _Measure(NamedTuple):
    title: str
    unit: str
    places: int
    step: float  # of its axis, which spans two or more


# In the order of WAVE_MEASURES.
_MEASURES = (
    _Measure("QRS", "ms", 0, 20),
    _Measure("QT", "ms", 0, 50),
    _Measure("QTc", "ms", 0, 50),
    _Measure("PR", "ms", 0, 50),
    _Measure("ST", "mV", 2, 0.1),
)
_TOP, _ROW, _GAP = 8, 28, 13
_BINS = 420
_MM_PER_S, _MM_PER_MV = 50, 20
_TALLEST_MM = 45  # a taller beat gets half the scale
_MARGIN_MM, _LINE_MM = 5, 4


class Drawing(NamedTuple):
    """In millimetres."""

    caption: str
    width: int
    height: int
    trace: str
    marks: list[float]
    spans: list[tuple[float, float, float, str]]  # from, to, y and words
    st_point: tuple[float, float] | None


class Section(NamedTuple):
    ranges: Table
    chart: "IntervalChart | None"
    beats: list[Drawing]
    beats_at: str


def interval_section(history: History) -> Section | None:
    rows = {run: run.intervals.rows for run in history.runs}
    figures = np.vstack(list(rows.values()))[:, 1:]
    if not np.isfinite(figures).any():
        return None
    trends = max(sum(math.ceil(len(run.seconds.t) / SPAN_S) for run in rows), len(figures))
    ranges = [_range(measure, column, trends) for measure, column in zip(_MEASURES, figures.T, strict=True)]
    table = Table(("", "Median", "5th to 95th percentile", "Measured"), ranges)
    chart = IntervalChart(history, rows) if len(figures) > 1 else None
    if not (logged := [(run, beats) for run in rows for beats in run.intervals.beats]):
        return Section(table, chart, [], "")
    usual_ms = [float(np.median(_known(column))) if _known(column).size else 0.0 for column in figures.T[:2]]
    run, beats = min(logged, key=lambda each: _oddness(each[1], *usual_ms))
    return Section(table, chart, [_drawing(*lead) for lead in beats.leads], moment(history, run, beats.t))


def _known(values: Floats) -> Floats:
    known: Floats = values[np.isfinite(values)]
    return known


def _range(measure: _Measure, values: Floats, trends: int) -> tuple[str, ...]:
    title, unit, places, _ = measure
    if not (known := _known(values)).size:
        return title, "not clear", "", ""
    low, middle, high = np.percentile(known, (5, 50, 95)).round(places) + 0.0
    span = f"{number(low, places=places)} to {number(high, unit, places)}"
    return title, number(middle, unit, places), span, f"{percent(known.size, trends)} of the time"


def _oddness(beats: LoggedBeats, qrs_ms: float, qt_ms: float) -> float:
    """A beat whose T wave was not clear counts as far from the usual."""
    return float(
        np.mean(
            [
                abs(beat.qrs_end_ms - beat.qrs_onset_ms - qrs_ms)
                + abs((beat.t_end_ms or 0) - beat.qrs_onset_ms - qt_ms)
                for _, beat in beats.leads
            ]
        )
    )


class IntervalChart(RunsChart):
    """A row for each measure, under the heart rate's time axis."""

    def __init__(self, history: History, rows: dict[RunHistory, Floats]) -> None:
        every = np.vstack(list(rows.values()))
        shown = [column for column in range(1, every.shape[1]) if _known(every[:, column]).size]
        super().__init__(history, _TOP + len(shown) * (_ROW + _GAP) - _GAP)
        self._draw_time_axis()
        for place, column in enumerate(shown):
            top, (title, unit, places, step) = _TOP + place * (_ROW + _GAP), _MEASURES[column - 1]
            known = _known(every[:, column])
            low = step * math.floor(known.min() / step - 0.25)
            high = max(step * math.ceil(known.max() / step + 0.25), low + 2 * step)
            self.labels.append((0, top + _ROW / 2 + 3, "start", f"{title}, {unit}"))
            for value, y in ((high, top), (low, top + _ROW)):
                self.paths.append(("rule", f"M{LEFT} {y}H{RIGHT}"))
                self.labels.append((LEFT - 8, y + 3, "end", number(value + 0.0, places=places)))
            for run, own in rows.items():
                self._draw_line(run, own[:, 0], top + _ROW * (high - own[:, column]) / (high - low))

    def _draw_line(self, run: RunHistory, t: Floats, y: Floats) -> None:
        """The median of each bin. The line breaks where a bin has none."""
        t, y = t[np.isfinite(y)], _known(y)
        bin_s = max(self._total_s / _BINS, 1.0)
        _, firsts = np.unique(t // bin_s, return_index=True)
        path, last_t = "", -math.inf
        for own_t, own_y in zip(np.split(t, firsts)[1:], np.split(y, firsts)[1:], strict=True):
            point = f"{self._x(run, float(own_t.mean())):.1f} {np.median(own_y):.1f}"
            path += f"L{point}" if own_t[0] - last_t < max(bin_s, 1.6 * SPAN_S) else f"M{point}h0"
            last_t = own_t[-1]
        if path:
            self.paths.append(("rate", path))


def _drawing(lead: str, beat: MedianBeat) -> Drawing:
    mv = np.array(beat.uv) / 1000
    mm_per_mv = _MM_PER_MV / 2 ** max(math.ceil(math.log2(_MM_PER_MV * max(np.ptp(mv), 0.1) / _TALLEST_MM)), 0)
    x_mm = np.arange(mv.size) * _MM_PER_S / MEDIAN_BEAT_HZ
    y_mm = 5 * math.ceil((mm_per_mv * mv.max() + 2) / 5) - mm_per_mv * mv
    onset_ms = beat.qrs_onset_ms
    stretches: Sequence[tuple[str, int | None, int | None, int]] = (
        ("PR", beat.p_onset_ms, onset_ms, 0),
        ("QRS", onset_ms, beat.qrs_end_ms, 1),
        ("QT", onset_ms, beat.t_end_ms, 2),
    )
    bottom_mm = float(y_mm.max()) + _MARGIN_MM
    spans = [
        (_x_mm(from_ms), _x_mm(to_ms), bottom_mm + line * _LINE_MM, f"{title} {to_ms - from_ms}")
        for title, from_ms, to_ms, line in stretches
        if from_ms is not None and to_ms is not None
    ]
    st_x_mm = _x_mm(beat.qrs_end_ms + 1000 * ST_POINT_S)
    return Drawing(
        f"{lead} · {_MM_PER_S} mm/s, {mm_per_mv:g} mm/mV"
        + (f" · ST {beat.st_mv:+.2f} mV" if beat.st_mv is not None else ""),
        5 * math.ceil(x_mm[-1] / 5),
        5 * math.ceil((bottom_mm + 2 * _LINE_MM + 2) / 5),
        "M" + " ".join(f"{x:.2f} {y:.2f}" for x, y in zip(x_mm, y_mm, strict=True)),
        sorted({x for span in spans for x in span[:2]}),
        spans,
        None if beat.st_mv is None else (st_x_mm, float(np.interp(st_x_mm, x_mm, y_mm))),
    )


def _x_mm(at_ms: float) -> float:
    return at_ms * _MM_PER_S / 1000
