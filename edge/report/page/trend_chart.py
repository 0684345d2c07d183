"""The heart-rate trend, with a lane below it for each kind of alarm. Runs lie end to end."""

import math
from collections.abc import Callable, Iterator
from datetime import UTC, datetime

import numpy as np

from edge.report.history import History, RunHistory, gravity
from edge.report.page.time_chart import DAY_S, LANE, LEFT, RIGHT, TimeChart, tick_step_s
from edge.report.page.words import alarm_title
from edge.sinks.wording import clock
from edge.spans import Span, Spans

_TOP, _BOTTOM = 8, 98
_BINS = 420
_TICK_ROOM = 62


class RunsChart(TimeChart):
    """Its time axis has the runs end to end."""

    def __init__(self, history: History, axis_y: float) -> None:
        super().__init__(axis_y)
        self._history = history
        runs = self._history.runs
        starts_s = np.cumsum([0.0, *(run.duration_s for run in runs)]).tolist()
        self._starts_s: dict[RunHistory, float] = dict(zip(runs, starts_s, strict=False))
        self._total_s = max(float(starts_s[-1]), 1.0)

    def _x(self, run: RunHistory, t: float) -> float:
        return LEFT + (RIGHT - LEFT) * (self._starts_s[run] + max(0.0, t - run.first_t)) / self._total_s

    def _draw_time_axis(self) -> None:
        history, step_s, last_x = self._history, tick_step_s(self._total_s), -math.inf
        form = "%H:%M:%S" if step_s < 60 else "%H:%M" if self._total_s < DAY_S else "%d %b %H:%M"
        for run in history.runs:
            for t, unix_s in run.clock.ticks(run.first_t, run.last_t, step_s, history.keeps_pace):
                if (x := self._x(run, t)) - last_x >= _TICK_ROOM:
                    last_x = x
                    label = format(datetime.fromtimestamp(unix_s, UTC), form) if history.keeps_pace else clock(t)
                    self.tick(x, _TOP, f"Run {run.number}" if not unix_s and history.runs[1:] else label)


class TrendChart(RunsChart):
    def __init__(self, history: History) -> None:
        runs = history.runs
        highest = max(float(np.fmax.reduce(run.seconds.bpm, initial=0)) for run in runs)
        self._step_bpm = 25 if highest < 150 else 50 * math.ceil(highest / 400)
        self._top_bpm = max(100, self._step_bpm * (int(highest) // self._step_bpm + 1))
        lanes = list(_lanes(history))
        super().__init__(history, _BOTTOM + 5 + LANE * len(lanes))
        self._draw_rate_axis()
        self._draw_time_axis()
        for number, (title, style, spans) in enumerate(lanes):
            self.lane(title, y := _BOTTOM + 5 + LANE * number)
            self.bars(style, [(self._x(run, a), self._x(run, b)) for run, (a, b) in spans], y)
        holes_x = self._spans_x(lambda run: run.holes.within(run.first_t, run.last_t))
        self.bars("unlogged", holes_x, _TOP, self.axis_y - _TOP)
        self.labels += [((a + b) / 2, _TOP + 14, "middle", "no log") for a, b in holes_x if b - a > _TICK_ROOM]
        for run in runs:
            self.paths += self._rates(run)
        self.paths += [("seam", f"M{self._x(run, run.first_t):.1f} {_TOP}V{self.axis_y}") for run in runs[1:]]

    def _y(self, bpm: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * bpm / self._top_bpm

    def _spans_x(self, spans_of: Callable[[RunHistory], Spans]) -> list[Span]:
        return [(self._x(run, a), self._x(run, b)) for run in self._history.runs for a, b in spans_of(run)]

    def _draw_rate_axis(self) -> None:
        for bpm in range(0, self._top_bpm + 1, self._step_bpm):
            y, unit = self._y(bpm), " bpm" if bpm == self._top_bpm else ""
            self.paths.append(("rule", f"M{LEFT} {y:.1f}H{RIGHT}"))
            self.labels.append((LEFT - 8, y + 3, "end", f"{bpm}{unit}"))

    def _rates(self, run: RunHistory) -> Iterator[tuple[str, str]]:
        """The mean of each bin as a line, inside a band from its lowest to its highest, so that no extreme is lost."""
        is_known = np.isfinite(run.seconds.bpm)
        t, bpm = np.asarray(run.seconds.t)[is_known], np.asarray(run.seconds.bpm)[is_known]
        bins, firsts, sizes = np.unique(
            np.rint(t) // math.ceil(self._total_s / _BINS), return_index=True, return_counts=True
        )
        if not len(bins):
            return
        xs = [self._x(run, middle_t) for middle_t in np.add.reduceat(t, firsts) / sizes]
        levels = (
            np.minimum.reduceat(bpm, firsts),
            np.add.reduceat(bpm, firsts) / sizes,
            np.maximum.reduceat(bpm, firsts),
        )
        for part in np.split(np.arange(len(bins)), np.flatnonzero(np.diff(bins) > 1) + 1):
            low, mean, high = ([f"{xs[index]:.1f} {self._y(level[index]):.1f}" for index in part] for level in levels)
            yield "band", f"M{' '.join(high + low[::-1])}z"
            yield "rate", f"M{' '.join(mean)}h0"


def _lanes(history: History) -> Iterator[tuple[str, str, list[tuple[RunHistory, Span]]]]:
    if shocks := [(run, span) for run in history.runs for span in run.shock_advised]:
        yield "Shock advised", "shock", shocks
    kinds: dict[tuple[str, str], list[tuple[RunHistory, Span]]] = {}
    for episode in sorted(history.episodes, key=lambda episode: gravity(episode.name)):
        kind = alarm_title(episode.name), episode.shown_priority
        kinds.setdefault(kind, []).extend((episode.run, bout) for bout in episode.bouts)
    yield from ((*kind, spans) for kind, spans in kinds.items())
