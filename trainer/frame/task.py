"""What a model must say about itself for the frame to train it."""

from abc import abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Floats32, Ints
from edge.models.card import Card
from trainer.cache import Arrays
from trainer.fitting import predict
from trainer.frame.examples import Examples, draw
from trainer.frame.learner import Finished, Learner
from trainer.fuzzy.choice import selector_and_head
from trainer.tf import keras, tf

__all__ = ["Finished", "Task", "likeliest_allowed"]


class Task(Learner[Examples]):
    """A learner whose patients are dealt into folds. The frame also reads the recipe's `folds` and its table `data`.

    `batches` is also asked for the groups that are held out, which may lack a class.
    """

    examples_code: tuple[str, ...]  # after a change in one of these, or in `data`, the examples are made again
    examples_name = ""  # tasks that give the same one share their examples; by default, the card's name

    @abstractmethod
    def card(self) -> Card:
        """The name, task, inputs, classes and notes. The frame fills in the rest."""

    @abstractmethod
    def records(self) -> list[Path]:
        """Every record to learn from. The frame deals them into groups by patient."""

    def shared_records(self) -> list[Path]:
        """Records of no patient, such as noises, which every group may use."""
        return []

    @abstractmethod
    def examples(self, records: list[Path], rng: np.random.Generator) -> Iterable[Arrays]:
        """From one group's records alone, in parts. The parts' arrays of one name are joined along their first axis."""

    def calibration(self, network: Any, inputs: list[Floats32]) -> list[Floats32]:
        """Those of these examples whose activations are to set the ranges of int8."""
        return inputs

    def finish(self, network: Any, examples: Examples, rng: np.random.Generator) -> Finished:
        """The softmaxes; or, if the recipe has `head.kind`, a selector and a fuzzy head on the layer `features`."""
        if "head.kind" not in self.recipe:
            scores = [keras.layers.Softmax()(logits) for logits in network.outputs]
            joined = keras.layers.Concatenate()(scores) if len(scores) > 1 else scores[0]
            return Finished(keras.Model(network.input, joined))
        body = keras.Model(network.input, network.get_layer("features").output)
        inputs, (allowed,) = draw(self.batches(examples), self.recipe["head.examples"], rng)
        features = predict(body, inputs)
        labels = likeliest_allowed(np.asarray(network.layers[-1](tf.constant(features))), allowed)
        selector, head = selector_and_head(self.recipe)
        features, labels = features[labels >= 0], labels[labels >= 0]
        head.fit(selector.fit_transform(features, labels), labels)
        return Finished(body, selector, head)


def likeliest_allowed(scores: Floats32, allowed: Any) -> Ints:
    """One class for each example: the network's choice among those that its label allows, or -1 if it allows none."""
    labels: Ints = np.where(allowed.any(axis=1), np.where(allowed, scores, -np.inf).argmax(axis=1), -1)
    return labels
