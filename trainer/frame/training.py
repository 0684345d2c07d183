"""Trains a task's folds, and then its model of all the patients."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Bools, Floats32, Ints
from edge.errors import InputError
from edge.models.card import Card
from edge.models.file import update_card
from edge.models.loader import load_model
from trainer.cache import cache_path, fingerprint
from trainer.datasets.records import record_id
from trainer.datasets.splits import deal_patients
from trainer.fitting import Batches, predict
from trainer.frame.examples import Examples, draw, load_group, save_group
from trainer.frame.learner import stamped
from trainer.frame.task import Task, likeliest_allowed
from trainer.fuzzy.choice import selector_and_head
from trainer.output import check_writable
from trainer.progress import say
from trainer.recipe import section
from trainer.scoring.replay import map_records

GROUPS = 5
DRAWN = 3000  # examples to check and to score on
CALIBRATION_EXAMPLES = 600
CHECKED_OF_EACH_CLASS = 500


@dataclass(frozen=True)
class Group:
    records: list[Path]
    folder: Path  # of its examples


@dataclass(frozen=True)
class Fold:
    """One model to train. The one to ship holds nobody out."""

    path: Path
    training: list[Group]
    held_out: list[Group]


def train_task(task: Task) -> list[Fold]:
    """Writes OUT/foldN/NAME.tflite for the first `folds` groups, and OUT/NAME.tflite unless `ship` is false."""
    if "head.kind" in task.recipe:
        selector_and_head(task.recipe)  # a bad setting is refused before the long wait
    groups = deal_groups(task)
    folds = plan_folds(task, groups)
    name = task.card().name
    work = [(fold, task.checkpoint(name, [group.folder.name for group in fold.training])) for fold in folds]
    make_examples(task, groups)
    map_records(partial(_train_fold, task), work, task.job.jobs, "Training")
    return folds


def deal_groups(task: Task) -> list[Group]:
    name, shared = task.examples_name or task.card().name, task.shared_records()
    settings, code = (section(task.recipe, "data"), task.recipe["seed"]), task.examples_code
    groups = []
    for number, records in enumerate(deal_patients(task.records(), GROUPS)):
        key = cache_path(f"{name}-examples", fingerprint([*records, *shared]), settings, number, code=code)
        groups.append(Group(records, key.with_suffix("")))
    return groups


def plan_folds(task: Task, groups: list[Group]) -> list[Fold]:
    count, out = task.recipe["folds"], task.job.model_path
    if count > GROUPS:
        raise InputError(f"the setting folds is {count}: give 0 to {GROUPS}")
    path = out if task.job.out == out else out.with_stem(task.card().name)
    filled = [group for group in groups if group.records]
    folds = [
        Fold(path.parent / f"fold{number}" / path.name, [other for other in filled if other != group], [group])
        for number, group in enumerate(filled[: count * (len(filled) > 1)], 1)
    ]
    if len(folds) < count:
        say(f"The patients fill only {len(folds)} of the {count} folds.")
    folds += [Fold(path, filled, [])] * task.recipe.get("ship", True)
    for fold in folds:
        check_writable(fold.path.parent)
    return folds


def make_examples(task: Task, groups: list[Group]) -> None:
    """For the groups that have none in the cache."""
    wanted = [(number, group) for number, group in enumerate(groups) if group.records and not group.folder.is_dir()]
    map_records(partial(_make_group, task), wanted, task.job.jobs, "Making examples")


def load_examples(groups: Sequence[Group]) -> Examples:
    return Examples([load_group(group.folder) for group in groups])


def _make_group(task: Task, numbered: tuple[int, Group]) -> None:
    number, group = numbered
    save_group(group.folder, task.examples(group.records, np.random.default_rng([task.recipe["seed"], number])))


def _train_fold(task: Task, work: tuple[Fold, Path]) -> None:
    (fold, checkpoint), recipe = work, task.recipe
    card = replace(
        stamped(task.card(), task.job),
        train_records=_ids([*_records(fold.training), *task.shared_records()]),
        test_records=_ids(_records(fold.held_out)),
    )
    examples, rng = load_examples(fold.training), np.random.default_rng(recipe["seed"])
    batches = task.batches(examples)
    inputs, allowed = draw(batches, DRAWN, rng)
    for name, column in zip(card.classes, np.hstack(allowed).T, strict=True):
        if not column.any():
            raise InputError(f"the training records have no example of '{name}': add records that do")

    network = task.fit(batches, checkpoint, f"Training {fold.path}")
    labels = _labels(predict(network, inputs), allowed)
    checked = _of_each_class(labels)
    card = task.finish(network, examples, rng).export(
        fold.path,
        card,
        task.calibration(network, [array[:CALIBRATION_EXAMPLES] for array in inputs]),
        [array[checked] for array in inputs],
        labels=labels[checked],
        softmax_sizes=[part.shape[1] for part in allowed],
    )
    if (held_out := load_examples(fold.held_out)).groups:
        scores = _sensitivities(fold.path, card, task.batches(held_out), rng)
        update_card(fold.path, scores=card.scores | {"sensitivity_on_examples_of_test_records": scores})


def _sensitivities(path: Path, card: Card, batches: Batches, rng: np.random.Generator) -> dict[str, Any]:
    """Of the int8 model, on the examples whose label leaves one class."""
    inputs, allowed = draw(batches, DRAWN, rng)
    model = load_model(path)
    scores = np.array([model.run(*example)[0] for example in zip(*inputs, strict=True)])
    called = np.hstack([np.eye(part.shape[1], dtype=np.bool_)[part.argmax(axis=1)] for part in _split(scores, allowed)])
    sure = np.hstack([part & (part.sum(axis=1, keepdims=True) == 1) for part in allowed])
    columns = zip(card.classes, called.T, sure.T, strict=True)
    return {name: round(float(found[rows].mean()), 4) if rows.any() else None for name, found, rows in columns}


def _labels(logits: Floats32, allowed: list[Bools]) -> Ints:
    """A column for each softmax."""
    return np.column_stack([likeliest_allowed(*pair) for pair in zip(_split(logits, allowed), allowed, strict=True)])


def _split(scores: Floats32, allowed: list[Bools]) -> list[Floats32]:
    return np.split(scores, np.cumsum([part.shape[1] for part in allowed[:-1]], dtype=np.int64), axis=1)


def _of_each_class(labels: Ints) -> Ints:
    rows = [np.flatnonzero(column == label) for column in labels.T for label in range(column.max() + 1)]
    return np.unique(np.concatenate([part[:CHECKED_OF_EACH_CLASS] for part in rows]))


def _records(groups: list[Group]) -> list[Path]:
    return list(chain.from_iterable(group.records for group in groups))


def _ids(records: list[Path]) -> tuple[str, ...]:
    return tuple(sorted(map(record_id, records)))
