"""One rung on one random split: a network, then the random forest's features and ARTMAP. Each stage is cached."""

import hashlib
import math
from functools import partial
from typing import Any

import numpy as np

from edge.arrays import Bools, Floats32, Ints
from edge.shock.pwv import IMAGE_SHAPE, WINDOW_SAMPLES, Pwv
from trainer.cache import Arrays, cache_path, cached_arrays
from trainer.fitting import Schedule, fit, predict
from trainer.fuzzy.artmap import FuzzyArtmap
from trainer.fuzzy.selection import Selector
from trainer.papers.mjahad.ladder.rungs import Rung, Training
from trainer.papers.mjahad.plan import Plan
from trainer.papers.mjahad.sample import CLASSES, Sample, Split
from trainer.papers.mjahad.windows import LEARNING_CODE
from trainer.tasks.shock.data.views import window_images
from trainer.tasks.shock.networks import window_network
from trainer.tf import keras

layers = keras.layers

_POWER_OF_1_MV = 25.0  # of a steady tone: the sum of the lag window
_ADAM_RATE = 0.001
_SELECTED = 64
_CODE = (*LEARNING_CODE, "trainer/papers/mjahad/ladder/learning.py")
_BLOCK = 1024  # images at a time, to bound memory


def called_by(sample: Sample, split: Split, rung: Rung, plan: Plan) -> Arrays:
    """What the `softmax` and `artmap` call each test window, and how many `categories` the latter has."""
    digests = [hashlib.sha256(part.tobytes()).hexdigest() for part in (sample.windows_mv, sample.allowed, split.train)]
    key = digests, rung.training, _schedule(split, rung.training, plan), plan.batch, plan.seed

    def compute() -> Arrays:
        make = partial(_outputs, sample, split, rung.training, plan, key)
        outputs = cached_arrays("ladder-features", make, key, code=_CODE)
        features, logits = outputs["features"], outputs["logits"]
        rows = np.random.default_rng(plan.seed).permutation(split.train)
        head = FuzzyArtmap(max_categories=len(CLASSES) * rows.size, prune=False, random_state=plan.seed)
        if rung.bounded_head:
            rows, head = rows[: plan.head_examples], FuzzyArtmap(random_state=plan.seed)
        labels = np.where(sample.allowed[rows], logits[rows], -np.inf).argmax(axis=1)
        selector = Selector("random_forest", _SELECTED, random_state=plan.seed).fit(features[rows], labels)
        head.fit(selector.transform(features[rows]), labels)
        called = head.predict(selector.transform(features[split.test]))
        return {"softmax": logits[split.test].argmax(axis=1), "artmap": called, "categories": len(head.weights_)}

    return cached_arrays("ladder-head", compute, key, rung.bounded_head and plan.head_examples, code=_CODE)


def papers_network() -> Any:
    """Table 2 of the paper. ReLU comes after the pooling, with which it commutes."""
    image = keras.Input(IMAGE_SHAPE)
    x = layers.Reshape((*IMAGE_SHAPE, 1))(image)
    for filters in (32, 64):
        x = layers.ReLU()(layers.MaxPooling2D(4)(layers.Conv2D(filters, 3)(x)))
    x = layers.Dense(256, "relu", name="features")(layers.Dense(128, "relu")(layers.Flatten()(x)))
    return keras.Model(image, layers.Dense(len(CLASSES))(x))


def fixed_scale_images(windows_mv: Floats32) -> Floats32:
    """A pixel is about the amplitude in mV at its time and frequency."""
    pwv, power = Pwv(), np.empty((len(windows_mv), *IMAGE_SHAPE), np.float32)
    for window_mv, image in zip(windows_mv, power, strict=True):
        np.maximum(pwv.distribution(window_mv), 0, out=image)
    return np.asarray(np.sqrt(power / _POWER_OF_1_MV))


def _schedule(split: Split, training: Training, plan: Plan) -> Schedule:
    steps = math.ceil(plan.papers_passes * split.train.size / plan.batch) if training.long else plan.steps
    return Schedule(steps, _ADAM_RATE, 0.0) if training.papers_network else Schedule(steps, plan.learning_rate)


def _outputs(sample: Sample, split: Split, training: Training, plan: Plan, key: object) -> Arrays:
    """The trained network's features and logits, of every window."""
    margin = (sample.windows_mv.shape[1] - WINDOW_SAMPLES) // 2
    draw = fixed_scale_images if training.fixed_scale else window_images

    def images(rows: Ints, shifts: Ints | int = 0) -> Floats32:
        return draw(sample.windows_mv[rows[:, None], margin + shifts + np.arange(WINDOW_SAMPLES)])

    def batch(rng: np.random.Generator) -> tuple[Floats32, Bools]:
        rows = rng.choice(split.train, plan.batch)
        shifts = rng.integers(-margin, margin + 1, (plan.batch, 1)) if training.shifted else 0
        return images(rows, shifts), sample.allowed[rows]

    build = papers_network if training.papers_network else window_network
    checkpoint = cache_path("ladder-network", key, code=_CODE)
    network = fit(build, batch, _schedule(split, training, plan), plan.seed, checkpoint, f"Training {split.title}")
    extractor = keras.Model(network.input, network.get_layer("features").output)
    blocks = np.array_split(np.arange(len(sample.records)), len(sample.records) // _BLOCK + 1)
    features = np.concatenate([predict(extractor, images(rows)) for rows in blocks])
    return {"features": features, "logits": np.asarray(network.layers[-1](features))}
