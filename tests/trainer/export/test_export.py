import json
from dataclasses import replace

import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema

from edge import InputError
from edge.models.card import Card, Input
from edge.models.file import read_model_file
from edge.models.loader import load_model
from trainer.export.agreement import ExportError, Tolerance, check_agreement
from trainer.export.tflite import export_model
from trainer.fuzzy.anfis import AnfisClassifier
from trainer.fuzzy.artmap import FuzzyArtmap
from trainer.fuzzy.hybrid import MODES
from trainer.fuzzy.memberships import SHAPES
from trainer.fuzzy.selection import METHODS, Selector
from trainer.fuzzy.tsk import TskClassifier
from trainer.tf import keras, tf

CARD = Card("tiny", "window", [Input("points", 1, (6,))], ["a", "b", "c"])
LABELS = np.arange(900) % 3
POINTS = (2 * np.eye(3, 6)[LABELS] + np.random.default_rng(0).normal(0, 0.6, (900, 6))).astype(np.float32)
DATA = {"calibration": POINTS[:200], "validation": POINTS[600:], "labels": LABELS[600:]}
HEADS = [AnfisClassifier(shape, mode, epochs=2) for shape in SHAPES for mode in MODES] + [FuzzyArtmap()]

# The newest version of each op that the heads use and tflite-runtime 2.14 was seen to run.
OLD_RUNTIME_OPS = {
    "CONCATENATION": 2, "CONV_2D": 3, "FULLY_CONNECTED": 4, "MUL": 2, "REDUCE_MAX": 2, "RESHAPE": 1, "SOFTMAX": 2,
    "STRIDED_SLICE": 2, "SUB": 2, "DEPTHWISE_CONV_2D": 3, "BATCH_MATMUL": 2,
}  # fmt: skip


@pytest.fixture(scope="module")
def network():
    layer = keras.layers.Dense(24, "relu", kernel_initializer=keras.initializers.GlorotUniform(0))
    return keras.Sequential([keras.Input((6,)), layer])


def first_three(points):
    return tf.nn.softmax(points[:, :3])


def op_versions(path):
    model = schema.Model.GetRootAs(read_model_file(path)[0])
    names = {code: name for name, code in vars(schema.BuiltinOperator).items() if name.isupper()}
    return [
        (names[op.BuiltinCode()], op.Version()) for op in map(model.OperatorCodes, range(model.OperatorCodesLength()))
    ]


@pytest.mark.parametrize(("method", "head"), list(zip(METHODS, HEADS, strict=True)), ids=str)
def test_each_selector_and_each_head_exports_and_agrees(tmp_path, network, method, head, capfd):
    features = network(POINTS).numpy()
    selector = Selector(method, 10).fit(features[:600], LABELS[:600])
    selected, path = selector.transform(features), tmp_path / "m.tflite"
    head.fit(selected[:600], LABELS[:600])
    card = export_model(path, CARD, network, selector, head, **DATA)
    model = load_model(path)
    scores, rules = zip(*map(model.run, POINTS[600:]), strict=True)
    firing = head.firing(selected[600:])
    assert np.abs(scores - head.predict_proba(selected[600:])).mean() < 0.015
    assert np.mean(firing.max(axis=1) - firing[np.arange(300), rules]) < 0.005
    assert model.card == card and len(card.rules) == firing.shape[1]
    assert all(version <= OLD_RUNTIME_OPS[name] for name, version in op_versions(path))
    assert capfd.readouterr() == ("", "")


def test_many_small_shares_add_up_beside_one_large(tmp_path):
    """One narrow rule answers loudly, and so sets the scale. Elsewhere 63 like rules each fire a little."""
    head = TskClassifier(64).fit(POINTS, LABELS)
    head.centres_[:], head.widths_[:], head.consequents_[:] = 0.5, 0.2, 0
    head.consequents_[:, -1] = 0.12, 0, 0
    head.centres_[0], head.widths_[0], head.consequents_[0, -1] = 1, 0.03, (0, 0, 4)
    corner = np.vstack([POINTS.max(axis=0), POINTS[:200]])
    card = export_model(tmp_path / "m.tflite", CARD, lambda x: x, None, head, **(DATA | {"calibration": corner}))
    assert card.int8_against_float["classes"]["a"]["score_error"] < 0.02


def test_inputs_keep_their_order_and_a_plain_softmax_has_no_rule(tmp_path):
    inputs = [keras.Input((3,), name=name) for name in "zam"]
    network = keras.Model(inputs, keras.ops.softmax(2 * inputs[0] - inputs[1] + 0.1 * inputs[2]))
    card = replace(CARD, inputs=[Input(name, 1, (3,)) for name in "zam"])
    arrays = [POINTS[:, :3], POINTS[:, 3:], POINTS[:, 1:4]]
    export_model(tmp_path / "m.tflite", card, network, calibration=arrays, validation=arrays, labels=LABELS)
    scores, rule = load_model(tmp_path / "m.tflite").run(*np.eye(3, dtype=np.float32))
    assert scores == pytest.approx(np.exp([2, -1, 0.1]) / np.exp([2, -1, 0.1]).sum(), abs=0.02)
    assert rule is None


def test_export_is_repeatable_and_copies_the_card(tmp_path):
    for name in "ab":
        card = export_model(tmp_path / f"{name}.tflite", CARD, first_three, **DATA)
    assert (tmp_path / "a.tflite").read_bytes() == (tmp_path / "b.tflite").read_bytes()
    assert json.loads((tmp_path / "b.json").read_text())["int8_against_float"] == card.int8_against_float
    assert card.size_bytes == len(read_model_file(tmp_path / "b.tflite")[0])


@pytest.mark.parametrize(
    ("graph", "changes", "error", "message"),
    [
        (first_three, {"calibration": 500 * POINTS}, ExportError, "int8 and float disagree"),
        (lambda x: first_three(tf.sin(x)), {}, ExportError, "int8"),
        (tf.nn.softmax, {}, InputError, "one score for each"),
        (first_three, {"validation": POINTS[600:, :5]}, InputError, "card promises"),
        (first_three, {"calibration": np.nan * POINTS}, InputError, "finite"),
        (first_three, {"labels": LABELS[600:] + 1}, InputError, "label"),
        (tf.nn.relu, {"head": AnfisClassifier(epochs=0).fit(POINTS, LABELS % 2)}, InputError, "learned classes"),
    ],
)
def test_a_failed_export_writes_nothing(tmp_path, graph, changes, error, message):
    with pytest.raises(error, match=message):
        export_model(tmp_path / "m.tflite", CARD, graph, **(DATA | changes))
    assert not list(tmp_path.iterdir())


def test_a_rare_class_cannot_hide_in_the_average():
    labels = np.array([0] * 995 + [1] * 5)
    with pytest.raises(ExportError, match=r"\(vf: score error 1.000"):
        check_agreement(np.eye(2)[labels], np.eye(2)[0 * labels], labels, ["normal", "vf"], Tolerance())


def test_close_calls_may_tip_by_chance_but_not_all_one_way():
    def check(tipped):
        int8_scores = np.array([[0.49, 0.51]] * tipped + [[0.51, 0.49]] * (500 - tipped))
        return check_agreement(np.tile([0.51, 0.49], (500, 1)), int8_scores, np.zeros(500, int), "ab", Tolerance())

    assert check(15)["classes"]["a"]["sensitivity_loss"] == 0.03
    with pytest.raises(ExportError, match=r"sensitivity loss 0\.050"):
        check(25)


def test_artmap_tells_close_rivals_apart_in_int8(tmp_path):
    points = np.random.default_rng(0).random((900, 6), np.float32)
    head = FuzzyArtmap(0.5, prune=False).fit(points[:600], LABELS[:600])  # random labels: the boxes overlap
    data = {"calibration": points[:200], "validation": points[600:], "labels": LABELS[600:]}
    card = export_model(tmp_path / "m.tflite", CARD, tf.identity, head=head, **data)
    assert card.int8_against_float["same_label"] > 0.95


def test_an_unchecked_class_is_reported(caplog):
    labels = np.zeros(5, int)
    figures = check_agreement(np.eye(2)[labels], np.eye(2)[labels], labels, ["normal", "vf"], Tolerance())
    assert figures["classes"]["vf"] == {"examples": 0}
    assert "vf has no validation examples" in caplog.text
