"""A report as one HTML page, which has no script and loads nothing."""

from collections.abc import Sequence
from datetime import UTC, datetime
from importlib import metadata, resources

from edge.report import paper
from edge.report.history import History
from edge.report.paper import Note
from edge.report.strips import Strip
from edge.report.summary import Summary, episode_length
from edge.report.trend_chart import TrendChart
from edge.report.words import alarm_title, priority_badge, text, utc
from edge.sinks.wording import DISCLAIMER, clock, spoken

_SCALE = f"{paper.MM_PER_S} mm/s, {paper.MM_PER_MV} mm/mV"


def render_page(title: str, history: History, strips: Sequence[Strip], warnings: Sequence[str]) -> str:
    summary, chart, runs = Summary(history), TrendChart(history), history.runs
    figures = {strip: figure for strip in strips if (figure := _figure(strip, history))}
    drawn = {strip.episode for strip in figures if strip.episode}
    if missing := sum(strip.episode not in drawn for strip in strips if strip.episode):
        cause = "Without --record a monitor saves only life-threatening alarms, and the oldest go at its disk cap."
        warnings = [*warnings, f"There is no signal for {missing} of the alarms. {cause if runs[0].device else ''}"]
    is_logged = runs[0].device is not None
    axis = "Time of day, UTC" if chart.shows_clock else f"Time from the start{' of each run' if runs[1:] else ''}"
    sections = [
        _header(title, history),
        summary.headlines(),
        *(f'<p class="warning">{text(warning[:1].upper() + warning[1:])}</p>' for warning in warnings),
        _section("Heart rate", f"{axis}. The line breaks where the rate was not known.", chart.svg()),
        summary.counts(),
        _section("Episodes", "An alarm is raised some seconds after its rhythm begins.", summary.episodes(drawn)),
        _section("Runs", "", summary.runs()) if is_logged else "",
        _section("Strips", _strip_legend(), "\n".join(figures.values())) if figures else "",
        f"<footer>Every finding here is a program's, and nobody has checked it. {DISCLAIMER}</footer>",
    ]
    style = resources.files("edge.report").joinpath("style.css").read_text("utf-8")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=800">\n'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
        f"<title>{text(title)}: Vigil report</title>\n<style>\n{style}</style></head>\n"
        "<body><main>\n" + "\n".join(sections) + "\n</main></body></html>\n"
    )


def _header(title: str, history: History) -> str:
    runs = history.runs
    facts = [f"{utc(runs[0].first_time)} to {utc(runs[-1].last_time)} UTC"] if runs[0].first_time else []
    facts += [" and ".join(dict.fromkeys(f"{run.fs:g} Hz" for run in runs if run.fs))]
    if models := dict.fromkeys(name for run in runs for name in run.models):
        facts.append(f"models {', '.join(models)}")
    made = f"Vigil {metadata.version('ecg-vigil')}<br>{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    return (
        f'<header><div><p class="kind">ECG report</p><h1>{text(title)}</h1>'
        f"<p>{text(' · '.join(filter(None, facts)))}</p></div>"
        f'<p class="made"><b>Not a medical device</b><br>{made}</p></header>'
    )


def _section(title: str, remark: str, body: str) -> str:
    return f"<section><h2>{title} <small>{remark}</small></h2>\n{body}</section>"


def _strip_legend() -> str:
    return f"Print at 100 %: the pulse is 1 mV (10 mm) by 0.2 s (5 mm). {paper.HIGH_PASS_HZ} Hz high-pass, mains notch."


def _figure(strip: Strip, history: History) -> str:
    """Empty if there is no signal to draw."""
    if not (rows := paper.draw_rows(strip, _notes(strip, history))):
        return ""
    episode, anchor, title, facts = strip.episode, "", text(strip.title), [f"at {clock(strip.t)}"]
    if history.runs[1:]:
        facts[0] += f" of run {strip.run.number}"
    if episode:
        anchor = f' id="episode-{episode.number}"'
        title = f"{priority_badge(episode.priority)}{episode.number}. {text(alarm_title(episode.name))}"
        facts += [f"{utc(episode.time)} UTC"] if episode.time else []
        facts.append(f"lasted {episode_length(episode)}")
    caption = f'<figcaption><b>{title}</b><span>{" · ".join(facts)}</span><span class="scale">{_SCALE}</span>'
    return f"<figure{anchor}>{caption}</figcaption>\n" + "\n".join(rows) + "</figure>"


def _notes(strip: Strip, history: History) -> list[Note]:
    notes = []
    for episode in history.episodes:
        if episode.run is strip.run:
            title = alarm_title(episode.name)
            notes.append(Note(episode.start_t, f"Alarm: {title.lower()}", is_subject=episode is strip.episode))
            if episode.cleared_t is not None:
                notes.append(Note(episode.cleared_t, f"{title} ended"))
    previous = "unknown"
    for t, verdict in strip.run.advice:
        if verdict != previous:
            notes.append(Note(t, f"Advice: {spoken(str(verdict))}"))
        previous = verdict
    return sorted((note for note in notes if strip.from_t <= note.t <= strip.to_t), key=lambda note: note.t)
