"""`vigil evaluate matrix`"""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from edge.errors import InputError
from trainer.datasets.records import record_id
from trainer.scoring.replay import Options, map_records
from trainer.scoring.table import Table, percent
from trainer.tasks.shock.scoring.matrix.cases import CELLS, Cell, Outcome, make_case, sample
from trainer.tasks.shock.scoring.matrix.disturbances import DISTURBANCES
from trainer.tasks.shock.scoring.matrix.patients import DATABASES, Patient, matrix_records, read_patient
from trainer.tasks.shock.scoring.matrix.rhythms import LETHAL, ORGANISED
from trainer.tasks.shock.scoring.playing import Run
from trainer.tasks.shock.scoring.unseen import fairest_records

WORST_SHOWN = 6  # for each measure
MEASURES = ("called", "named", "safe", "calm")
# The measure, and a pattern for the cells.
TOTALS = {
    "Lethal rhythms: called": ("called", ""),
    "Lethal rhythms: named": ("named", ""),
    "Organised rhythms: safe": ("safe", ""),
    "Organised rhythms: calm": ("calm", ""),
    "The heart stops and its pacemaker goes on: named": ("named", "flat/.*spikes/warm"),
    "Coarse VF under pacing spikes: named": ("named", "coarse_vf/.*spikes"),
    "P waves alone, at an unknown gain: named": ("named", "p_waves/gain/warm"),
    "P waves alone, from a cold start: named": ("named", "p_waves/none/cold"),
    "P waves alone, from a cold start at an unknown gain: named": ("named", "p_waves/gain/cold"),
}

Job = tuple[Patient, tuple[str, ...], list[tuple[Cell, int]]]


def evaluate(options: Options) -> list[Table]:
    cells = [cell for cell in CELLS if options.wants(str(cell))]
    if not cells:
        raise InputError("--only matches no cell of the matrix: their names are like coarse_vf/spikes/warm")
    records, whose = fairest_records(matrix_records(options.data_dir), options)
    if not records:
        raise InputError(f"the matrix needs records of {', '.join(DATABASES)} that the models left out: check --data")
    patients = map_records(read_patient, list(records), options.jobs, "Reading records")
    models = {record_id(path): own for path, own in records.items()}
    jobs: dict[str, Job] = {}
    for cell in cells:
        for patient, draw in sample(cell, patients, options.cases, options.seed):
            jobs.setdefault(patient.name, (patient, models[patient.name], []))[2].append((cell, draw))
    outcomes = [one for some in map_records(_score, list(jobs.values()), options.jobs, "Matrix") for one in some]
    if options.json_path:
        _write(outcomes, options.json_path)
    return tables(outcomes, f"{len(jobs)} {whose}")


def _score(job: Job) -> list[Outcome]:
    patient, models, draws = job
    cases = (make_case(cell, patient, draw) for cell, draw in draws)
    return [case.judge(Run(case.signal.events(models))) for case in cases]


def _write(outcomes: Sequence[Outcome], path: Path) -> None:
    lines = [json.dumps({**asdict(outcome), "cell": outcome.cell._asdict()}) + "\n" for outcome in outcomes]
    try:
        path.write_text("".join(lines))
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}): check --json") from None


def tables(outcomes: Sequence[Outcome], whose: str) -> list[Table]:
    totals = []
    for title, (measure, pattern) in TOTALS.items():
        if passes := _passes([outcome for outcome in outcomes if re.match(pattern, str(outcome.cell))], measure):
            totals.append([title, f"{sum(passes)} of {len(passes)}", percent(sum(passes), len(passes))])
    return [
        _grid("Lethal rhythms: % called / named", list(LETHAL), outcomes),
        _grid("Organised rhythms: % safe / calm", list(ORGANISED), outcomes),
        Table(f"The matrix, on {whose}", ["Cases", "Count", "%"], totals),
        Table("Worst cases", ["Case", "Not", "Heard", "Drawn"], _worst_rows(outcomes)),
    ]


def _passes(outcomes: Sequence[Outcome], measure: str) -> list[bool]:
    return [outcome.passed[measure] for outcome in outcomes if measure in outcome.passed]


def _grid(title: str, rhythms: list[str], outcomes: Sequence[Outcome]) -> Table:
    def shares(rhythm: str, row: str) -> str:
        own = [outcome for outcome in outcomes if outcome.cell.rhythm == rhythm and row in outcome.cell[1:]]
        counted = filter(None, (_passes(own, measure) for measure in MEASURES))
        return " / ".join(f"{100 * sum(passes) // len(passes)}" for passes in counted) or "-"

    rows = [[row, *(shares(rhythm, row) for rhythm in rhythms)] for row in (*DISTURBANCES, "cold", "warm")]
    return Table(title, ["", *rhythms], [row for row in rows if set(row[1:]) != {"-"}])


def _worst_rows(outcomes: Sequence[Outcome]) -> list[list[str]]:
    """Each under the gravest measure that it failed."""
    rows = []
    for measure in MEASURES:
        failed = [one for one in outcomes if next((m for m, ok in one.passed.items() if not ok), None) == measure]
        for outcome in sorted(failed, key=lambda outcome: -outcome.wrong_s)[:WORST_SHOWN]:
            about = ", ".join(f"{key} {value}" for key, value in outcome.about.items())
            rows.append([outcome.name, measure, outcome.heard, about])
    return rows
