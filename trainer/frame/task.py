"""What a model must say about itself for the frame to train it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Floats32, Ints
from edge.models.card import Card
from trainer.cache import Arrays
from trainer.export.tflite import Graph
from trainer.fitting import Batches, predict
from trainer.frame.examples import Examples, draw
from trainer.fuzzy.choice import selector_and_head
from trainer.recipe import Job
from trainer.tf import keras, tf


@dataclass(frozen=True)
class Finished:
    """What is exported. With a fuzzy `head`, `graph` gives its features; without, the scores."""

    graph: Graph
    selector: Any = None
    head: Any = None
    feature_names: Sequence[str] | None = None


class Task(ABC):
    """The frame reads these of the recipe: `seed`, `folds`, and the tables `data` and `network`.

    Examples are made again when `data` changes, and the network is fitted again when `network` does. `network` has
    `steps` and `learning_rate`, and may have the other fields of `Schedule`.
    """

    # Source files and folders, as `trainer.cache` takes them. A change in one makes that stage run again.
    examples_code: tuple[str, ...]
    network_code: tuple[str, ...]
    examples_name = ""  # tasks that give the same one share their examples; by default, the card's name

    def __init__(self, job: Job) -> None:
        self.job, self.recipe, self.data_dir = job, job.recipe, job.data_dir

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

    @abstractmethod
    def network(self) -> Any:
        """A new Keras model. It gives logits, or a list of them whose classes follow one another in the card."""

    @abstractmethod
    def batches(self, examples: Examples) -> Batches:
        """Draws and augments. It is also asked for the groups that are held out, which may lack a class."""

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
