"""The alarms of the streaming monitor: against bedside monitors' alarms, on test waveforms, and over long records."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from edge.alarms.table import ALARMS
from edge.events import LETHAL_ALARMS
from edge.rhythm.limits import Limits
from trainer.datasets.cinc import cinc_alarms
from trainer.datasets.records import Marks, list_records, read_marks, record_id
from trainer.datasets.rhythms import rhythm_episodes
from trainer.datasets.splits import beat_test_records, in_tuning_half
from trainer.scoring.folds import unseen_note
from trainer.scoring.replay import Options, episodes, map_records, replay_record
from trainer.scoring.table import Table, interval, percent

AGREEING = {
    "Asystole": ("asystole",),
    "Bradycardia": ("bradycardia", "asystole"),
    "Tachycardia": ("tachycardia", "vt", "vf"),
    "Ventricular_Tachycardia": ("vt", "vf"),
    "Ventricular_Flutter_Fib": ("vf", "vt"),
}
LAST_S = 16
MISS_WEIGHT = 5
EC13_ONSET_S = 30.7
LATE_S = 5  # an alarm raised this long after a reference event ended still belongs to it

Span = tuple[str, float, float]  # name, start and end


class Outcome(NamedTuple):
    duration_s: float
    alarms: list[Span]


def evaluate(options: Options) -> list[Table]:
    tables = [_challenge(options)]
    if (options.data_dir / "aami-ec13").is_dir():
        tables.append(_ec13(options))
    if (options.data_dir / "mitdb").is_dir():
        tables.append(_long_records(options))
    if (options.data_dir / "qtdb").is_dir():
        tables.append(_nuisance(options))
    return tables


def agrees(bedside_alarm: str, outcome: Outcome) -> bool:
    since_s = outcome.duration_s - LAST_S
    return any(name in AGREEING[bedside_alarm] and end_s >= since_s for name, _, end_s in outcome.alarms)


def challenge_row(verdicts: Sequence[tuple[bool, bool]]) -> list[str]:
    """From whether each bedside alarm was true, and whether we alarmed too."""
    true, alarmed = np.array(verdicts, dtype=bool).reshape(-1, 2).T
    right = (true == alarmed).astype(np.float64)
    weights = np.where(true & ~alarmed, float(MISS_WEIGHT), 1.0)
    counts = [(true & alarmed).sum(), true.sum()], [(~true & ~alarmed).sum(), (~true).sum()]
    shares = [f"{part} of {whole} ({percent(part, whole)} %)" for part, whole in counts]
    return [*shares, percent(right.sum(), weights.sum()), interval(right, weights)]


def reference_events(marks: Marks, name: str, duration_s: float) -> list[Span]:
    """Where the annotations meet the default limits of `vt`, `vf` and `asystole`."""
    limits = Limits()
    beats_s, symbols = marks.beats()
    rhythms = rhythm_episodes(marks, name, duration_s)
    events = [("vf", episode.start_s, episode.end_s) for episode in rhythms if episode.rhythm == "vf"]
    pauses = np.flatnonzero(np.diff(beats_s) >= limits.asystole_s)
    gaps = [("asystole", float(beats_s[i]), float(beats_s[i + 1])) for i in pauses]
    events += [gap for gap in gaps if not any(start_s < gap[2] and end_s > gap[1] for _, start_s, end_s in events)]
    for ventricular, indices in groupby(range(len(symbols)), key=lambda i: symbols[i] in "VErF"):
        run_s, steps = beats_s[list(indices)], limits.vt_beats - 1
        if ventricular and run_s.size > steps and 60 * steps / (run_s[steps:] - run_s[:-steps]).min() > limits.vt_bpm:
            events.append(("vt", float(run_s[0]), float(run_s[-1])))
    return events


def overlap(alarm: Span, event: Span) -> bool:
    same_kind = (alarm[0] == "asystole") == (event[0] == "asystole")
    return same_kind and alarm[1] <= event[2] + LATE_S and alarm[2] >= event[1]


def _outcome(options: Options, path: Path) -> Outcome:
    record, events = replay_record(path, options.models_for(record_id(path)), options.leads)
    return Outcome(record.duration_s, episodes(events, record.duration_s))


def _outcomes(options: Options, paths: list[Path], title: str) -> list[Outcome]:
    return map_records(partial(_outcome, options), paths, options.jobs, title)


def _challenge(options: Options) -> Table:
    alarms = cinc_alarms(options.data_dir)
    cases = [(path.name, alarm, true) for path, (alarm, true) in alarms.items()]
    outcomes = _outcomes(options, list(alarms), "Challenge 2015")

    def row(kinds: Sequence[str], halves: Sequence[bool] = (False, True)) -> list[str]:
        chosen = zip(cases, outcomes, strict=True)
        return challenge_row(
            [
                (true, agrees(alarm, outcome))
                for (name, alarm, true), outcome in chosen
                if in_tuning_half(name) in halves and alarm in kinds
            ]
        )

    rows = [[kind.replace("_", " "), *row([kind])] for kind in AGREEING]
    rows += [
        ["All", *row(list(AGREEING))],
        ["The half that the beat detector never saw", *row(list(AGREEING), [False])],
    ]
    header = ["Bedside alarm", "True alarms kept", "False alarms dropped", "Score", "95 % interval"]
    return Table("Challenge 2015", header, rows, unseen_note(options.folds_dir))


def _ec13(options: Options) -> Table:
    paths = [path for path in list_records(options.data_dir, "aami-ec13") if path.name.startswith("aami4")]
    rows = []
    for path, outcome in zip(paths, _outcomes(options, paths, "EC13"), strict=True):
        ventricular = [(start_s, name) for name, start_s, _ in outcome.alarms if name in ("vt", "vf")]
        start_s, name = min(ventricular, default=(0.0, "none"))
        rows.append([path.name, name, f"{start_s - EC13_ONSET_S:.1f}" if ventricular else "-", str(len(ventricular))])
    return Table("EC13 ventricular tachycardia", ["Record", "First alarm", "Delay s", "vt and vf alarms"], rows)


def _nuisance(options: Options) -> Table:
    paths = list_records(options.data_dir, "qtdb")
    counts = [Counter(name for name, _, _ in outcome.alarms) for outcome in _outcomes(options, paths, "QTDB")]
    rows = []
    for name in ALARMS:
        if raises := {path.name: count[name] for path, count in zip(paths, counts, strict=True) if count[name]}:
            worst = max(raises, key=raises.__getitem__)
            rows.append([f"`{name}`", str(len(raises)), f"{median(raises.values()):g}", f"{raises[worst]} ({worst})"])
    header = ["Alarm", "Records with it", "Median raises in those", "Most"]
    return Table(f"Raises in 15 minutes, on {len(paths)} records of QTDB", header, rows)


def _long_records(options: Options) -> Table:
    groups = beat_test_records(options.data_dir)
    results = {
        title: list(zip(paths, _outcomes(options, paths, title), strict=True)) for title, paths in groups.items()
    }
    results["All"] = [result for group in results.values() for result in group]
    header = [
        "Records",
        "Hours",
        *(f"False {name}" for name in LETHAL_ALARMS),
        "In two hours",
        "Events caught",
        "Where",
    ]
    note = "An alarm is false unless the annotations meet the same limits there: a run of four beats is not VT."
    return Table("False alarms", header, [[title, *_false_row(group)] for title, group in results.items()], note)


def _false_row(results: list[tuple[Path, Outcome]]) -> list[str]:
    false: list[tuple[str, str]] = []
    caught: list[bool] = []
    for path, (duration_s, alarms) in results:
        events = reference_events(read_marks(path), record_id(path), duration_s)
        lethal = [alarm for alarm in alarms if alarm[0] in LETHAL_ALARMS]
        false += [(alarm[0], path.name) for alarm in lethal if not any(overlap(alarm, event) for event in events)]
        caught += [any(overlap(alarm, event) for alarm in lethal) for event in events]
    hours = sum(outcome.duration_s for _, outcome in results) / 3600
    return [
        f"{hours:.1f}",
        *(str(sum(name == kind for name, _ in false)) for kind in LETHAL_ALARMS),
        f"{2 * len(false) / hours:.2f}" if hours else "-",
        f"{sum(caught)} of {len(caught)}",
        ", ".join(dict.fromkeys(record for _, record in false)) or "-",
    ]
