"""Gathers what the page's template shows."""

from datetime import UTC, datetime
from importlib import metadata
from typing import NamedTuple

from edge.report.editor.section import MOST_LEAD_HOURS, editor_of
from edge.report.history import History
from edge.report.measures.findings import Findings
from edge.report.page import arrest_chart, overview, paper, tables
from edge.report.page.caveats import caveats
from edge.report.page.intervals import interval_section
from edge.report.page.paper import Note
from edge.report.page.poincare import variability_section
from edge.report.page.rendering import Cell, alarm_label, render
from edge.report.page.trend_chart import TrendChart
from edge.report.page.words import alarm_title, episode_length, moment, utc
from edge.report.replayed import Replay
from edge.report.strips import HIGH_PASS_HZ, Strip, alarm_strips, finding_strips
from edge.report.subject import Subject
from edge.sinks.wording import clock, spoken


class Figure(NamedTuple):
    episode: int | None
    title: Cell
    facts: list[str]
    rows: list[list[paper.Row]]


def render_page(subject: Subject, max_strips: int | None, for_print: bool = False) -> str:
    findings, history = subject.findings, subject.findings.history
    strips = alarm_strips(findings, max_strips, subject.has_signal)
    strips += finding_strips(findings, strips)
    subject.fill(strips)
    figures = {strip: figure for strip in strips if (figure := _figure(strip, findings)).rows}
    drawn = {strip.episode for strip in figures if strip.episode}
    has_signal = [subject.has_signal(each.run, each.start_t) for each in history.episodes if each not in drawn]
    episodes, arrests = tables.episode_table(findings, drawn, max_strips is not None), arrest_chart.timelines(findings)
    has_editor = isinstance(subject, Replay) and not for_print
    return render(
        "report.html",
        name=subject.name,
        facts=_facts(history),
        version=metadata.version("ecg-vigil"),
        made=f"{datetime.now(UTC):%Y-%m-%d %H:%M}",
        caveats=caveats(subject),
        is_corrected=bool(findings.corrections),
        is_whole=history.is_whole,
        headlines=overview.headlines(findings),
        arrest_banner=overview.arrest_banner(findings),
        axis=_axis(history),
        trend=TrendChart(history),
        alarm_totals=overview.alarm_totals(findings, drawn),
        counts=overview.count_panels(findings),
        arrest_key=arrest_chart.KEY,
        arrests=arrests,
        undrawn_arrests=len(findings.arrests) - len(arrests),
        shocks=arrest_chart.shock_table(findings),
        by_day=tables.is_by_day(history),
        hours=tables.hourly_table(findings),
        extremes=tables.extreme_tables(findings),
        variability=variability_section(findings),
        intervals=interval_section(history),
        episodes=episodes,
        unlisted=len(history.episodes) - len(episodes.rows),
        runs=tables.run_table(history),
        has_uncertain_clock=any(run.clock.is_uncertain for run in history.runs),
        other_patients=tables.patient_table(subject.other_patients),
        high_pass_hz=HIGH_PASS_HZ,
        has_editor=has_editor,
        editor=editor_of(subject) if isinstance(subject, Replay) and has_editor else None,
        most_editor_hours=MOST_LEAD_HOURS,
        figures=figures.values(),
        undrawn=has_signal.count(True),
        without_signal=has_signal.count(False),
    )


def _axis(history: History) -> str:
    if history.keeps_pace:
        return f"Time of day{', UTC' * history.is_logged}"
    return f"Time from the start{' of each run' * bool(history.runs[1:])}"


def _facts(history: History) -> list[str]:
    runs = history.runs
    facts = [" to ".join(map(utc, history.time_span)) + _zone(history)] if history.time_span else []
    if leads := dict.fromkeys(", ".join(run.leads) for run in runs if run.leads):
        facts.append(f"lead{'s' * any(run.leads[1:] for run in runs)} {' or '.join(leads)}")
    if rates := dict.fromkeys(f"{run.fs:g} Hz" for run in runs if run.fs):
        facts.append(" and ".join(rates))
    if gains := [*dict.fromkeys(run.gain_text for run in runs if run.gains)]:
        facts.append("gain: see Runs" if gains[1:] else f"gain {gains[0]}")
    if models := dict.fromkeys(name for run in runs for name in run.models):
        facts.append(f"models {', '.join(models)}")
    return facts


def _zone(history: History) -> str:
    if not history.is_logged:
        return " by the recorder's clock"
    is_uncertain = any(run.clock.is_uncertain for run in history.runs)
    return " UTC" + " (uncertain: no time server had set the clock)" * is_uncertain


def _figure(strip: Strip, findings: Findings) -> Figure:
    """It has no rows if there is no signal to draw."""
    history, episode, rows = findings.history, strip.episode, paper.draw_rows(strip, _notes(strip))
    facts = [f"at {moment(history, strip.run, strip.t)}"]
    if history.keeps_pace:  # the rows are marked with the time from the start
        facts.append(f"{clock(strip.t)} into {f'run {strip.run.number}' if history.is_logged else 'the recording'}")
    if episode is None:
        return Figure(None, strip.titles[0], facts + strip.titles[1:], rows)
    facts.append(f"lasted {episode_length(episode, findings)}")
    facts += ["outcome unknown"] * (episode.ending == "signal_lost")
    return Figure(episode.number, alarm_label(episode, f"{episode.number}. "), facts + strip.titles, rows)


def _notes(strip: Strip) -> list[Note]:
    notes = []
    for episode in (each for each in strip.run.episodes if strip.overlaps(each.start_t, each.end_t)):
        title = alarm_title(episode.name)
        if episode.has_start:
            notes.append(Note(episode.start_t, f"Alarm: {title.lower()}", is_subject=episode is strip.episode))
        if episode.has_end:
            ending = ": signal lost, outcome unknown" if episode.ending == "signal_lost" else " alarm off"
            notes.append(Note(episode.end_t, title + ending))
    previous = "unknown"
    for t, verdict in strip.run.advice:
        if verdict != previous and strip.from_t <= t <= strip.to_t:
            notes.append(Note(t, f"Advice: {spoken(verdict)}"))
        previous = verdict
    return sorted(notes, key=lambda note: note.t)
