"""Trains one `ctfnn` of a given shape: the convolutions and the rules together, by gradient."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from edge.arrays import Bools, Floats, Floats32, Ints
from edge.errors import InputError
from edge.papers.lin import FRAGMENT_SAMPLES, RATE_HZ
from trainer.cache import cache_path
from trainer.fitting import Schedule, fit, predict
from trainer.fuzzy.tsk import TskClassifier
from trainer.papers.lin.fragments import Fragments
from trainer.papers.lin.network import Shape, ctfnn_network
from trainer.tf import keras, tf

_SHIFT_S = 0.5  # with the stretch, it cuts off no odd beat that a class goes by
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


def learn(training: Fragments, shape: Shape, settings: Mapping[str, Any], seed: int) -> Learned:
    """`settings` are those of the recipe's `network` table."""
    classes, labels, counts = np.unique(training.labels, return_inverse=True, return_counts=True)
    if classes.size < 2:
        raise InputError("training needs fragments of two classes or more: add records, or raise data.minutes")
    signals, truths = training.signals(), np.eye(classes.size, dtype=np.bool_)
    chances = counts[labels] ** -settings["balance"]
    chances /= chances.sum()

    def batch(rng: np.random.Generator) -> tuple[Floats32, Bools]:
        rows = rng.choice(labels.size, settings["batch"], p=chances)
        return augment(signals[rows], settings, rng), truths[labels[rows]]

    digest = hashlib.sha256(signals.tobytes() + labels.tobytes()).hexdigest()
    checkpoint = cache_path("ctfnn", digest, dict(shape), dict(settings), seed, code=["trainer/papers/lin"])
    schedule = Schedule(settings["steps"], settings["learning_rate"], settings["weight_decay"])
    network = fit(partial(ctfnn_network, shape, classes.size), batch, schedule, seed, checkpoint, "ctfnn")
    covered = signals[np.random.default_rng(seed).permutation(labels.size)[:_COVERAGE_EXAMPLES]]
    return Learned(network, network.get_layer("rules").as_head(features_of(network, covered)), classes)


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
    return np.asarray(np.clip(changed, -1, 1))
