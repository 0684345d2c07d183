"""A toy task through the whole frame. Each patient's examples carry their number."""

import numpy as np
import pytest

from edge.errors import InputError
from edge.models.card import Card, Input
from edge.models.loader import load_model
from trainer.datasets.records import record_id
from trainer.datasets.splits import check_apart, deal_patients, records_in
from trainer.frame.examples import Examples
from trainer.frame.task import Task
from trainer.frame.training import train_task
from trainer.recipe import Job
from trainer.tf import keras

RECIPE = {"seed": 0, "folds": 1, "data.count": 50, "network.steps": 120, "network.learning_rate": 0.05}
FUZZY = {
    "selector.method": "anova",
    "selector.features": 4,
    **{"head.kind": "anfis", "head.mode": "automatic", "head.membership": "gaussian", "head.vigilance": 0.9},
    **{"head.rules": 3, "head.examples": 400},
}


class Signs(Task):
    """A softmax for the sign of each input. Half of the examples say nothing of the second."""

    examples_code = network_code = ("trainer/frame",)
    softmaxes = 2

    def __init__(self, out, **changes):
        super().__init__(Job("signs", out, out, RECIPE | changes, "vigil train signs"))
        self.made, self.met = [], []
        (out / "toy").mkdir(exist_ok=True)

    def card(self):
        return Card("signs", "toy", [Input("toy", 1, (2,))], ("left", "right", "low", "high")[: 2 * self.softmaxes])

    def records(self):
        return [self.data_dir / "toy" / str(number) for number in range(10)]

    def examples(self, records, rng):
        self.made.append(records)
        for path in records:
            count = self.recipe["data.count"]
            yield {"x": rng.uniform(-1, 1, (count, 2)).astype(np.float32), "patient": [int(path.name)] * count}

    def network(self):
        x = keras.Input((2,))
        features = keras.layers.Dense(8, "relu", name="features")(x)
        return keras.Model(x, [keras.layers.Dense(2)(features) for _ in range(self.softmaxes)])

    def batches(self, examples):
        self.met.append(set(patients := examples["patient"].tolist()))

        def batch(rng):
            x = examples.take("x", rng.integers(len(patients), size=64))
            first, second = (np.column_stack([column < 0, column >= 0]) for column in x.T)
            second[::2] = False
            return x, [first, second][: self.softmaxes]

        return batch


def test_a_fold_never_meets_its_test_patients_and_examples_are_made_once(tmp_path):
    task = Signs(tmp_path)
    fold, whole = train_task(task)
    assert (fold.path, whole.path) == (tmp_path / "fold1" / "signs.tflite", tmp_path / "signs.tflite")
    assert task.met == [set(range(1, 9)), {0, 9}, set(range(10))]
    card = load_model(fold.path).card
    assert (card.test_records, len(card.train_records)) == (("toy/0", "toy/9"), 8)
    assert min(card.scores["sensitivity_on_examples_of_test_records"].values()) > 0.9
    assert list(card.int8_against_float["classes"]) == list(card.classes)
    assert load_model(whole.path).run(np.float32([0.5, -0.5]))[0].round().tolist() == [0, 1, 1, 0]

    again = Signs(tmp_path, ship=False, folds=0)
    assert train_task(again) == []
    assert (len(task.made), again.made) == (5, [])


def test_a_recipe_may_put_a_fuzzy_head_on_the_features(tmp_path):
    task = Signs(tmp_path, folds=0, **FUZZY)
    task.softmaxes = 1
    (whole,) = train_task(task)
    model = load_model(whole.path)
    assert len(model.card.rules) == 3
    assert [model.run(np.float32([x, 0]))[0].argmax() for x in (-0.5, 0.5)] == [0, 1]


def test_more_folds_than_groups_are_refused(tmp_path):
    with pytest.raises(InputError, match="0 to 5"):
        train_task(Signs(tmp_path, folds=6))


def test_rows_are_numbered_through_the_groups():
    examples = Examples([{"x": np.arange(3)}, {}, {"x": np.arange(0)}, {"x": np.arange(3, 5)}])
    assert examples.take("x", np.array([4, 0, 3, 2])).tolist() == [4, 0, 3, 2]


def test_patients_are_dealt_whole_and_evenly_and_another_database_moves_nobody(data_dir):
    holters = records_in(data_dir, "cudb", "vfdb", "mitdb")
    groups = deal_patients([*holters, *records_in(data_dir, "ad8232", "ptb10s", "cpr", "lifepak")], 5)
    assert [[path for path in group if path in holters] for group in groups] == deal_patients(holters, 5)
    names = [[record_id(path) for path in group] for group in groups]
    for number, group in enumerate(names):
        check_apart(group, [name for other in names[:number] for name in other])
        assert sum(name.startswith("cudb") for name in group) >= 3
        assert sum(name.startswith(("cpr", "lifepak")) for name in group) == (number < 3)
