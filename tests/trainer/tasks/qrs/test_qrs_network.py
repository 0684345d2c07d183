import json

import numpy as np
import pytest
from scipy.signal import find_peaks

from edge.annotations.matching import match
from edge.cli.main import main
from edge.dsp.perceptron import SHIPPED_DIR, Perceptron, logit, shipped
from edge.errors import InputError
from edge.models.card import Card
from edge.qrs.detector import BeatDetector
from firmware_sim.heart import synthesize
from trainer.datasets.chapman import chapman_rhythms
from trainer.datasets.clip import Clip
from trainer.datasets.records import record_id
from trainer.datasets.splits import DS2, in_tuning_half
from trainer.recipe import Job
from trainer.tasks.qrs.changes import ectopy
from trainer.tasks.qrs.network import PerceptronLearner, activations, as_perceptron, untrained
from trainer.tasks.qrs.qrs import label
from trainer.tasks.qrs.waves import COMPLEX_S, add_bumps, cut


def trained(data_dir, tmp_path, patterns):
    for pattern in patterns:
        for file in data_dir.glob(pattern):
            (tmp_path / file.parent.name).mkdir(exist_ok=True)
            (tmp_path / file.parent.name / file.name).symlink_to(file)
    assert main(["train", "qrs", "--quick", "--data", str(tmp_path), "--out", str(tmp_path)]) == 0
    with np.load(tmp_path / "qrs.npz") as stored:
        return Perceptron(*(stored[layer] for layer in Perceptron._fields)), json.loads(str(stored["card"]))


def test_a_fitted_network_gives_the_same_logits_on_the_device(tmp_path):
    rng = np.random.default_rng(0)
    features = rng.standard_normal((2000, 7), dtype=np.float32)
    labels = (features[:, 0] * features[:, 6] > 0).astype(np.float32)
    recipe = {"seed": 0, "network.steps": 400, "network.batch": 256, "network.learning_rate": 0.01}
    learner = PerceptronLearner(Job("qrs", tmp_path, tmp_path, recipe, ""), untrained(7, (18, 9), rng))
    batches = learner.batches({"features": features, "labels": labels, "weights": np.ones_like(labels)})
    network = as_perceptron(learner.fit(batches, tmp_path / "checkpoint", ""))
    logits = activations(network, features)[-1][:, 0]
    assert np.mean((logits > 0) == labels) > 0.95
    assert [logit(*network, row, network.scratch()) for row in features[:20]] == pytest.approx(logits[:20], abs=1e-3)


def test_a_candidate_counts_by_its_weight(tmp_path):
    recipe = {"seed": 0, "network.steps": 150, "network.batch": 256, "network.learning_rate": 0.05}
    learner = PerceptronLearner(
        Job("qrs", tmp_path, tmp_path, recipe, ""), untrained(1, (8, 8), np.random.default_rng(0))
    )
    examples = {"features": np.ones((2, 1), np.float32), "labels": np.float32([0, 1]), "weights": np.float32([1, 4])}
    network = as_perceptron(learner.fit(learner.batches(examples), tmp_path / "checkpoint", ""))
    assert activations(network, examples["features"])[-1][0, 0] == pytest.approx(np.log(4), abs=0.15)


def test_the_shipped_weights_have_a_card_and_are_refused_if_they_do_not_match_it(tmp_path, monkeypatch):
    with np.load(SHIPPED_DIR / "qrs.npz") as stored:
        arrays = dict(stored)
    assert Card.from_json(str(arrays["card"])) == Card.from_json((SHIPPED_DIR / "qrs.json").read_bytes())
    np.savez(tmp_path / "changed.npz", **arrays | {"last": -arrays["last"]})
    monkeypatch.setattr("edge.dsp.perceptron.SHIPPED_DIR", tmp_path)
    with pytest.raises(InputError, match="damaged"):
        shipped("changed", 1)


def test_only_the_nearest_candidate_stands_for_a_beat():
    assert label(np.array([0.9, 1.01, 1.3, 2.2]), np.array([1.0, 2.0])).tolist() == [0, 1, 0, 0]


def test_the_shipped_weights_saw_no_test_record():
    with np.load(SHIPPED_DIR / "qrs.npz") as stored:
        records = [name.split("/") for name in json.loads(str(stored["card"]))["train_records"]]
    assert len(records) > 100
    for database, name in records:
        allowed = {"mitdb": name not in DS2, "ludb": True, "chapman": True, "nstdb": True, "svdb": False}
        assert allowed.get(database, in_tuning_half(name))


def test_the_shipped_weights_saw_no_chapman_record_that_is_scored(data_dir):
    with np.load(SHIPPED_DIR / "qrs.npz") as stored:
        records = set(json.loads(str(stored["card"]))["train_records"])
    seen = {rhythm for path, rhythm in chapman_rhythms(data_dir).items() if record_id(path) in records}
    assert seen == {"sinus_bradycardia"}


@pytest.mark.parametrize("seed", range(4))
def test_added_ventricular_beats_are_marked_where_they_are(seed):
    beats_s = np.arange(1, 29, 0.8)
    clip = add_bumps(Clip(250, np.zeros(7500), beats_s, narrow=True), beats_s, 1.0, 0.01)
    focus = cut(clip, 1.0, COMPLEX_S)
    changed = ectopy(clip, [focus], np.random.default_rng(seed))
    peaks_s = find_peaks(np.abs(changed.mv), height=0.15)[0] / clip.fs
    assert not np.isin(changed.beats_s, beats_s).all()
    assert peaks_s == pytest.approx(changed.beats_s, abs=0.01)


def test_train_qrs_makes_a_detector_that_works(data_dir, tmp_path):
    network, card = trained(data_dir, tmp_path, ["mitdb/10[016].*"])
    assert card["train_records"] == ["mitdb/101", "mitdb/106"]
    ecg = synthesize("sinus", 30, seed=1)
    found_s = np.array(BeatDetector(ecg.fs, network).push(ecg.mv))
    assert match(ecg.beats_s, found_s)[0].size >= max(ecg.beats_s.size, found_s.size) - 2
