"""Page one: the headline figures, the alarms by kind, and the panels of counts."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from itertools import groupby

from edge.events import LETHAL_ALARMS
from edge.monitor.model_choice import DEFAULT_MODELS
from edge.report.history import Episode, RunHistory, gravity
from edge.report.measures.arrests import Arrest
from edge.report.measures.ectopy import BeatGroup, Ectopy
from edge.report.measures.findings import Findings
from edge.report.measures.pauses import SHORTEST_S
from edge.report.page.rendering import Cell, Table, alarm_label, table_of
from edge.report.page.words import UNKNOWN, counted, episode_length, length, moment, number, pause_length, percent
from edge.report.strips import ECTOPY_WORDS

Row = tuple[str, ...]

_CLASS_TITLES = {"N": "Normal", "S": "Supraventricular", "V": "Ventricular", "F": "Fusion", "Q": "Paced or unknown"}
_QUALITY_TITLES = {"good": "Good", "poor": "Poor", "lead_off": "Lead off", "no_data": "No data"}
_NOT_LOGGED = "not in this log"


def class_title(aami: str, runs: Iterable[RunHistory]) -> str:
    """The default model calls paced beats N, and keeps Q for what is probably no beat."""
    is_noise = aami == "Q" and all(DEFAULT_MODELS["beat"] in run.models and not run.beats.is_corrected for run in runs)
    return "Probably no beat" if is_noise else _CLASS_TITLES[aami]


def headlines(findings: Findings) -> list[tuple[str, str, str, bool]]:
    """Each has a title, a figure and a remark, and says whether it is grave."""
    history, rates, quality_s = findings.history, findings.rates, findings.quality_s
    is_whole, shocks = history.is_whole, [run.shock_advised for run in history.runs if run.shock_advised]
    lethal = sum(episode.name in LETHAL_ALARMS for episode in history.episodes)
    at_least = "" if is_whole else "≥ "

    good = f"{percent(quality_s['good'], quality_s.total())} good signal" if quality_s else ""
    tiles = [("Monitored" if is_whole else "Logged", length(findings.logged_s), good, not is_whole)]
    outside = ", outside VF and VT" if rates.leaves_out else ""
    if rates.slowest and rates.fastest:
        extent = f"{rates.slowest.bpm:.0f} to {rates.fastest.bpm:.0f} bpm{outside}"
        tiles.append(("Mean heart rate", number(rates.mean_bpm, "bpm"), extent, False))
    else:
        tiles.append(("Mean heart rate", "unknown", f"none was measured{outside}", False))
    share = percent(findings.ventricular.count, findings.classified)
    has_share = findings.classified and "V" in findings.class_counts
    tiles.append(("Beats", f"{findings.beats:,}", f"{share} ventricular" if has_share else "", False))
    if is_whole or history.episodes:
        remark = f"{lethal or 'none'} life-threatening" + ("" if is_whole else " logged")
        tiles.append(("Alarms", f"{at_least}{len(history.episodes):,}", remark, lethal > 0))
    else:
        tiles.append(("Alarms", "unknown", "none in the logged time", False))
    if shocks:
        total_s, times = sum(spans.total_s for spans in shocks), sum(map(len, shocks))
        tiles.append(("Shock advised", at_least + length(total_s), counted(times, "time"), True))
    else:
        tiles.append(("Shock advised", *(("never", "") if is_whole else ("unknown", "not in the logged time")), False))
    return tiles


def alarm_totals(findings: Findings, drawn: Container[Episode]) -> Table:
    history, rows = findings.history, list[dict[str, Cell]]()
    for name, kind in groupby(sorted(history.episodes, key=lambda e: (gravity(e.name), e.name)), key=lambda e: e.name):
        alike = list(kind)
        longest, hidden_s = max(alike, key=findings.length_s), sum(episode.hidden_s for episode in alike)
        unknown = sum(episode.ending == "signal_lost" for episode in alike)
        at_least = "≥ " * any(episode.may_be_longer(episode.start_t, episode.end_t) for episode in alike)
        rows.append(
            {
                "Alarm": alarm_label(longest, is_link=longest in drawn),
                "Raised": counted(len(alike), "time"),
                "In all": at_least + length(findings.total_s(alike)),
                "Share": percent(*findings.burden_s(name)),
                "Longest": episode_length(longest, findings),
                "From": moment(history, longest.run, findings.longest_stretch(longest)[0]),
                "Hidden": length(hidden_s) if hidden_s >= 1 else "",
                "Remarks": f"signal lost in {unknown}: outcome unknown" if unknown else "",
            }
        )
    return table_of(rows)


def arrest_sentence(arrest: Arrest, findings: Findings) -> str:
    run = arrest.run
    words = f"{length(arrest.duration_s)} from {moment(findings.history, run, arrest.start_t)}"
    sentences = [words + ", and its end was not seen" * (arrest.end_t > run.logged_around(arrest.end_t)[1] - 1)]
    if (share := arrest.compressed_share) is None:
        looked = run.looked_for_compressions
        sentences.append("No chest compressions were seen" if looked else "Chest compressions were not looked for")
    else:
        rate = number(run.compressions_per_min(arrest.start_t, arrest.end_t))
        words = f"Chest compressions for {100 * share:.0f} % of the time from the first to the last, at {rate} a minute"
        if pauses_s := [end_t - start_t for start_t, end_t in arrest.pauses]:
            words += f"; {counted(len(pauses_s), 'pause')}, the longest {length(max(pauses_s))}"
        sentences.append(words)
    kinds = Counter("possible shock" if mark.is_possible else "shock" for mark in arrest.shocks)
    sentences += [" and ".join(counted(count, kind) for kind, count in kinds.items())] * bool(kinds)
    sentences += [f"For {length(arrest.unseen.total_s)} it was unseen"] * (arrest.unseen.total_s >= 1)
    return ". ".join(sentences) + "."


def arrest_banner(findings: Findings) -> str:
    """Empty if there was none."""
    if not (arrests := findings.arrests):
        return ""
    lead = f"{len(arrests)} possible cardiac arrests. The longest" if arrests[1:] else "Possible cardiac arrest"
    return f"{lead}: {arrest_sentence(max(arrests, key=lambda arrest: arrest.duration_s), findings)}"


def count_panels(findings: Findings) -> dict[str, Table]:
    found = {
        "Rate, outside VF and VT" if findings.rates.leaves_out else "Rate and pauses": list(_rate_and_pauses(findings))
    }
    for ectopy in findings.ectopies if findings.classified else ():
        found[f"{ECTOPY_WORDS[ectopy.aami].capitalize()} ectopy"] = list(_ectopy(ectopy, findings))
    found |= {"Beats": _classes(findings), "Variability": _variability(findings), "Signal": _signal(findings)}
    return {title: Table((), rows) for title, rows in found.items()}


def _rate_and_pauses(findings: Findings) -> Iterator[Row]:
    history, rates = findings.history, findings.rates
    yield "Mean", number(rates.mean_bpm, "bpm"), ""
    for title, rate in (("Slowest", rates.slowest), ("Fastest", rates.fastest)):
        yield (title, f"{rate.bpm:.0f} bpm", moment(history, rate.run, rate.t)) if rate else (title, UNKNOWN, "")
    count = f"{len(findings.pauses):,}" if findings.beats or findings.pauses else UNKNOWN
    yield f"Pauses ≥ {SHORTEST_S:g} s", count if findings.timed_runs == history.runs else _NOT_LOGGED, ""
    for pause in findings.longest_pauses(1):
        yield "Longest pause", pause_length(pause), moment(history, pause.run, pause.start_t)
    yield "AF burden", percent(*findings.burden_s("af")) if findings.beats else UNKNOWN, ""


def _ectopy(ectopy: Ectopy, findings: Findings) -> Iterator[Row]:
    yield "PVC burden" if ectopy.aami == "V" else "Burden", percent(ectopy.count, findings.classified)
    yield "Isolated", f"{len(ectopy.isolated):,}"
    yield "Couplets", f"{len(ectopy.couplets):,}"
    yield "Runs of 3 or more", f"{len(ectopy.runs):,}"
    for title, runs in (("Longest run", ectopy.longest_runs(1)), ("Fastest run", ectopy.fastest_runs(1))):
        yield from ((title, _run_words(run)) for run in runs)
    yield "Bigeminy; trigeminy", f"{len(ectopy.bigeminy):,}; {len(ectopy.trigeminy):,}"
    if ectopy.aami == "V" and (most := max(run.most_pvc_per_min for run in findings.history.runs)):
        yield "Most in a minute", str(most)


def _run_words(run: BeatGroup) -> str:
    return f"{run.beats} at {run.bpm:.0f} bpm" if run.bpm else f"{run.beats} beats"


def _classes(findings: Findings) -> list[Row]:
    counts = findings.class_counts if findings.classified else {}
    named = [(class_title(aami, findings.history.runs), count) for aami, count in counts.items()]
    if (unlabelled := findings.beats - findings.classified) or not named:
        named.append(("Not classified", unlabelled))
    return [(title, f"{count:,}", percent(count, findings.beats)) for title, count in named]


def _variability(findings: Findings) -> list[Row]:
    if not (measures := findings.variability):
        return [("Too few normal beats in sinus rhythm" if findings.timed_runs else _NOT_LOGGED.capitalize(),)]
    return [
        ("NN intervals", f"{measures.nn_count:,}"),
        ("SDNN", number(measures.sdnn_ms, "ms")),
        ("SDANN", number(measures.sdann_ms, "ms")),
        ("RMSSD", number(measures.rmssd_ms, "ms")),
        ("pNN50", number(measures.pnn50_percent, "%", 1)),
    ]


def _signal(findings: Findings) -> list[Row]:
    seconds = findings.quality_s
    return [
        (title, length(seconds[name]) if seconds[name] else "none", percent(seconds[name], seconds.total()))
        for name, title in _QUALITY_TITLES.items()
        if seconds
    ] or [(_NOT_LOGGED.capitalize(),)]
