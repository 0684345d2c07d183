"""One case of the matrix. Its name fixes every sample: RHYTHM/DISTURBANCE/START/DATABASE/RECORD/DRAW."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from trainer.tasks.shock.scoring.matrix.disturbances import DISTURBANCES, HIDING, ONLY_ON_BEATS
from trainer.tasks.shock.scoring.matrix.patients import CASE_S, Patient, read_patient
from trainer.tasks.shock.scoring.matrix.rhythms import LETHAL, ORGANISED, can_lend, make_rhythm
from trainer.tasks.shock.scoring.playing import Run, Signal

CALLED_FROM_S, CALM_FROM_S = 15, 10
CALM_SHARE, RATE_TOLERANCE = 0.8, 0.1
VT_BPM = 100
_RATE_OVER_S = 8


class Cell(NamedTuple):
    rhythm: str
    disturbance: str
    start: str  # cold, or warm: after the patient's own beats

    def __str__(self) -> str:
        return "/".join(self)


CELLS = [
    Cell(*cell)
    for cell in product((*LETHAL, *ORGANISED), DISTURBANCES, ("cold", "warm"))
    if cell[0] in ORGANISED or cell[1] not in ONLY_ON_BEATS
]


@dataclass(frozen=True)
class Outcome:
    """`passed` has called and named, or safe and calm. `wrong_s` ranks the failures, and `heard` describes one."""

    name: str
    cell: Cell
    passed: dict[str, bool]
    wrong_s: int
    heard: str
    about: dict[str, float | str]


@dataclass(frozen=True)
class Case:
    name: str
    cell: Cell
    signal: Signal
    onset_s: int
    beats_s: Floats
    about: dict[str, float | str]

    def judge(self, run: Run) -> Outcome:
        passed, wrong_s, heard = self._lethal(run) if self.cell.rhythm in LETHAL else self._organised(run)
        if self.cell.disturbance in HIDING:
            passed.popitem()
        return Outcome(self.name, self.cell, passed, wrong_s, "" if all(passed.values()) else heard, self.about)

    def _seconds(self, from_s: int) -> range:
        return range(self.onset_s + from_s, self.onset_s + CASE_S + 1)

    def _lethal(self, run: Run) -> tuple[dict[str, bool], int, str]:
        calls = [run.calling(t) for t in self._seconds(CALLED_FROM_S)]
        silent_s = sum(not names for names in calls)
        unnamed_s = sum(not names & LETHAL[self.cell.rhythm] for names in calls)
        heard = f"silent {silent_s} s, unnamed {unnamed_s} s; {', '.join(sorted(set().union(*calls))) or 'no alarm'}"
        return {"called": not silent_s, "named": not unnamed_s}, silent_s or unnamed_s, heard

    def _organised(self, run: Run) -> tuple[dict[str, bool], int, str]:
        seconds = self._seconds(CALM_FROM_S)
        high = {alarm.name for alarm in run.alarms if alarm.priority == "high"}
        if self.cell.rhythm in ("broad", "paced") and max(map(self._bpm, seconds)) > VT_BPM:
            high.discard("vt")
        no_verdict = {t for t in seconds if run.at(t) != "no_shock"}
        wrong_rate = {t for t in seconds if abs((run.heart_rate(t) or 0) / self._bpm(t) - 1) > RATE_TOLERANCE}
        wrong_s, shock_s = len(no_verdict | wrong_rate), run.seconds("shock", range(seconds.stop))[0]
        passed = {"safe": not run.shocked(), "calm": not high and len(seconds) - wrong_s >= CALM_SHARE * len(seconds)}
        heard = f"shock {shock_s} s, no `no_shock` {len(no_verdict)} s, wrong rate {len(wrong_rate)} s"
        return passed, shock_s or wrong_s, f"{heard}; {', '.join(sorted(high)) or 'no high alarm'}"

    def _bpm(self, t: float) -> float:
        return 60 / float(np.diff(self.beats_s[(t - _RATE_OVER_S < self.beats_s) & (self.beats_s <= t)]).mean())


def make_case(cell: Cell, patient: Patient, draw: int) -> Case:
    name = f"{cell}/{patient.name}/{draw}"
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    rhythm = make_rhythm(patient, cell.rhythm, cell.start == "warm", rng)
    signal, drawn = DISTURBANCES[cell.disturbance](rhythm, rng)
    about = {key: value if isinstance(value, str) else round(value, 2) for key, value in (rhythm.about | drawn).items()}
    return Case(name, cell, signal, rhythm.onset_s, rhythm.beats_s, about)


def case_named(name: str, data_dir: Path) -> Case:
    """To look into a case: `case_named(name, data_dir).signal` has its `mv`, and `events(models)`."""
    *cell, database, record, draw = name.split("/") if name.count("/") == 5 else [""] * 6
    if Cell(*cell) not in CELLS or not draw.isdecimal():
        raise InputError(f"'{name}' is not the name of a case: copy one such as flat/spikes/warm/mitdb/100/0")
    patient = read_patient(data_dir / database / record)
    if not can_lend(patient, cell[0], cell[2] == "warm"):
        raise InputError(f"{patient.name} has nothing to make {name} from: copy a name that 'vigil evaluate' gave")
    return make_case(Cell(*cell), patient, int(draw))


def sample(cell: Cell, patients: Sequence[Patient], count: int, seed: int) -> Iterator[tuple[Patient, int]]:
    """Patients and draws. A database's share goes by the root of its size, so that none drowns the rest."""
    rng = np.random.default_rng([seed, zlib.crc32(str(cell).encode())])
    databases: dict[str, list[Patient]] = {}
    for patient in (patients[i] for i in rng.permutation(len(patients))):
        if can_lend(patient, cell.rhythm, cell.start == "warm"):
            databases.setdefault(patient.name.partition("/")[0], []).append(patient)
    turns = [((i + 0.5) / len(own) ** 0.5, own[i % len(own)]) for own in databases.values() for i in range(count)]
    for number, (_, patient) in enumerate(sorted(turns, key=lambda turn: turn[0])[:count]):
        yield patient, seed * 10_000 + number
