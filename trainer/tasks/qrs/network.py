"""The beat detector's perceptron: fitted through Keras, and kept as plain arrays."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Bools, Floats32
from edge.dsp.perceptron import Perceptron, digest
from edge.models.card import Card
from trainer.cache import Arrays
from trainer.fitting import Batches
from trainer.frame.learner import Learner
from trainer.output import save_arrays
from trainer.recipe import Job
from trainer.tf import keras


class PerceptronLearner(Learner[Arrays]):
    """Goes on from `start`. Its examples are `features`, `labels` of 0 or 1, and `weights`."""

    network_code = ("trainer/tasks/qrs/network.py",)

    def __init__(self, job: Job, start: Perceptron) -> None:
        super().__init__(job)
        self._start = start

    def network(self) -> Any:
        x = features = keras.Input((len(self._start.first) - 1,))
        for name, layer in self._start._asdict().items():
            dense = keras.layers.Dense(layer.shape[1], None if name == "last" else "relu", name=name)
            x = dense(x)
            dense.set_weights([layer[:-1], layer[-1]])
        # The same logit, with its gradient scaled by the weight. Drawing by weight would make hard candidates rare.
        weight = keras.Input((1,))
        x = weight * x + keras.ops.stop_gradient((1 - weight) * x)
        return keras.Model([features, weight], keras.ops.pad(x, [[0, 0], [1, 0]]))  # against 0 for "no beat"

    def batches(self, examples: Arrays) -> Batches:
        features, labels, weights = examples["features"], examples["labels"], examples["weights"]
        weights = weights / weights.mean()

        def batch(rng: np.random.Generator) -> tuple[list[Floats32], Bools]:
            rows = rng.integers(len(labels), size=self.recipe["network.batch"])
            return [features[rows], weights[rows, None]], labels[rows, None] == np.arange(2)

        return batch


def as_perceptron(network: Any) -> Perceptron:
    return Perceptron(*(np.vstack(network.get_layer(name).get_weights()) for name in Perceptron._fields))


def untrained(features: int, widths: tuple[int, int], rng: np.random.Generator) -> Perceptron:
    layers = [rng.normal(0, size**-0.5, (size + 1, width)) for size, width in pairwise((features, *widths, 1))]
    return Perceptron(*(layer.astype(np.float32) for layer in layers))


def activations(network: Perceptron, features: Floats32) -> list[Floats32]:
    """The input of each layer, and then the logits as a column."""
    values = [features]
    for layer in network:
        out = values[-1] @ layer[:-1] + layer[-1]
        values.append(out if layer is network.last else np.maximum(out, 0))
    return values


def save(network: Perceptron, path: Path, card: Card) -> None:
    """With the card and a digest of both inside, and a copy of the card beside it for people."""
    text = card.to_json()
    save_arrays(path, card=text, sha256=digest(network, text), **network._asdict())
    path.with_suffix(".json").write_text(text, encoding="utf-8")
