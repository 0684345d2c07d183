"""`vigil train` and `vigil evaluate` on a user's own folder of records."""

import json
import re

import numpy as np
import pytest
import wfdb

from edge.cli.main import main
from edge.models.loader import load_model
from tests.signals import FS, story, verdicts, watch
from trainer.fitting import Schedule, fit
from trainer.muon import Muon
from trainer.tf import keras, tf

PARTS = [("sinus", 30, "(N"), ("af", 20, "(AFIB"), ("vt", 25, "(VT"), ("vf", 30, "(VF")]


def write_record(folder, name, parts, seed):
    mv = story(*[(rhythm, seconds, 190 if rhythm == "vt" else None) for rhythm, seconds, _ in parts], seed=seed)
    wfdb.wrsamp(name, FS, ["mV"], ["II"], mv[:, None], fmt=["16"], write_dir=str(folder))
    starts = FS * np.cumsum([0] + [seconds for _, seconds, _ in parts[:-1]])
    notes = [note for *_, note in parts]
    wfdb.wrann(name, "atr", starts, ["+"] * len(parts), aux_note=notes, fs=FS, write_dir=str(folder))


@pytest.fixture
def own_records(tmp_path):
    (folder := tmp_path / "mine").mkdir()
    for seed in range(4):
        write_record(folder, f"p{seed}", PARTS, seed)
    return folder


def test_the_advice_is_trained_by_folds_then_scored_and_run(own_records, tmp_path, capsys):
    out = tmp_path / "models"
    assert main(["train", "advice", "--data", str(own_records), "--out", str(out), "--quick"]) == 0
    card = load_model(out / "fold1" / "advice.tflite").card
    assert (card.test_records, card.train_records) == (("mine/p0",), ("mine/p1", "mine/p2", "mine/p3"))
    assert str(tmp_path) not in (out / "pwv.json").read_text()
    assert json.loads((out / "advice.json").read_text())["rules"][-1] == "no other rule holds: unreadable, unknown"

    events = watch(story(("sinus", 10), ("vf", 20), seed=9), models=list(out.glob("*.tflite")))
    assert verdicts(events)[-1] == "shock"

    capsys.readouterr()
    assert main(["evaluate", "shock", "--data", str(own_records), "--folds", str(out), "--jobs", "1"]) == 0
    tables = capsys.readouterr().out
    assert "1 records of patients that the models never saw" in tables
    assert float(re.search(r"\| sinus \| Sp \| \d+ \| 1 \| ([\d.]+)", tables)[1]) > 90
    assert main(["evaluate", "resuscitation", "--data", str(own_records), "--folds", str(out), "--jobs", "1"]) == 0
    assert re.search(r"Holter coarse VF \| \d of 2 \| 1 ", capsys.readouterr().out)
    assert main(["evaluate", "shock", "--data", str(own_records), "--model", str(out / "pwv.tflite"), "--jobs=1"]) == 0
    assert "4 records of patients that the models were TRAINED on" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--selector", "best"], "choose from random_forest"),
        (["--vigilance", "2"], "from 0 to 1"),
        (["--set", "network.stepz=1"], "no setting 'network.stepz'"),
        (["--set", "network.steps=many"], "like its default"),
        (["--set", "network.steps=0"], "1 or more"),
        (["--recipe", "absent.toml"], "cannot read the recipe"),
        (["--data", "absent"], "is not a folder"),
        (["--data", "."], "no WFDB records"),
    ],
)
def test_bad_input_is_one_line(own_records, tmp_path, monkeypatch, capsys, options, message):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    assert main(["train", "pwv", "--data", str(own_records), *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ('["swing is purple: organised", ": unreadable"]', "unknown term 'swing is purple'"),
        ('["swing is large: dance", ": unreadable"]', "must end in a colon and one of organised"),
        ('["swing is large: organised", "swing is small: beatless"]', "the last rule"),
    ],
)
def test_a_bad_rule_is_refused_before_any_training(own_records, tmp_path, capsys, rules, message):
    assert main(["train", "advice", "--data", str(own_records), "--out", str(tmp_path), "--set", f"rules={rules}"]) == 2
    assert message in capsys.readouterr().err


def test_records_without_vf_are_refused(tmp_path, capsys):
    write_record(tmp_path, "calm", PARTS[:3], 0)
    assert main(["train", "pwv", "--data", str(tmp_path), "--out", str(tmp_path), "--quick"]) == 2
    assert "no VF" in capsys.readouterr().err


@pytest.mark.parametrize("muon_rate", [0, 0.1])
def test_an_interrupted_run_ends_as_an_unbroken_one_would(tmp_path, monkeypatch, muon_rate):
    monkeypatch.setattr("trainer.fitting.CHECKPOINT_STEPS", 10)
    calls = []

    def build():
        layers = keras.layers
        return keras.Sequential([keras.Input((3,)), layers.Dense(8, "relu"), layers.Dropout(0.3), layers.Dense(2)])

    def batches(rng):
        calls.append(1)
        if len(calls) == 25:
            raise KeyboardInterrupt
        x = rng.standard_normal((8, 3)).astype(np.float32)
        return x, np.column_stack([x[:, 0] > 0, x[:, 0] <= 0])

    def train(name):
        return fit(build, batches, Schedule(30, 0.1, muon_rate=muon_rate), 0, tmp_path / name, name).get_weights()[0]

    with pytest.raises(KeyboardInterrupt):
        train("broken")
    resumed = train("broken")
    assert len(calls) == 35
    np.testing.assert_array_equal(resumed, train("whole"))


def test_muon_steps_about_as_far_in_every_direction_of_a_convolution():
    kernel = keras.Variable(np.zeros((1, 3, 4, 5), np.float32))
    gradient = np.random.default_rng(0).standard_normal((12, 5)) * [100, 30, 10, 3, 1]
    Muon(0.1, weight_decay=0).apply([tf.constant(gradient.reshape(kernel.shape), tf.float32)], [kernel])
    step = kernel.numpy().reshape(12, 5)
    assert np.linalg.svd(step, compute_uv=False) == pytest.approx([0.09] * 5, abs=0.03)
    assert ((step * gradient).sum(axis=0) < 0).all()
