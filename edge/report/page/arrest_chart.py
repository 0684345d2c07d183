"""An arrest's timeline: advice, rhythm, compressions and shocks as lanes, and lists of the pauses and the shocks."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from edge.report.measures.arrests import Arrest
from edge.report.measures.findings import Findings
from edge.report.page.overview import arrest_sentence
from edge.report.page.rendering import Cell, Table, table_of
from edge.report.page.time_chart import LANE, LEFT, RIGHT, TimeChart, tick_step_s
from edge.report.page.words import length, moment, number
from edge.sinks.wording import spoken
from edge.spans import Span, Spans

MOST_DRAWN = 3
MOST_ROWS, ROW_S = 6, 600
MOST_PAUSES = 12
LONG_PAUSE_S = 10.0  # the resuscitation guidelines' limit for a rhythm check
_MARGIN_S = 10.0
_RHYTHMS = {"vf": "VF", "vt": "VT", "asystole": "asystole"}
KEY = {
    "shock": "shock",
    "no-shock": "no shock advised",
    "high": "VF",
    "medium": "VT",
    "still": "asystole",
    "hidden": "rhythm hidden",
    "low": "compressions",
    "long-pause": f"pause over {LONG_PAUSE_S:g} s",
    "unlogged": "unseen",
}


class Timeline(NamedTuple):
    sentence: str
    charts: list[TimeChart]
    pauses: Table


def timelines(findings: Findings) -> list[Timeline]:
    """The longest few, in order of time, with any resuscitation before the rest."""
    telling = sorted(findings.arrests, key=lambda arrest: (-arrest.compressions.total_s, -arrest.duration_s))
    return [
        Timeline(arrest_sentence(arrest, findings), list(_rows(arrest, findings)), _pause_table(arrest, findings))
        for arrest in findings.arrests
        if arrest in telling[:MOST_DRAWN]
    ]


def shock_table(findings: Findings) -> Table:
    rows = [
        (
            moment(findings.history, shock.run, shock.t),
            "possible shock" if shock.is_possible else "shock",
            number(shock.pause_before_s, "s", 1),
            number(shock.pause_after_s, "s", 1),
        )
        for shock in findings.shocks
    ]
    return Table(("At", "Seen as", "Pause before", "Pause after"), rows)


def _rows(arrest: Arrest, findings: Findings) -> Iterator[TimeChart]:
    run = arrest.run
    from_t, to_t = max(run.first_t, arrest.start_t - _MARGIN_S), min(run.last_t, arrest.end_t + _MARGIN_S)
    rows = min(math.ceil((to_t - from_t) / ROW_S), MOST_ROWS)
    row_s = (to_t - from_t) / rows
    long_pauses = Spans(pause for pause in arrest.pauses if pause[1] - pause[0] > LONG_PAUSE_S)
    seen = {"still": run.alarmed("asystole"), "medium": run.alarmed("vt"), "high": run.alarmed("vf")}
    lanes = {
        "Advice": {"no-shock": run.advised("no_shock"), "shock": run.shock_advised},
        "Rhythm": {"hidden": run.hidden, **seen},
        "Compressions": {"low": run.compressions, "long-pause": long_pauses},
        "Shocks given": {"shock": Spans((mark.t, mark.t + row_s / 250) for mark in run.review.shocks)},
    }
    lanes = {title: kinds for title, kinds in lanes.items() if any(kinds.values())}
    for start_t in (from_t + row * row_s for row in range(rows)):
        chart, place = TimeChart(2 + LANE * len(lanes)), partial(_placed, start_t, row_s)
        for t, _ in run.clock.ticks(start_t, start_t + row_s, tick_step_s(row_s), findings.history.keeps_pace):
            chart.tick(_x(start_t, row_s, t), 0, moment(findings.history, run, t))
        for index, (title, kinds) in enumerate(lanes.items()):
            chart.lane(title, y := 2 + LANE * index)
            for style, spans in kinds.items():
                chart.bars(style, place(spans), y)
        chart.bars("unlogged", place(run.blind), 0, chart.axis_y)
        yield chart


def _x(start_t: float, row_s: float, t: float) -> float:
    return LEFT + (RIGHT - LEFT) * (t - start_t) / row_s


def _placed(start_t: float, row_s: float, spans: Spans) -> list[Span]:
    return [(_x(start_t, row_s, a), _x(start_t, row_s, b)) for a, b in spans.within(start_t, start_t + row_s)]


def _pause_table(arrest: Arrest, findings: Findings) -> Table:
    run, history = arrest.run, findings.history
    longest = sorted(arrest.pauses, key=lambda pause: pause[0] - pause[1])[:MOST_PAUSES]
    first_head = "Pause from" if len(longest) == len(arrest.pauses) else f"The {len(longest)} longest pauses"
    rows: list[dict[str, Cell]] = []
    for start_t, end_t in sorted(longest):
        began_t, ended_t = max(spell for spell in arrest.compressions if spell[0] < start_t)
        per_min = number(run.compressions_per_min(began_t, ended_t))
        verdicts = [
            (first_t, f"{spoken(verdict)} after {first_t - start_t:.0f} s")
            for verdict in ("shock", "no_shock")
            for first_t, _ in islice(run.advised(verdict).within(start_t, end_t), 1)
        ]
        rhythms = (word for name, word in _RHYTHMS.items() if run.alarmed(name).within(start_t, end_t).total_s)
        rows.append(
            {
                first_head: moment(history, run, start_t),
                "Lasted": "≥ " * bool(arrest.unseen.touch(start_t, end_t)) + length(end_t - start_t),
                "Compressions before it": f"{length(ended_t - began_t)} at {per_min} a minute",
                "First advice in it": ", ".join(words for _, words in sorted(verdicts)) or "none",
                "Seen in it": ", ".join(rhythms),
            }
        )
    return table_of(rows)
