"""The tables after page one."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence

from edge.events import LETHAL_ALARMS
from edge.report.history import Episode, History
from edge.report.measures.ectopy import Ectopy
from edge.report.measures.findings import Findings
from edge.report.measures.hours import HOUR_S, Hour
from edge.report.page.rendering import Cell, Styled, Table, alarm_label, table_of
from edge.report.page.words import UNKNOWN, episode_length, length, moment, number, pause_length, time_of_day
from edge.report.patients import Patient
from edge.report.strips import ECTOPY_WORDS
from edge.sinks.wording import clock

MOST_HOURS = 72  # a longer log is summed by day
MOST_EXTREMES = 5
MOST_LISTED, MOST_LETHAL_LISTED = 5, 20  # of each kind
_ENDINGS = {"interrupted": "monitor stopped", "signal_lost": "signal lost: outcome unknown"}


def is_by_day(history: History) -> bool:
    return sum(run.duration_s for run in history.runs) > MOST_HOURS * HOUR_S


def hourly_table(findings: Findings) -> Table:
    hours = findings.hours(24 * HOUR_S if is_by_day(findings.history) else HOUR_S, findings.history.keeps_pace)
    rows = [_hour_cells(hour, findings) for hour in hours]
    return Table([*rows[0]], [[*row.values()] for row in rows])


def _hour_cells(hour: Hour, findings: Findings) -> dict[str, str]:
    def count(value: int, is_known: bool = True) -> str:
        return f"{value:,}" if is_known and (value or hour.beats) else UNKNOWN

    def time(seconds: float) -> str:
        return _short(seconds) if seconds else "0" if hour.lost_s + 1 < hour.logged_s else UNKNOWN

    has_v, has_s = ("V" in findings.class_counts), ("S" in findings.class_counts)
    return {
        "From": moment(findings.history, hour.run, hour.start_s),
        "Length": _short(hour.logged_s) if hour.logged_s else "no log",
        "Lost": time(hour.lost_s),
        "Beats": f"{hour.beats:,}" if hour.logged_s else UNKNOWN,
        "Min": number(hour.min_bpm),
        "Mean": number(hour.mean_bpm),
        "Max": number(hour.max_bpm),
        "V": count(hour.v_beats, has_v),
        "V pairs": count(hour.v_couplets, has_v),
        "V runs": count(hour.v_runs, has_v),
        "S": count(hour.s_beats, has_s),
        "S runs": count(hour.s_runs, has_s),
        "VF, VT": time(hour.vf_vt_s),
        "AF": time(hour.af_s),
        "Pauses": count(hour.pauses, hour.run in findings.timed_runs),
        "Longest": number(hour.longest_pause_s, "s", 1) if hour.pauses else "",
    }


def _short(seconds: float) -> str:
    if seconds < 99.5:
        return f"{max(1, seconds):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 1.5 * HOUR_S else f"{seconds / HOUR_S:.1f} h"


def extreme_tables(findings: Findings) -> dict[str, Table]:
    history = findings.history
    pauses = [(pause_length(p), moment(history, p.run, p.start_t)) for p in findings.longest_pauses(MOST_EXTREMES)]
    tables = {"Longest pauses": Table(("Length", "From"), pauses)}
    for ectopy in findings.ectopies:
        title = f"{ECTOPY_WORDS[ectopy.aami].capitalize()} runs"
        tables[title] = Table(("", "Beats", "bpm", "From"), list(_run_rows(ectopy, history)))
    return tables


def _run_rows(ectopy: Ectopy, history: History) -> Iterator[tuple[str, ...]]:
    for title, runs in (("Longest", ectopy.longest_runs(3)), ("Fastest", ectopy.fastest_runs(3))):
        for index, run in enumerate(runs):
            start = ("" if run.bpm else "near ") + moment(history, run.run, run.start_t)
            yield "" if index else title, str(run.beats), number(run.bpm), start


def episode_table(findings: Findings, drawn: Container[Episode], lists_all: bool) -> Table:
    episodes = findings.history.episodes
    listed = episodes if lists_all else _longest_of_each_kind(episodes, findings)
    return table_of([_episode_cells(episode, findings, episode in drawn) for episode in listed])


def _longest_of_each_kind(episodes: Sequence[Episode], findings: Findings) -> list[Episode]:
    seen, chosen = Counter[str](), []
    for episode in sorted(episodes, key=findings.length_s, reverse=True):
        seen[episode.name] += 1
        if seen[episode.name] <= (MOST_LETHAL_LISTED if episode.name in LETHAL_ALARMS else MOST_LISTED):
            chosen.append(episode)
    return sorted(chosen, key=lambda episode: episode.number)


def _episode_cells(episode: Episode, findings: Findings, is_drawn: bool) -> dict[str, Cell]:
    run = episode.run
    remarks = ["shock advised"] * episode.shock_advised + ["start not logged"] * (not episode.has_start)
    if episode.ending == "open":
        remarks.append("still on at the end" if run.has_end and episode.end_t == run.last_t else "end not logged")
    remarks += [_ENDINGS[episode.ending]] if episode.ending in _ENDINGS else []
    if len(episode.bouts) > 1:
        remarks.append(f"longest of {len(episode.bouts)}")
    if abs(episode.duration_s - findings.length_s(episode)) > 1:
        remarks.append(f"alarm on for {length(episode.duration_s)}")
    if episode.hidden_s >= 1:
        remarks.append(f"hidden for {length(episode.hidden_s)}")
    words = ", ".join(remarks + ["acknowledged"] * episode.acknowledged)
    return {
        "No.": str(episode.number),
        "Alarm": alarm_label(episode, is_link=is_drawn),
        "Run": str(run.number) if findings.history.runs[1:] else "",
        "Raised": clock(episode.start_t),
        "UTC" if run.device else "Time": time_of_day(run, episode.start_t),
        "Lasted": episode_length(episode, findings),
        "Rate, bpm": " to ".join(map(str, dict.fromkeys(episode.rate_range_bpm or ()))),
        "Remarks": Styled(words, "strong") if episode.shock_advised else words,
    }


def run_table(history: History) -> Table:
    rows: list[dict[str, Cell]] = []
    for run in history.runs if history.is_logged else ():
        faults = [f"{length(run.holes.total_s)} missing"] * bool(run.holes) + ["cut short"] * (not run.has_end)
        rows.append(
            {
                "Run": str(run.number),
                "Source": Styled(run.source or "not in the log", "name"),
                "Device": Styled(run.device or "", "name"),
                "Began, UTC": time_of_day(run, 0.0),
                "Logged": length(run.logged().total_s),
                "Beats": f"{run.beats.count:,}",
                "Leads": Styled(", ".join(run.leads), "name") if run.leads else "",
                "Gain": Styled(run.gain_text or "not in the log", "name"),
                "Log": ", ".join(faults) or "whole",
            }
        )
    return table_of(rows)


def patient_table(patients: Sequence[Patient]) -> Table:
    def minute(time: str) -> str:
        return time[:16].replace("T", " ")

    rows = [(Styled(p.label, "name"), str(len(p.runs)), minute(p.first_time), minute(p.last_time)) for p in patients]
    return Table(("Patient", "Runs", "From, UTC", "To"), rows)
