"""A seeded sample of `vigil evaluate matrix`, on simulated patients: each rhythm meets each disturbance once."""

import numpy as np
import pytest

from firmware_sim.heart import synthesize
from trainer.tasks.shock.scoring.matrix.cases import CELLS, case_named, make_case
from trainer.tasks.shock.scoring.matrix.patients import BEAT_S, BEFORE_S, CASE_S, FS, Beating, Patient
from trainer.tasks.shock.scoring.playing import Run

PATIENTS = 7
LEAST_SHARE = {"called": 1, "named": 0.95, "safe": 1, "calm": 0.94}


def simulated(seed):
    def waves(ecg, span_s):
        cut = [ecg.mv[round((at_s + span_s[0]) * FS) :][: round(np.ptp(span_s) * FS)] for at_s in ecg.beats_s[1:5]]
        return [mv - np.linspace(mv[0], mv[-1], mv.size) for mv in cut]

    shapes = {"narrow": ("sinus", None), "broad": ("sinus", 0.15), "paced": ("paced", None)}
    slow = {shape: synthesize(name, 7, bpm=65, seed=seed, qrs_s=qrs_s) for shape, (name, qrs_s) in shapes.items()}
    own = synthesize("sinus", BEFORE_S, seed=seed)
    return Patient(
        f"simulated/{seed}",
        before=Beating(own.mv, own.beats_s),
        arrests={"coarse_vf": [synthesize("vf", CASE_S, seed=seed).mv]},
        beats={shape: waves(ecg, BEAT_S) for shape, ecg in slow.items()},
        p_waves=waves(slow["narrow"], (-0.28, -0.08)),
    )


def test_never_silent_on_a_stopped_heart_and_never_a_shock_on_an_organised_rhythm():
    patients, rng = [simulated(seed) for seed in range(PATIENTS)], np.random.default_rng(0)
    cells = [starts[rng.integers(2)] for starts in zip(CELLS[::2], CELLS[1::2], strict=True)]
    cases = [make_case(cell, patients[number % PATIENTS], 0) for number, cell in enumerate(cells)]
    outcomes = [case.judge(Run(case.signal.events())) for case in cases]
    missed = []
    for measure, least in LEAST_SHARE.items():
        counted = [outcome for outcome in outcomes if measure in outcome.passed]
        if np.mean([outcome.passed[measure] for outcome in counted]) < least:
            missed += [f"not {measure}: {one.name}: {one.heard}" for one in counted if not one.passed[measure]]
    assert not missed, "\n".join(missed)


@pytest.mark.parametrize("patient_and_draw", ["ludb/7/4", "ludb/17/70035"])
def test_p_waves_are_called_under_a_railway_hum_that_only_sharpens_them(data_dir, patient_and_draw):
    case = case_named(f"p_waves/hum_17/warm/{patient_and_draw}", data_dir)
    assert case.judge(Run(case.signal.events())).passed["called"]
