"""`vigil evaluate shock`: the advice, second by second."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from edge.events import LETHAL_ALARMS
from trainer.datasets.records import read_marks, record_id
from trainer.datasets.rhythms import rhythm_episodes
from trainer.scoring.replay import Options, map_records, replay_record
from trainer.scoring.table import Table, interval, percent
from trainer.tasks.shock.data.leads import annotated_records
from trainer.tasks.shock.scoring.playing import Run
from trainer.tasks.shock.scoring.reference import NOT_SHOCKABLE, REPORT_ONLY, SHOCKABLE, reference_seconds
from trainer.tasks.shock.scoring.unseen import NEW_PATIENTS, OLD_PATIENTS, unseen_records
from trainer.tasks.shock.scoring.verdicts import Verdicts, judge, lone_short_runs

KINDS = (*SHOCKABLE, *NOT_SHOCKABLE, *REPORT_ONLY)
BEATING = ("sinus", "other")
WORST_SHOWN = 8


def evaluate(options: Options) -> list[Table]:
    paths = annotated_records(options.data_dir)
    unseen = unseen_records(paths, options)
    seen = {} if options.folds_dir else {path: options.models for path in paths if path not in unseen}
    scored = map_records(partial(_score, options.leads), [*unseen.items(), *seen.items()], options.jobs, "Shock advice")
    tables = shock_tables(scored[: len(unseen)], NEW_PATIENTS) if unseen or not seen else []
    if seen:
        tables += shock_tables(scored[len(unseen) :], f"{OLD_PATIENTS} (no guide to new ones)")[:1]
    return tables


def _score(leads: int, job: tuple[Path, tuple[str, ...]]) -> Verdicts:
    path, models = job
    (record, events), marks, name = replay_record(path, models, leads), read_marks(path), record_id(path)
    run, reference = Run(events), reference_seconds(record, marks)
    verdicts = judge(name, run.advice, reference, lone_short_runs(rhythm_episodes(marks, name, record.duration_s)))
    beating = {second.t for second in reference if second.kind in BEATING and not second.noisy}
    verdicts.false_alarms = sum(alarm.name in LETHAL_ALARMS and math.ceil(alarm.t) in beating for alarm in run.alarms)
    return verdicts


def shock_tables(scored: Sequence[Verdicts], patients: str) -> list[Table]:
    header = ["Class", "Measure", "Clean seconds", "Records", "%", "95 % interval", "Noisy seconds", "% of those"]
    rows = [_class_row(scored, kind) for kind in KINDS]
    return [
        Table(f"Shock advice on {len(scored)} records of {patients}", header, rows),
        Table("Timing and false shocks", ["Measure", "Value"], _summary_rows(scored)),
        Table("Worst records", ["Record", "Class", "Wrong seconds", "Of"], _worst_rows(scored)),
    ]


def _class_row(scored: Sequence[Verdicts], kind: str) -> list[str]:
    right, total = (np.array([float(count(v, kind)) for v in scored]) for count in (Verdicts.right, Verdicts.total))
    noisy_right, noisy_total = (sum(count(v, kind, True) for v in scored) for count in (Verdicts.right, Verdicts.total))
    measure = "Se" if kind in SHOCKABLE else "Sp" if kind in NOT_SHOCKABLE else "shocked"
    clean = [f"{total.sum():.0f}", str(np.count_nonzero(total)), percent(right.sum(), total.sum())]
    return [kind, measure, *clean, interval(right, total), str(noisy_total), percent(noisy_right, noisy_total)]


def _summary_rows(scored: Sequence[Verdicts]) -> list[list[str]]:
    clean_s = sum(verdicts.total(kind) for verdicts in scored for kind in KINDS)
    unknown_s = sum(verdicts.seconds[kind, False, "unknown"] for verdicts in scored for kind in KINDS)
    safe_h = sum(verdicts.total(kind) for verdicts in scored for kind in NOT_SHOCKABLE) / 3600
    false_shocks = sum(verdicts.false_shocks for verdicts in scored)
    beating_h = sum(verdicts.total(kind) for verdicts in scored for kind in BEATING) / 3600
    false_alarms = sum(verdicts.false_alarms for verdicts in scored)
    delays_s = np.array([delay_s for verdicts in scored for delay_s in verdicts.delays_s])
    caught_s = delays_s[np.isfinite(delays_s)]
    short_runs, shocked = sum(v.short_runs for v in scored), sum(v.short_runs_shocked for v in scored)
    return [
        ["`unknown`, % of clean seconds", percent(unknown_s, clean_s)],
        ["Shockable episodes with a `shock`", f"{caught_s.size} of {delays_s.size}"],
        ["Delay from onset, median", f"{np.median(delays_s):.1f} s" if caught_s.size else "-"],
        ["Delay from onset, worst of those caught", f"{caught_s.max():.1f} s" if caught_s.size else "-"],
        ["False shocks an hour", f"{false_shocks / safe_h:.2f} ({false_shocks} in {safe_h:.1f} h)" if safe_h else "-"],
        ["Lone runs under 3 s with a `shock`", f"{shocked} of {short_runs}"],
        ["Lethal alarms an hour on a beating heart", f"{false_alarms / beating_h:.2f}" if beating_h else "-"],
    ]


def _worst_rows(scored: Sequence[Verdicts]) -> list[list[str]]:
    errors = [(v.total(kind) - v.right(kind), v, kind) for v in scored for kind in (*SHOCKABLE, *NOT_SHOCKABLE)]
    worst = sorted(errors, key=lambda error: -error[0])[:WORST_SHOWN]
    return [[verdicts.name, kind, str(wrong), str(verdicts.total(kind))] for wrong, verdicts, kind in worst if wrong]
