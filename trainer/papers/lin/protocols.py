"""The course of `vigil train ctfnn`: the design, the shipped model, then the paper's protocol."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from edge.arrays import Ints
from edge.errors import InputError
from edge.models.file import update_card
from trainer.datasets.records import record_id
from trainer.papers.beats import annotated_source
from trainer.papers.lin.fragments import CLASSES, Fragments, every_fragment, paper_split
from trainer.papers.lin.learning import learn
from trainer.papers.lin.network import PUBLISHED_SHAPE, Shape, multiplications
from trainer.papers.lin.shipped import shipped_model
from trainer.papers.scores import PAPER_PROTOCOL, PUBLISHED, accuracy, figures
from trainer.progress import say
from trainer.recipe import Job, section
from trainer.search.uniform import uniform_search

WITHOUT_MLII = ("mitdb/102", "mitdb/104")
# Of DS2, but trained on: 202 is the patient of 201, and 231 has the only second-degree block.
ALSO_TRAINED_ON = ("mitdb/202", "mitdb/231")


def train_and_score(job: Job) -> None:
    recipe, source = job.recipe, annotated_source(job.data_dir, {})
    paths = [path for path in source.paths if record_id(path) not in WITHOUT_MLII]
    unseen = [name for name in map(record_id, source.unseen) if name not in ALSO_TRAINED_ON]
    fragments = every_fragment(paths, recipe["data.minutes"])
    seen, new = (fragments.take(np.isin(fragments.records, unseen) == side) for side in (False, True))
    if not len(seen) or not len(new):
        raise InputError("too few fragments of 10 s in any of the 17 classes: add records, or raise data.minutes")
    splits = [paper_split(fragments, np.random.default_rng(recipe["seed"] + n)) for n in range(recipe["data.splits"])]

    # The design sees neither the unseen patients nor the first split's test fragments.
    trials_on, judged_on = (part.take(~np.isin(part.records, unseen)) for part in splits[0][:2])
    shape, design = choose_shape(job, trials_on, judged_on)
    card = shipped_model(job, seen, new, shape)
    published = {"source": "Lin 2024", "accuracy": 97.33, "sensitivity": 97.96, "precision": 96.0, "f1": 96.97}
    scores = card.scores | {PUBLISHED: published, "design": design}
    update_card(job.model_path, scores=scores)

    runs: dict[str, tuple[list[list[Fragments]], Shape, dict[str, Any]]] = {}
    if not job.quick and len(splits[0][2]):
        runs[PAPER_PROTOCOL] = splits, shape, {}
        if recipe["published.train"]:
            runs["published_network"] = (
                splits[:1],
                PUBLISHED_SHAPE,
                {name: recipe[f"published.{name}"] for name in ("steps", "batch")},
            )
    for name, run in runs.items():
        scores[name] = _by_paper(job, *run)
        say(f"Accuracy, {name.replace('_', ' ')}: {scores[name]['accuracy']} %")
        update_card(job.model_path, scores=scores)
    say(f"Try it: vigil run RECORD --model {job.model_path}")


def choose_shape(job: Job, training: Fragments, validation: Fragments) -> tuple[Shape, dict[str, Any]]:
    """By the mean membership that the true class fails to get: accuracy on so few fragments is too coarse.

    Work has a price, or the design would choose the largest of everything.
    """
    recipe, levels = job.recipe, section(job.recipe, "levels")
    factors = [name for name, values in levels.items() if len(values) > 1]
    trials: list[dict[str, Any]] = []

    def shape_at(chosen: Sequence[int] | Ints) -> Shape:
        firsts = {name: values[0] for name, values in levels.items()}
        return firsts | {name: levels[name][level] for name, level in zip(factors, chosen, strict=True)}

    def cost(chosen: Ints) -> float:
        learned = learn(job, training, shape_at(chosen), {"steps": recipe["design.steps"]})
        memberships = learned.memberships(validation)
        missed = 1 - float(memberships[validation.labels[:, None] == learned.classes].sum()) / len(validation)
        missed += recipe["design.price"] * multiplications(shape_at(chosen)) / 1e6
        right = accuracy(validation.labels, learned.classes[memberships.argmax(axis=1)])
        trials.append({"shape": list(shape_at(chosen).values()), "cost": round(missed, 4), "accuracy": right})
        say(f"Trial {len(trials)} of {recipe['design.trials'] + 1}: {right} %")
        return float(missed)

    if not factors or not len(validation):
        return shape_at([0] * len(factors)), {}
    outcome = uniform_search([len(levels[name]) for name in factors], cost, recipe["design.trials"], recipe["seed"])
    report = {"factors": list(levels), "validation_fragments": len(validation), "trials": trials[:-1]}
    return shape_at(outcome.best), report | {"regression": trials[-1] | {"predicted": round(outcome.predicted_cost, 4)}}


def _by_paper(job: Job, splits: list[list[Fragments]], shape: Shape, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The test fragments of all splits, pooled, and each split's accuracy on each of its parts."""
    truths, calls, accuracies = [], [], []
    for split in splits:
        learned = learn(job, split[0], shape, changes)
        parts = zip(("training", "validation", "test"), split, strict=True)
        called = {name: (part.labels, learned.labels(part)) for name, part in parts if part}
        accuracies.append({name: accuracy(*pair) for name, pair in called.items()})
        truths.append(called["test"][0])
        calls.append(called["test"][1])
    pooled = figures(np.concatenate(truths), np.concatenate(calls), CLASSES)
    return {"arithmetic": "float", "splits": accuracies, **pooled}
