"""`vigil train mdnfn`: the multiscale deep neuro-fuzzy network of Wang 2024."""

from functools import partial
from typing import Any

import numpy as np

from edge.arrays import Bools, Floats32, Ints
from edge.monitor.model_choice import THREE_SCALES
from edge.papers.wang.feed import ScalesFeed
from trainer.datasets.splits import DS1, DS2
from trainer.fitting import Batches
from trainer.fuzzy.tsk import TskClassifier
from trainer.papers.beat_system import BeatLearner, BeatSystem, Tuned, train_system
from trainer.papers.beats import PACED_TEST, Beats, annotated_source
from trainer.papers.scores import PAPER_PROTOCOL
from trainer.papers.wang.augment import augment
from trainer.recipe import Job, section
from trainer.search.optimiser import random_search
from trainer.search.swarm import mutating_swarm
from trainer.tf import keras, tf

layers = keras.layers

SYMBOLS = {"N": "N", "LBBB": "L", "RBBB": "R", "PVC": "V", "paced": "/", "APB": "A"}
AAMI = {"N": "N", "LBBB": "N", "RBBB": "N", "PVC": "V", "paced": "Q", "APB": "S"}
SCALES = ("intervals", "beat", "strip")
BEATS_OF_EACH_CLASS, TEST_SHARE = 2500, 0.2  # the paper's table II
TEST_RECORDS = {*DS2, *PACED_TEST} - {"202"}  # its table I
TRAINING_RECORDS = {*DS1, "102", "202", "217"}
HIDDEN_LAYERS = 3


def train(job: Job) -> None:
    train_system(SYSTEM, annotated_source(job.data_dir, SYMBOLS), job)


def by_beat(beats: Beats, rng: np.random.Generator) -> tuple[Bools, Bools]:
    rows = beats.of_each_class(BEATS_OF_EACH_CLASS, rng)
    tested = beats.take(rows).held_out(TEST_SHARE, rng)
    every = np.arange(len(beats))
    return np.isin(every, rows[~tested]), np.isin(every, rows[tested])


def by_record(beats: Beats, rng: np.random.Generator) -> tuple[Bools, Bools]:
    training, test = ([f"mitdb/{name}" for name in names] for names in (TRAINING_RECORDS, TEST_RECORDS))
    return np.isin(beats.records, training), np.isin(beats.records, test)


class Mdnfn(BeatLearner):
    network_code = ("trainer/papers/wang",)

    def network(self) -> Any:
        """The scales share no weight. They learn side by side, each from its own loss, as one long batch."""
        inputs, settings = [keras.Input(entry.shape) for entry in THREE_SCALES], section(self.recipe, "network")
        encoded = [_encoder(name, x.shape[1], settings)(x) for name, x in zip(SCALES, inputs, strict=True)]
        return keras.Model(inputs, layers.Concatenate(axis=0)([layers.Dense(self.classes)(x) for x in encoded]))

    def batches(self, examples: Beats) -> Batches:
        settings = section(self.recipe, "network")
        draw = examples.sampler(settings["balance"])

        def batch(rng: np.random.Generator) -> tuple[list[Floats32], Bools]:
            beats = draw(settings["batch"], rng)
            return augment(beats.arrays, settings, rng), np.tile(beats.allowed(), (len(SCALES), 1))

        return batch

    def finish(self, network: Any, training: Beats, validation: Beats, rng: np.random.Generator) -> Tuned:
        recipe, seed = self.recipe, self.recipe["seed"]
        encoders = [network.get_layer(name) for name in SCALES]
        new_head = partial(TskClassifier, recipe["head.rules"], random_state=seed)
        drawn = training.sampler(recipe["network.balance"])(recipe["head.examples"], rng)
        drawn = drawn.join(training.take(training.of_each_class(1, rng)))

        def encoded(beats: Beats, scale: int) -> Floats32:
            return np.asarray(encoders[scale](beats.arrays[scale], training=False))

        scale_heads = [new_head().fit(encoded(drawn, scale), drawn.labels) for scale in range(len(SCALES))]

        def votes(beats: Beats) -> Floats32:
            parts = [head.predict_proba(encoded(beats, scale)) for scale, head in enumerate(scale_heads)]
            return np.hstack(parts, dtype=np.float32)

        def votes_in_graph(*inputs: Any) -> Any:
            parts = zip(scale_heads, encoders, inputs, strict=True)
            return tf.concat([head.graph(encoder(x, training=False))[0] for head, encoder, x in parts], axis=1)

        def alone(scale: int, beats: Beats) -> Ints:
            return np.asarray(scale_heads[scale].predict(encoded(beats, scale)))

        fusion = new_head().fit(votes(drawn), drawn.labels)
        judged = validation.sampler(recipe["network.balance"])(recipe["search.examples"], rng)
        tune = partial(fusion.tuned, votes(judged), judged.labels, budget=recipe["search.budget"], seed=seed)
        (tuned, result), (_, rival) = tune(mutating_swarm), tune(random_search)
        search = {
            "method": "particle swarm with mutation",
            "budget": recipe["search.budget"],
            "validation_loss_before": round(result.start_cost, 4),
            "validation_loss": round(result.cost, 4),
            "validation_loss_by_random_search": round(rival.cost, 4),
        }
        names = [f"the {scale} scale's vote for {name}" for scale in SCALES for name in training.classes]
        ablations = {name: partial(alone, scale) for scale, name in enumerate(SCALES)}
        return Tuned(
            votes_in_graph,
            head=tuned,
            feature_names=names,
            untuned_head=fusion,
            search=search,
            features=votes,
            ablations=ablations,
        )


def _encoder(name: str, inputs: int, settings: dict[str, Any]) -> Any:
    stack = [keras.Input((inputs,))]
    for _ in range(HIDDEN_LAYERS):
        stack += [layers.Dense(settings["units"], use_bias=False), layers.BatchNormalization(momentum=0.9)]
        stack += [layers.ReLU(6.0), layers.Dropout(settings["dropout"])]
    if settings["features"] != settings["units"]:
        stack.append(layers.Dense(settings["features"]))
    return keras.Sequential(stack, name=name)


SYSTEM = BeatSystem(
    inputs=THREE_SCALES,
    aami=AAMI,
    feed=ScalesFeed,
    learner=Mdnfn,
    protocols={PAPER_PROTOCOL: by_beat, "paper_split_by_record": by_record},
    published={
        "source": "Wang 2024",
        "accuracy": 98.97,
        "accuracy_alone": dict(zip(SCALES, (94.27, 96.82, 96.19), strict=True)),
        "by_record": {"accuracy": 86.83, "sensitivity": 68.72, "specificity": 96.25, "precision": 60.24},
    },
    notes="For comparing methods: it raises no alarm. A beat of any other kind gets one of these classes.",
)
