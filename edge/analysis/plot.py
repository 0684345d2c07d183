"""A stretch of a recording as a Matplotlib figure: the ECG, the heart rate, and lanes of alarms and advice."""

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from edge.report.history import RunHistory, gravity
from edge.report.page.overview import class_title
from edge.report.page.words import alarm_title
from edge.report.replayed import Replay
from edge.report.strips import Strip
from edge.spans import Spans

LETTERED_S = 40  # a stretch up to this long has a letter over each beat
TRACED_S = 600  # and up to this long, every sample; a longer one has the range of each column
_COLUMNS = 2000
_INK, _RATE = "#16202c", "#0b7a4b"
_CLASS_COLOURS = {"N": "#9aa4b2", "S": "#d97a00", "V": "#8a1fa8", "F": "#2a8fb0", "Q": "#1d4f91"}
_PRIORITY_COLOURS = {"high": "#c0182b", "medium": "#e9a800", "low": "#2a8fb0"}


class _ShownOnce(Figure):
    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        """A notebook that shows it as a cell's value would show it again, as a figure that the cell left open."""
        if "inline" in pyplot.get_backend():
            pyplot.close(self)
        return {}


def plot_stretch(replay: Replay, from_t: float, to_t: float) -> Figure:
    """The x axis is in seconds, as the tables are."""
    run, lanes = replay.run, _lanes(replay.run, from_t, to_t)
    heights = [*[2.4 / len(run.leads) ** 0.5] * len(run.leads), 1.9, *([0.24 * len(lanes)] if lanes else [])]
    figure = pyplot.figure(figsize=(11, sum(heights) + 0.9), layout="constrained", FigureClass=_ShownOnce)
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    papers = list(axes[: len(run.leads)])
    (_trace if to_t - from_t <= TRACED_S else _envelope)(papers, replay, from_t, to_t)
    _rates(axes[len(papers)], run, from_t, to_t)
    for number, (spans, colour) in enumerate(lanes.values()):
        bars = [(start, end - start) for start, end in spans]
        axes[-1].broken_barh(bars, (number - 0.35, 0.7), color=colour, linewidth=0.8)
    if lanes:
        axes[-1].set(ylim=(len(lanes) - 0.5, -0.5))
        axes[-1].set_yticks(range(len(lanes)), list(lanes), fontsize="small")
    axes[0].set_title(replay.name, loc="left", fontweight="bold", parse_math=False)
    for paper, name in zip(papers, run.leads, strict=True):
        low_mv, high_mv = paper.get_ylim()  # scaled up to fill the axes, a flat line's noise would look like VF
        paper.set(xlim=(from_t, to_t), ylim=(min(low_mv, -0.5), max(high_mv, 0.5)))
        paper.set_ylabel(f"{name if papers[1:] else 'ECG'}, mV", parse_math=False)
    axes[-1].set_xlabel("Time, s")
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
        each.grid(axis="x", color="#e4e7ec", linewidth=0.6)
        each.set_axisbelow(True)
    return figure


def _trace(papers: list[Axes], replay: Replay, from_t: float, to_t: float) -> None:
    strip, is_lettered = Strip(replay.run, from_t, from_t, to_t), to_t - from_t <= LETTERED_S
    replay.fill([strip])
    t, mv = strip.trace()
    for paper, lead_mv in zip(papers, mv.T, strict=False):
        paper.plot(t, lead_mv, color=_INK, linewidth=0.8 if is_lettered else 0.4)
        paper.margins(y=0.12)
    for at_s, aami in strip.beats.items():
        if is_lettered and aami:
            papers[0].text(
                at_s,
                0.99,
                aami,
                color=_CLASS_COLOURS[aami],
                transform=papers[0].get_xaxis_transform(),
                ha="center",
                va="top",
                fontsize="small",
                fontweight="bold",
            )


def _envelope(papers: list[Axes], replay: Replay, from_t: float, to_t: float) -> None:
    """Each second is taken about its own median, which removes the baseline."""
    count, second = min(_COLUMNS, int((to_t - from_t) / 2)), round(replay.fs)
    lows, highs = np.full((2, len(papers), count), np.nan)
    for t, mv in replay.blocks():
        if t >= to_t:
            break
        if t + len(mv) / replay.fs < from_t:
            continue
        for low, high, lead_mv in zip(lows, highs, mv.T, strict=True):
            seconds = np.pad(lead_mv, (0, -len(mv) % second), "reflect").reshape(-1, second)
            columns = np.floor((t + np.arange(len(seconds)) - from_t) / (to_t - from_t) * count).astype(int)
            is_drawn = (columns >= 0) & (columns < count) & np.isfinite(seconds).any(axis=1)
            if is_drawn.any():
                level = seconds[is_drawn] - np.nanmedian(seconds[is_drawn], axis=1, keepdims=True)
                np.fmin.at(low, columns[is_drawn], np.nanmin(level, axis=1))
                np.fmax.at(high, columns[is_drawn], np.nanmax(level, axis=1))
    for paper, low, high in zip(papers, lows, highs, strict=True):
        paper.fill_between(np.linspace(from_t, to_t, count), low, high, color=_INK, linewidth=0.4, step="mid")


def _rates(axes: Axes, run: RunHistory, from_t: float, to_t: float) -> None:
    beats, seconds = run.beats, run.seconds.between(from_t - 1, to_t + 1)
    labels, is_shown = np.array(list(beats.labels)), (from_t <= beats.at_s) & (beats.at_s <= to_t) & (beats.rr_s > 0)
    size = 4 if is_shown.sum() < 500 else 2 if is_shown.sum() < 10_000 else 1
    for aami, colour in _CLASS_COLOURS.items():
        if (chosen := is_shown & (labels == aami)).any():
            bpm = 60 / beats.rr_s[chosen]
            axes.plot(beats.at_s[chosen], bpm, "o", color=colour, ms=size, mew=0, label=class_title(aami, [run]))
    axes.plot(run.seconds.t[seconds], run.seconds.bpm[seconds], color=_RATE, linewidth=1.2, label="Heart rate")
    axes.set(ylabel="Rate, bpm", ylim=(0, max(120, 1.05 * axes.get_ylim()[1])))
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 0.97), ncols=6, frameon=False, fontsize="small", markerscale=5 / size
    )


def _lanes(run: RunHistory, from_t: float, to_t: float) -> dict[str, tuple[Spans, str]]:
    lanes = {"Shock advised": (run.shock_advised, _INK)}
    for name, priority in dict.fromkeys(
        (each.name, each.priority) for each in sorted(run.episodes, key=lambda e: gravity(e.name))
    ):
        lanes[alarm_title(name)] = run.alarmed(name), _PRIORITY_COLOURS[priority]
    return {title: (seen, colour) for title, (spans, colour) in lanes.items() if (seen := spans.within(from_t, to_t))}
