"""The matrix's own rules, on events that are written out by hand."""

import json
import shutil

import numpy as np
import pytest

from edge.cli.main import main
from edge.events import Advice, Alarm, Vitals
from edge.models.file import read_model_file, update_card
from edge.models.loader import model_path
from edge.monitor.model_choice import DEFAULT_MODELS
from trainer.scoring.replay import Options
from trainer.tasks.shock.scoring.matrix.cases import Case, Cell, case_named
from trainer.tasks.shock.scoring.playing import Run, Signal
from trainer.tasks.shock.scoring.unseen import SHOCK_TASKS, unseen_records


def judged(cell, *events, bpm=120):
    case = Case(cell, Cell(*cell.split("/")), Signal(np.empty(0), 250), 30, np.arange(0, 60, 60 / bpm), {})
    return case.judge(Run([Advice(0, "unknown", ""), *events])).passed


def alarm(name, t, priority="high", state="raised"):
    return Alarm(t, name, name, priority, state)


@pytest.mark.parametrize(
    ("events", "called", "named"),
    [
        ([alarm("asystole", 45)], True, True),
        ([alarm("asystole", 45.1)], False, False),
        ([alarm("asystole", 35), alarm("asystole", 59.5, state="cleared")], False, False),
        ([alarm("poor_signal", 35, "low")], False, False),
        ([alarm("poor_signal", 35, "medium"), alarm("asystole", 50)], True, False),
        ([alarm("vf", 35)], True, False),
    ],
)
def test_a_lethal_case_is_called_at_every_second_from_15_s(events, called, named):
    assert judged("flat/spikes/warm", *events) == {"called": called, "named": named}
    assert judged("flat/gaps/warm", *events) == {"called": called}


def test_an_organised_case_is_calm_with_the_verdict_the_rate_and_no_high_alarm():
    calm = [Advice(5, "no_shock", ""), Vitals(5, 110, "good"), alarm("tachycardia", 9, "medium")]
    assert judged("narrow/none/warm", *calm) == {"safe": True, "calm": True}
    assert judged("narrow/none/warm", *calm, Vitals(56.5, None, "good"))["calm"]
    assert not judged("narrow/none/warm", *calm, Vitals(55.5, None, "good"))["calm"]
    assert not judged("narrow/none/warm", *calm, Advice(55.5, "unknown", ""))["calm"]
    assert not judged("narrow/none/warm", *calm, bpm=125)["calm"]
    assert not judged("narrow/none/warm", *calm, alarm("vt", 40))["calm"]
    assert judged("broad/none/warm", *calm, alarm("vt", 40))["calm"]
    assert judged("narrow/hum_50/warm", *calm, Advice(20.2, "shock", ""), Advice(20.7, "no_shock", "")) == {
        "safe": False
    }


@pytest.fixture
def one_fold(tmp_path):
    """The shipped models, with cards that say that they left out two records."""
    (tmp_path / "fold2").mkdir()
    for name in (DEFAULT_MODELS[task] for task in SHOCK_TASKS):
        path = shutil.copy(model_path(name), tmp_path / "fold2")
        update_card(path, train_records=("cudb/cu02", "ludb/10"), test_records=("cudb/cu01", "ludb/1"))
    return tmp_path


def test_a_fold_judges_only_those_it_left_out_and_databases_it_never_met(one_fold, tmp_path):
    paths = [tmp_path / name for name in ("cudb/cu01", "cudb/cu02", "cudb/cu03", "own/1")]
    unseen = unseen_records(paths, Options(tmp_path, folds_dir=one_fold))
    assert list(unseen) == [paths[0], paths[3]]
    assert {read_model_file(tmp_path / model)[1].task for model in unseen[paths[0]]} == set(SHOCK_TASKS)


def test_the_command_writes_each_case_and_a_name_rebuilds_it(one_fold, data_dir, tmp_path, capsys):
    for record in ("cudb/cu01", "cudb/cu02", "ludb/1"):
        (tmp_path / record).parent.mkdir(exist_ok=True)
        for file in data_dir.glob(f"{record}.*"):
            shutil.copy(file, (tmp_path / record).parent)
    command = ["evaluate", "matrix", "--data", str(tmp_path), "--folds", str(one_fold), "--jobs=1", "--cases=1"]
    assert main([*command, "--only", "(coarse_vf|p_waves)/spikes/warm", "--json", str(tmp_path / "cases")]) == 0
    assert "on 2 patients that the models never saw" in capsys.readouterr().out
    written = [json.loads(line) for line in (tmp_path / "cases").read_text().splitlines()]
    assert [one["name"] for one in written] == ["coarse_vf/spikes/warm/cudb/cu01/0", "p_waves/spikes/warm/ludb/1/0"]
    for one in written:
        case = case_named(one["name"], tmp_path)
        assert (case.about, case.judge(Run(case.signal.events())).passed) == (one["about"], one["passed"])
    assert main([*command, "--only", "sinus"]) == main([*command, "--only", "("]) == 2
