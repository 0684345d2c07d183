"""Trains one `ctfnn` of a given shape: the convolutions and the rules together, by gradient."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edge.arrays import Bools, Floats, Floats32, Ints
from edge.errors import InputError
from edge.papers.lin import FRAGMENT_SAMPLES, RATE_HZ
from trainer.fitting import Batches, predict
from trainer.frame.learner import Learner, weighted_rows
from trainer.fuzzy.tsk import TskClassifier
from trainer.papers.lin.fragments import Fragments
from trainer.papers.lin.network import Shape, ctfnn_network
from trainer.recipe import Job, section
from trainer.tf import keras, tf

_SHIFT_S = 0.5  # with the stretch, it cuts off no odd beat that a class goes by
_INT8_STEP = 2 / 255  # of the input
_BLOCK = 64
_COVERAGE_EXAMPLES = 700


@dataclass(frozen=True)
class Learned:
    network: Any
    head: TskClassifier
    classes: Ints  # those that it met, as indices of CLASSES

    def memberships(self, fragments: Fragments) -> Floats:
        return self.head.predict_proba(features_of(self.network, fragments.signals()))

    def labels(self, fragments: Fragments) -> Ints:
        labels: Ints = self.classes[self.memberships(fragments).argmax(axis=1)]
        return labels


class Ctfnn(Learner[Fragments]):
    network_code = ("trainer/papers/lin",)

    def __init__(self, job: Job, shape: Shape, classes: int) -> None:
        super().__init__(job)
        self._shape, self._classes = shape, classes

    def network(self) -> Any:
        return ctfnn_network(self._shape, self._classes)

    def batches(self, examples: Fragments) -> Batches:
        _, labels, counts = np.unique(examples.labels, return_inverse=True, return_counts=True)
        settings, signals = section(self.recipe, "network"), examples.signals()
        draw_rows = weighted_rows(counts[labels] ** -settings["balance"])

        def batch(rng: np.random.Generator) -> tuple[Floats32, Bools]:
            rows = draw_rows(settings["batch"], rng)
            return augment(signals[rows], settings, rng), labels[rows, None] == np.arange(self._classes)

        return batch


def learn(job: Job, training: Fragments, shape: Shape, changes: Mapping[str, Any]) -> Learned:
    """`changes` take the place of settings in the recipe's `network` table."""
    classes = np.unique(training.labels)
    if classes.size < 2:
        raise InputError("training needs fragments of two classes or more: add records, or raise data.minutes")
    recipe = job.recipe | {f"network.{name}": value for name, value in changes.items()}
    learner = Ctfnn(replace(job, recipe=recipe), shape, classes.size)
    digest = hashlib.sha256(training.signals().tobytes() + training.labels.tobytes()).hexdigest()
    network = learner.fit(learner.batches(training), learner.checkpoint("ctfnn", digest, shape), "Training ctfnn")
    covered = training.take(np.random.default_rng(recipe["seed"]).permutation(len(training))[:_COVERAGE_EXAMPLES])
    return Learned(network, network.get_layer("rules").as_head(features_of(network, covered.signals())), classes)


def features_of(network: Any, signals: Floats32) -> Floats32:
    return predict(keras.Model(network.input, network.get_layer("features").output), signals, _BLOCK)


def for_export(network: Any) -> Any:
    """The same features, with the fusion layer's scaling and ReLU moved before its maximum, which they commute with.

    There they merge into the convolution, whose 256 codes then all go to the values that matter.
    """
    last, fusion = network.get_layer("convolution3"), network.get_layer("fusion")
    before = keras.Model(network.input, last.input)
    gain = (fusion.moving_variance.numpy() + fusion.epsilon) ** -0.5
    kernel, bias = last.kernel.numpy() * gain, fusion.beta.numpy() - fusion.moving_mean.numpy() * gain

    def features(fragments: Any) -> Any:
        mapped = tf.nn.conv2d(before(fragments, training=False), kernel, last.strides, "VALID")
        return tf.reduce_max(tf.nn.relu6(tf.nn.bias_add(mapped, bias)), axis=(1, 2))

    return features


def augment(signals: Floats32, settings: Mapping[str, Any], rng: np.random.Generator) -> Floats32:
    """Faster or slower, larger or smaller, shifted, and some upside down. Nothing is taken from outside a fragment."""
    times = np.arange(FRAGMENT_SAMPLES) - FRAGMENT_SAMPLES / 2
    changed = np.empty_like(signals)
    for signal, out, (speed, size, shift) in zip(signals, changed, rng.uniform(-1, 1, (len(signals), 3)), strict=True):
        wanted = times * (1 + speed * settings["stretch"]) + shift * _SHIFT_S * RATE_HZ
        gain = np.exp(size * settings["gain"]) * (-1 if rng.random() < settings["inverted"] else 1)
        out[:] = gain * np.interp(wanted, times, signal, left=0, right=0)
    changed += _INT8_STEP * (2 * rng.random(changed.shape, np.float32) - 1)  # so that it leans on nothing finer
    return np.asarray(np.clip(changed, -1, 1))
