"""`vigil train af`: the model that tells atrial fibrillation from half a minute of beats."""

from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Bools, Floats, Floats32, Ints
from edge.errors import InputError
from edge.models.card import Card
from edge.monitor.model_choice import CONTRACTS
from edge.rhythm.af_view import BEATS_SHAPE, SUMMARY_SHAPE, WAVES_SHAPE
from trainer.cache import Arrays, cache_path, fingerprint, load_or_make
from trainer.cross_validation import GROUPS, models_to_train
from trainer.datasets.records import record_id
from trainer.datasets.splits import deal_records, records_in
from trainer.export.tflite import export_model
from trainer.fitting import Schedule, fit
from trainer.progress import say
from trainer.recipe import Job, Recipe, section
from trainer.tasks.af.examples import INPUTS, af_records, make_examples
from trainer.tf import keras, tf

layers = keras.layers

CHECKED = 2000
_SIGNS = np.array([1, 1, 1, -1], dtype=np.float32)  # a biphasic QRS has no clear polarity


def train(job: Job) -> None:
    recipe, records = job.recipe, af_records(job.data_dir)
    made_from = fingerprint(records_in(job.data_dir, "nstdb")), [(record_id(path), records[path]) for path in records]
    key = cache_path("af", made_from, section(recipe, "data"), recipe["seed"], code=["edge", "trainer"])
    examples = load_or_make(key, lambda: make_examples(job.data_dir, recipe))
    names = set(map(record_id, records))
    for path, held_out in models_to_train(job, deal_records(names, GROUPS)):
        chances = _chances(examples, held_out, section(recipe, "network.shares"))
        network = train_network(examples, chances, recipe, [key.stem, sorted(held_out)])
        card = Card(
            "af",
            "af",
            *CONTRACTS["af"],
            train_records=tuple(sorted(names - held_out)),
            test_records=tuple(sorted(held_out)),
            command=job.command,
            settings={"recipe": recipe},
        )
        card = _export(path, card, network, examples, chances)
        agreed = card.int8_against_float["same_label"]
        say(f"Wrote {path} ({card.size_bytes // 1000} kB); int8 agrees with float on {agreed:.1%} of checks.")


def af_network() -> Any:
    """Judges each few beats and takes the mean; reads the typical wave; joins both with the summary. Gives logits."""
    beats, waves, summary = keras.Input(BEATS_SHAPE), keras.Input(WAVES_SHAPE), keras.Input(SUMMARY_SHAPE)
    order = _convolve(beats, (32, 4, 1), (24, 2, 2))
    order = layers.Flatten()(layers.AveragePooling2D((1, order.shape[2]))(order))
    atria = layers.Dropout(0.3)(layers.Flatten()(_convolve(waves, (12, 7, 2), (16, 5, 2))))
    x = layers.Concatenate()([order, _dense(atria, 16), _dense(summary, 32)])
    x = layers.Dropout(0.1)(_dense(layers.Dropout(0.15)(x), 32))
    return keras.Model([beats, waves, summary], layers.Dense(2)(x))


def train_network(examples: Arrays, chances: Floats, recipe: Recipe, made_from: object) -> Any:
    settings, cumulative = section(recipe, "network"), np.cumsum(chances)

    def batch(rng: np.random.Generator) -> tuple[list[Floats32], Bools]:
        rows = np.searchsorted(cumulative, cumulative[-1] * rng.random(settings["batch"]), side="right")
        inputs = _inputs(examples, rows)
        inputs[1][:, :, :3] *= rng.choice(_SIGNS, (len(rows), 1, 1))
        jittered = [part + settings["jitter"] * (2 * rng.random(part.shape, np.float32) - 1) for part in inputs]
        return jittered, examples["is_af"][rows, None] == np.array([False, True])

    checkpoint = cache_path("af-network", made_from, settings, recipe["seed"], code=["trainer"])
    schedule = Schedule(settings["steps"], settings["learning_rate"], weight_decay=0.1)
    return fit(af_network, batch, schedule, recipe["seed"], checkpoint, "Training af")


def _export(path: Path, card: Card, network: Any, examples: Arrays, chances: Floats) -> Card:
    rows = np.random.default_rng(0).choice(chances.size, CHECKED, p=chances)
    return export_model(
        path,
        card,
        lambda *inputs: tf.nn.softmax(network(list(inputs), training=False)),
        calibration=_inputs(examples, rows[:600]),
        validation=_inputs(examples, rows),
        labels=examples["is_af"][rows].astype(np.int64),
    )


def _inputs(examples: Arrays, rows: Ints) -> list[Floats32]:
    return [examples[name][rows].astype(np.float32) for name in INPUTS]


def _chances(examples: Arrays, held_out: set[str], shares: dict[str, float]) -> Floats:
    """Of drawing each view. Each kind of clip has its share, in which each clip counts alike."""
    sizes = examples["sizes"]
    weights = np.array([name not in held_out for name in examples["records"]]) * (sizes > 0) / np.maximum(sizes, 1)
    for kind, share in shares.items():
        chosen = examples["kinds"] == kind
        weights[chosen] *= share / (np.count_nonzero(weights[chosen]) or 1)
    chances: Floats = np.repeat(weights, sizes)
    if not (chances[examples["is_af"]].any() and chances[~examples["is_af"]].any()):
        raise InputError("the examples must hold both AF and other rhythms: add records, or raise network.shares")
    chances /= chances.sum()
    return chances


def _convolve(x: Any, *stages: tuple[int, int, int]) -> Any:
    x = layers.Reshape((1, *x.shape[1:]))(x)
    for filters, width, stride in stages:
        x = _activate(layers.Conv2D(filters, (1, width), (1, stride), use_bias=False)(x))
    return x


def _dense(x: Any, units: int) -> Any:
    return _activate(layers.Dense(units, use_bias=False)(x))


def _activate(x: Any) -> Any:
    return layers.ReLU(6.0)(layers.BatchNormalization(momentum=0.9)(x))
