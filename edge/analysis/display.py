"""An analysis in brief: as figures, as text for a terminal, and as HTML for a notebook."""

import math
from collections import Counter

from edge.events import LETHAL_ALARMS
from edge.report.history import gravity
from edge.report.measures.findings import Findings
from edge.report.page import overview
from edge.report.page.caveats import caveats
from edge.report.page.rendering import render
from edge.report.page.words import alarm_title
from edge.report.subject import Subject
from edge.sinks.wording import printable

SUMMARY = (
    *("duration_s", "good_signal_percent", "beats", "mean_bpm", "min_bpm", "max_bpm", "v_beats", "s_beats", "pauses"),
    *("longest_pause_s", "af_s", "sdnn_ms", "rmssd_ms", "alarms", "lethal_alarms", "shock_advised_s"),
    *("compressions_s", "arrest_compressed_percent", "shocks", "judged_s", "af_percent"),
)


def figures(findings: Findings) -> dict[str, float]:
    [run], rates, hrv = findings.history.runs, findings.rates, findings.variability
    rescue = max(findings.arrests, key=lambda arrest: arrest.compressions.total_s, default=None)
    share = rescue.compressed_share if rescue else None
    af_s, af_judged_s = findings.burden_s("af")
    found = {
        "duration_s": run.last_t,
        "good_signal_percent": 100 * run.quality_s["good"] / run.quality_s.total() if run.quality_s else None,
        "beats": findings.beats,
        "mean_bpm": rates.mean_bpm,
        "min_bpm": rates.slowest.bpm if rates.slowest else None,
        "max_bpm": rates.fastest.bpm if rates.fastest else None,
        "v_beats": findings.class_counts.get("V"),
        "s_beats": findings.class_counts.get("S"),
        "pauses": len(findings.pauses),
        "longest_pause_s": max((pause.duration_s for pause in findings.pauses), default=None),
        "af_s": run.alarmed("af").total_s,
        "sdnn_ms": hrv.sdnn_ms if hrv else None,
        "rmssd_ms": hrv.rmssd_ms if hrv else None,
        "alarms": len(run.episodes),
        "lethal_alarms": sum(episode.name in LETHAL_ALARMS for episode in run.episodes),
        "shock_advised_s": run.shock_advised.total_s,
        "compressions_s": run.compressions.total_s,
        "arrest_compressed_percent": None if share is None else 100 * share,
        "shocks": len(findings.shocks),
        "judged_s": run.judged.total_s,
        "af_percent": 100 * af_s / af_judged_s if af_judged_s else None,
    }
    return {name: math.nan if (value := found[name]) is None else round(value, 2) for name in SUMMARY}


def as_text(subject: Subject) -> str:
    rows = _rows(subject)
    width = max(len(title) for title, _ in rows)
    lines = [f"Analysis of {subject.name}", *(f"  {title:{width}}  {words}" for title, words in rows)]
    return "\n".join(map(printable, lines))


def as_html(subject: Subject) -> str:
    return render("notebook.html", name=subject.name, rows=_rows(subject))


def _rows(subject: Subject) -> list[tuple[str, str]]:
    findings = subject.findings
    rows = [("Warning", words) for words in caveats(subject)]
    rows += [
        (title, f"{figure} ({note})" if note else figure) for title, figure, note, _ in overview.headlines(findings)
    ]
    if kinds := Counter(sorted((episode.name for episode in findings.history.episodes), key=gravity)):
        rows.append(("Episodes", ", ".join(f"{alarm_title(name)} {count}" for name, count in kinds.items())))
    if banner := overview.arrest_banner(findings):
        rows.append(("Arrest", banner))
    rows += [("Leads", ", ".join(run.leads)) for run in findings.history.runs if run.leads[1:]]
    rows += [("Gain", run.gain_text) for run in findings.history.runs if run.gains]
    figure = figures(findings)
    counts = [f"{count:,} {aami}" for aami, count in findings.class_counts.items() if count]
    pauses = f"{figure['pauses']}, the longest {figure['longest_pause_s']:.1f} s" if findings.pauses else "none"
    rows += [("Classes", ", ".join(counts)), ("Pauses", pauses)] if counts else []
    if findings.variability:
        rows.append(("Variability", f"SDNN {figure['sdnn_ms']:.0f} ms, RMSSD {figure['rmssd_ms']:.0f} ms"))
    return rows
