"""`vigil train beats`: the default beat model."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Bools, Floats, Floats32, Ints
from edge.errors import InputError
from edge.models.card import Card
from edge.monitor.model_choice import BEAT_VIEW
from trainer.cache import Arrays
from trainer.datasets.leads import noise_records
from trainer.datasets.splits import records_in
from trainer.fitting import Batches
from trainer.frame.examples import Examples
from trainer.frame.feeding import FEED_CODE
from trainer.frame.learner import Finished, weighted_rows
from trainer.frame.task import Task, likeliest_allowed
from trainer.frame.training import train_task
from trainer.fuzzy.anfis import AnfisClassifier
from trainer.recipe import Job, section
from trainer.tasks.beats.examples import INPUTS, make_examples
from trainer.tasks.beats.network import HEAD_FEATURES, beat_network, head_inputs
from trainer.tasks.beats.sources import CLASSES, beat_records, short_records

_SIGNS = np.array([1, 1, 1, -1], dtype=np.float32)  # a biphasic QRS has no clear polarity
_BITS = 1 << np.arange(len(CLASSES))
_SHORT_POOLS = 40  # short records are too short to count as a patient each


def train(job: Job) -> None:
    for table in ("network.shares", "head.shares"):
        if not all(section(job.recipe, table).values()):
            raise InputError(f"a share of 0 would leave out that class: give each of {table} more")
    train_task(BeatsTask(job))


class BeatsTask(Task):
    examples_code = (
        *(*FEED_CODE, "firmware_sim", "trainer/datasets"),
        *(f"trainer/tasks/beats/{name}.py" for name in ("collage", "examples", "rhythms", "sources")),
    )
    network_code = ("trainer/tasks/beats/beats.py", "trainer/tasks/beats/network.py")

    def card(self) -> Card:
        notes = "Q is a false detection. Fusion beats are called N or V, and paced beats N or Q."
        return Card("beats", "beat", BEAT_VIEW, CLASSES, notes=notes)

    def records(self) -> list[Path]:
        short, most = list(short_records(self.data_dir)), self.recipe["data.short"]
        if len(short) > most:  # evenly, so that each set keeps its share
            short = [short[number * len(short) // most] for number in range(most)]
        return [*beat_records(self.data_dir), *records_in(self.data_dir, "vfdb"), *short]

    def shared_records(self) -> list[Path]:
        return noise_records(self.data_dir)

    def examples(self, records: list[Path], rng: np.random.Generator) -> Iterable[Arrays]:
        return make_examples(self.data_dir, records, section(self.recipe, "data"), rng)

    def network(self) -> Any:
        return beat_network()

    def batches(self, examples: Examples) -> Batches:
        draw_rows, allowed = weighted_rows(self._weights(examples, "network")), _allowed(examples)

        def batch(rng: np.random.Generator) -> tuple[list[Floats32], Bools]:
            rows = draw_rows(self.recipe["network.batch"], rng)
            waves, features = _inputs(examples, rows)
            waves *= rng.choice(_SIGNS, (len(rows), 1, 1))
            return [waves, features + 0.04 * rng.standard_normal(features.shape, np.float32)], allowed[rows]

        return batch

    def finish(self, network: Any, examples: Examples, rng: np.random.Generator) -> Finished:
        rows = weighted_rows(self._weights(examples, "head"))(self.recipe["head.examples"], rng)
        forward = partial(head_inputs, network)
        values = np.asarray(forward(*_inputs(examples, rows)))
        labels = likeliest_allowed(values[:, : len(CLASSES)], _allowed(examples)[rows])
        head = AnfisClassifier(n_rules=self.recipe["head.rules"], gain=4.0, random_state=self.recipe["seed"])
        return Finished(forward, head=head.fit(values, labels), feature_names=HEAD_FEATURES)

    def _weights(self, examples: Examples, table: str) -> Floats:
        """Each class has its share. Within it, a patient with a hundred times the beats counts ten times as much."""
        classes: Ints = _allowed(examples).argmax(axis=1)
        names, name_of, sizes = np.unique(examples["sources"], return_inverse=True, return_counts=True)
        numbers = np.arange(names.size)
        pools = np.where(sizes < 100, numbers % _SHORT_POOLS, _SHORT_POOLS + numbers)[name_of] * len(CLASSES) + classes
        weights: Floats = np.bincount(pools)[pools] ** -0.5
        made_up, share = np.char.endswith(names, " collage")[name_of], self.recipe["network.collage_share"]
        weights = _shared_out(weights, 2 * classes + made_up, np.where(made_up, share, 1 - share))
        shares = np.array([self.recipe[f"{table}.shares.{name}"] for name in CLASSES])
        return _shared_out(weights, classes, shares[classes])


def _shared_out(weights: Floats, kinds: Ints, shares: Floats) -> Floats:
    """Scaled so that the rows of each kind add up to their share."""
    scaled: Floats = weights * shares / np.maximum(np.bincount(kinds, weights), 1e-9)[kinds]
    return scaled


def _inputs(examples: Examples, rows: Ints) -> list[Floats32]:
    return [examples.take(name, rows).astype(np.float32) for name in INPUTS]


def _allowed(examples: Examples) -> Bools:
    allowed: Bools = examples["labels"][:, None] & _BITS > 0
    return allowed
