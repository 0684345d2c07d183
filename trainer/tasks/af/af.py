"""`vigil train af`: the model that tells atrial fibrillation from half a minute of beats."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Bools, Floats32
from edge.models.card import Card
from edge.monitor.model_choice import CONTRACTS
from edge.rhythm.af_view import BEATS_SHAPE, SUMMARY_SHAPE, WAVES_SHAPE
from trainer.cache import SIGNAL_PATH_CODE, Arrays
from trainer.datasets.leads import noise_records
from trainer.fitting import Batches
from trainer.frame.examples import Examples
from trainer.frame.learner import weighted_rows
from trainer.frame.task import Task
from trainer.frame.training import GROUPS, train_task
from trainer.recipe import Job, section
from trainer.tasks.af.examples import INPUTS, af_records, make_examples
from trainer.tf import keras

layers = keras.layers

_SIGNS = np.array([1, 1, 1, -1], dtype=np.float32)  # a biphasic QRS has no clear polarity


def train(job: Job) -> None:
    train_task(AfTask(job))


class AfTask(Task):
    examples_code = (
        *SIGNAL_PATH_CODE,
        *("edge/rhythm/af_view.py", "firmware_sim", "trainer/datasets"),
        *("trainer/tasks/af/examples.py", "trainer/tasks/af/retiming.py"),
    )
    network_code = ("trainer/tasks/af/af.py",)

    def card(self) -> Card:
        return Card("af", "af", *CONTRACTS["af"])

    def records(self) -> list[Path]:
        return list(af_records(self.data_dir))

    def shared_records(self) -> list[Path]:
        return noise_records(self.data_dir)

    def examples(self, records: list[Path], rng: np.random.Generator) -> Iterable[Arrays]:
        synthetic = self.recipe["data.synthetic"] // GROUPS
        return make_examples(self.data_dir, records, self.recipe["data.variants"], synthetic, rng)

    def network(self) -> Any:
        return af_network()

    def batches(self, examples: Examples) -> Batches:
        """Each kind of clip has its share, in which each clip counts alike. Then AF is given its own."""
        settings, weights, kinds = section(self.recipe, "network"), examples["weights"], examples["kinds"]
        for kind, share in section(self.recipe, "network.shares").items():
            weights[kinds == kind] *= share / (weights[kinds == kind].sum() or 1)
        is_af, share = examples["is_af"], settings["af_share"]
        weights *= np.where(is_af, share / (weights[is_af].sum() or 1), (1 - share) / (weights[~is_af].sum() or 1))
        draw_rows = weighted_rows(weights)

        def batch(rng: np.random.Generator) -> tuple[list[Floats32], Bools]:
            rows = draw_rows(settings["batch"], rng)
            inputs = [examples.take(name, rows).astype(np.float32) for name in INPUTS]
            inputs[1][:, :, :3] *= rng.choice(_SIGNS, (len(rows), 1, 1))
            jittered = [part + settings["jitter"] * (2 * rng.random(part.shape, np.float32) - 1) for part in inputs]
            return jittered, is_af[rows, None] == np.array([False, True])

        return batch


def af_network() -> Any:
    """Judges each few beats and takes the mean; reads the typical wave; joins both with the summary. Gives logits."""
    beats, waves, summary = keras.Input(BEATS_SHAPE), keras.Input(WAVES_SHAPE), keras.Input(SUMMARY_SHAPE)
    order = _convolve(beats, (32, 4, 1), (24, 2, 2))
    order = layers.Flatten()(layers.AveragePooling2D((1, order.shape[2]))(order))
    atria = layers.Dropout(0.3)(layers.Flatten()(_convolve(waves, (12, 7, 2), (16, 5, 2))))
    x = layers.Concatenate()([order, _dense(atria, 16), _dense(summary, 32)])
    x = layers.Dropout(0.1)(_dense(layers.Dropout(0.15)(x), 32))
    return keras.Model([beats, waves, summary], layers.Dense(2)(x))


def _convolve(x: Any, *stages: tuple[int, int, int]) -> Any:
    x = layers.Reshape((1, *x.shape[1:]))(x)
    for filters, width, stride in stages:
        x = _activate(layers.Conv2D(filters, (1, width), (1, stride), use_bias=False)(x))
    return x


def _dense(x: Any, units: int) -> Any:
    return _activate(layers.Dense(units, use_bias=False)(x))


def _activate(x: Any) -> Any:
    return layers.ReLU(6.0)(layers.BatchNormalization(momentum=0.9)(x))
