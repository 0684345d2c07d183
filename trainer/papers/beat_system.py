"""Trains a published beat system by each of its paper's protocols, then for shipping, and scores them all."""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Bools, Floats32, Ints
from edge.beats.feeds import Feed
from edge.errors import InputError
from edge.models.card import Card, Input
from edge.models.file import update_card
from edge.models.loader import Model, load_model
from trainer.datasets.chapman import SIDES
from trainer.datasets.records import record_id
from trainer.export.tflite import Graph
from trainer.frame.learner import Finished, Learner, stamped
from trainer.papers.beats import Beats, Source, gather
from trainer.papers.blocks import UNSEEN_BLOCKS, block_scores
from trainer.papers.more_patients import unseen_svdb, widened
from trainer.papers.scores import PATIENT_FOLDS, PUBLISHED, UNSEEN_PATIENTS, UNSEEN_SVDB, accuracy, figures
from trainer.progress import say
from trainer.recipe import Job, Recipe, section

FEWEST_OF_A_CLASS = 10
CALIBRATION_OF_EACH_CLASS = 100
CHECKED_OF_EACH_CLASS = 300
WORST_RECORDS = 5
_BLOCK = 512  # beats at a time, to bound the memory that images take

# From arrays that a feed gave, [beat, ...], to the model's inputs.
Expand = Callable[..., Sequence[Floats32]]
# Marks the beats to train on and the beats to test on.
Split = Callable[[Beats, np.random.Generator], tuple[Bools, Bools]]


def as_given(*arrays: Floats32) -> Sequence[Floats32]:
    return arrays


@dataclass(frozen=True, kw_only=True)
class Tuned(Finished):
    """What a system learned from one split."""

    untuned_head: Any  # as it was before the search
    search: dict[str, Any]  # for the card: method, budget, and the validation cost before and after
    # For a network that is slow or cannot take a batch: the same features, of whole beats.
    features: Callable[[Beats], Floats32] | None = None
    # Parts of the system that are to be scored alone, each giving labels.
    ablations: Mapping[str, Callable[[Beats], Ints]] = field(default_factory=dict)


class BeatLearner(Learner[Beats]):
    """Learns one split, which has so many classes."""

    def __init__(self, job: Job, classes: int) -> None:
        super().__init__(job)
        self.classes = classes

    @abstractmethod
    def finish(self, network: Any, training: Beats, validation: Beats, rng: np.random.Generator) -> Tuned:
        """Fits the head, and tunes it by the paper's search."""


@dataclass(frozen=True)
class BeatSystem:
    """The recipe needs `seed`, `data.minutes` and `data.validation` (a share of the training beats).

    With a `shipped` table, the shipped model learns from more patients: `most` beats of a class from one lead of
    each, for `longer` times the steps. The table's other settings then take the place of the network's.
    """

    inputs: tuple[Input, ...]
    aami: Mapping[str, str]  # each class, in the order of the source's labels, and its AAMI class
    feed: type[Feed]
    learner: Callable[[Job, int], BeatLearner]
    protocols: Mapping[str, Split]  # by key of the card's scores; one is PAPER_PROTOCOL
    published: Mapping[str, Any]  # `source`, `accuracy`, and any other figures; empty on data that is not the paper's
    notes: str
    expand: Expand = as_given  # lets a feed's small output stand for an image until it is needed
    patient_fold: Callable[[str], int] | None = None  # of a record's id, where one split holds too few patients


def random_split(test_share: float) -> Split:
    """By beat, so that every patient is on both sides."""

    def split(beats: Beats, rng: np.random.Generator) -> tuple[Bools, Bools]:
        test = beats.held_out(test_share, rng)
        return ~test, test

    return split


def in_blocks(network: Graph, expand: Expand, beats: Beats) -> Floats32:
    blocks = (beats.take(slice(start, start + _BLOCK)) for start in range(0, len(beats), _BLOCK))
    return np.concatenate([network(*expand(*block.arrays)) for block in blocks])


def train_system(system: BeatSystem, source: Source, job: Job) -> None:
    recipe = job.recipe
    _check_shares(recipe)
    beats = gather(source, tuple(system.aami), system.feed, recipe["data.minutes"])
    unseen = np.isin(beats.records, [record_id(path) for path in source.unseen])
    seen, changes, svdb = beats.take(~unseen), section(recipe, "shipped"), None
    if changes and len(seen) and not job.quick:
        seen = widened(seen, source, job.data_dir, system.aami, system.feed, recipe)
        svdb = unseen_svdb(job.data_dir, system.feed, recipe.get("data.outside_minutes") or recipe["data.minutes"])
        changes["steps"] = math.ceil(changes["longer"] * recipe["network.steps"])
    longer = replace(job, recipe=recipe | {f"network.{name}": value for name, value in changes.items()})
    shipped = _Trial(system, longer, seen, beats.take(unseen))
    card, model = shipped.export(job), load_model(job.model_path)
    scores = {UNSEEN_PATIENTS: {"records": source.title} | shipped.scores(model)}
    say(f"Accuracy, unseen patients: {scores[UNSEEN_PATIENTS]['accuracy']} %")
    if svdb:
        kinds = np.array([svdb.classes.index(system.aami[name]) for name in card.classes])
        scores[UNSEEN_SVDB] = figures(svdb.labels, kinds[_called(model, system.expand, svdb)], svdb.classes)
        card = replace(card, test_records=(*card.test_records, *np.unique(svdb.records).tolist()))
        say(f"Accuracy, unseen SVDB patients: {scores[UNSEEN_SVDB]['accuracy']} %")
    if changes and not job.quick and set(SIDES) <= set(card.classes):
        blocks, records = block_scores(job.data_dir, partial(_findings, system, model, recipe["data.minutes"]))
        scores |= {UNSEEN_BLOCKS: blocks} if blocks else {}
        card = replace(card, test_records=(*card.test_records, *records))

    scores |= {PUBLISHED: dict(system.published)} if system.published else {}
    for name, split in () if job.quick else system.protocols.items():
        training, test = split(beats, np.random.default_rng(recipe["seed"]))
        if test.any():  # a split by name finds nothing among a user's own records
            scores[name] = _Trial(system, job, beats.take(training), beats.take(test)).scores()
            say(f"Accuracy, {name.replace('_', ' ')}: {scores[name]['accuracy']} %")
    if system.patient_fold and not job.quick:
        scores[PATIENT_FOLDS] = _by_patient(system, job, beats, list(map(system.patient_fold, beats.records.tolist())))
        say(f"Accuracy, patient folds: {scores[PATIENT_FOLDS]['accuracy']} %")
    update_card(job.model_path, scores=scores, test_records=card.test_records)
    say(f"Try it: vigil run RECORD --model {job.model_path}")


def _by_patient(system: BeatSystem, job: Job, beats: Beats, folds: Sequence[int]) -> dict[str, Any]:
    """Every beat, as called by a model that did not meet its patient."""
    called, each = np.zeros_like(beats.labels), []
    for fold in sorted(set(folds)):
        test = np.equal(folds, fold)
        called[test] = _Trial(system, job, beats.take(~test), beats.take(test)).called()
        each.append(accuracy(beats.labels[test], called[test]))
    return {"arithmetic": "float", "folds": each, **figures(beats.labels, called, beats.classes)}


def _findings(
    system: BeatSystem, model: Model, minutes: float, paths: Sequence[Path], lead: int
) -> Iterator[tuple[str, str]]:
    every = Source("", paths, paths, lambda _, at_s: np.zeros(at_s.size, np.int64), lead)
    beats = gather(every, (), system.feed, minutes)
    labels = [model.card.classes[label] for label in _called(model, system.expand, beats)] if len(beats) else []
    return zip(beats.records.tolist(), labels, strict=True)


def _called(model: Model, expand: Expand, beats: Beats) -> Ints:
    def one_by_one(*inputs: Floats32) -> Floats32:
        return np.array([model.run(*example)[0] for example in zip(*inputs, strict=True)])

    return np.asarray(in_blocks(one_by_one, expand, beats).argmax(axis=1))


def _check_shares(recipe: Recipe) -> None:
    if not 0 < recipe["data.validation"] < 1:
        raise InputError(f"data.validation is {recipe['data.validation']}: give a share between 0 and 1")
    if recipe.get("network.dropout", 0) >= 1:
        raise InputError(f"network.dropout is {recipe['network.dropout']}: give a share below 1")
    for name in ("network.balance", "shipped.balance"):
        if recipe.get(name, 0) > 1:
            raise InputError(f"{name} is {recipe[name]}: give a number from 0 to 1")


class _Trial:
    """One split. The system learns the classes that it has enough beats of, and is tested on all."""

    def __init__(self, system: BeatSystem, job: Job, training: Beats, test: Beats) -> None:
        self._system, self._test, recipe = system, test, job.recipe
        self._learned = np.flatnonzero(training.counts() >= FEWEST_OF_A_CLASS)
        if self._learned.size < 2 or not len(test):
            raise InputError(
                f"too few beats: training needs {FEWEST_OF_A_CLASS} each of two of {', '.join(training.classes)}, "
                "and testing needs some too; add records, or raise data.minutes"
            )
        training = training.take(np.isin(training.labels, self._learned))
        classes = tuple(training.classes[label] for label in self._learned)
        training = replace(training, labels=np.searchsorted(self._learned, training.labels), classes=classes)
        self._rng = np.random.default_rng(recipe["seed"])
        held_out = training.held_out(recipe["data.validation"], self._rng)
        self._training, self._validation = training.take(~held_out), training.take(held_out)
        learner = system.learner(job, len(classes))
        checkpoint = learner.checkpoint(job.system, self._training.digest())
        network = learner.fit(learner.batches(self._training), checkpoint, f"Training {job.system}")
        self._trained = learner.finish(network, self._training, self._validation, np.random.default_rng(recipe["seed"]))

    def scores(self, model: Model | None = None) -> dict[str, Any]:
        """Of the int8 `model`, if one is given. The search and the ablations are always judged in float."""
        trained, test = self._trained, self._test
        features = self._features(test)
        before, after = (self._learned[head.predict(features)] for head in (trained.untuned_head, trained.head))
        called = after if model is None else self._learned[_called(model, self._system.expand, test)]
        gain = {"test_accuracy_before": accuracy(test.labels, before), "test_accuracy": accuracy(test.labels, after)}
        scores = {"arithmetic": "int8" if model else "float", **figures(test.labels, called, test.classes)}
        worst = Counter(test.records[called != test.labels].tolist()).most_common(WORST_RECORDS)
        scores["most_errors"] = dict(worst)
        parts = {name: accuracy(test.labels, self._learned[part(test)]) for name, part in trained.ablations.items()}
        return scores | {"search": trained.search | gain} | ({"accuracy_alone": parts} if parts else {})

    def called(self) -> Ints:
        """In float."""
        return np.asarray(self._learned[self._trained.head.predict(self._features(self._test))])

    def export(self, job: Job) -> Card:
        system, classes = self._system, self._training.classes
        calibration = self._training.take(self._training.of_each_class(CALIBRATION_OF_EACH_CLASS, self._rng))
        checked = self._validation.take(self._validation.of_each_class(CHECKED_OF_EACH_CLASS, self._rng))
        card = Card(
            job.system,
            "beat",
            system.inputs,
            classes,
            train_records=tuple(np.unique(self._training.records).tolist()),
            test_records=tuple(np.unique(self._test.records).tolist()),
            settings={"aami": {name: system.aami[name] for name in classes}},
            notes=system.notes,
        )
        return self._trained.export(
            job.model_path,
            stamped(card, job),
            system.expand(*calibration.arrays),
            system.expand(*checked.arrays),
            labels=checked.labels,
            validation_features=self._features(checked),
        )

    def _features(self, beats: Beats) -> Floats32:
        trained = self._trained
        return trained.features(beats) if trained.features else in_blocks(trained.graph, self._system.expand, beats)
