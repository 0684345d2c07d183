"""The `ctfnn` that ships: it learns from every database that names a rhythm, and is scored on unseen patients."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edge.models.card import Card
from edge.models.file import update_card
from edge.models.loader import Model, load_model
from edge.monitor.model_choice import FRAGMENT
from trainer.datasets.chapman import chapman_rhythms
from trainer.datasets.cinc import cinc_labels
from trainer.datasets.splits import check_apart, in_unseen_quarter
from trainer.frame.learner import Finished, stamped
from trainer.papers.beats import capped_rows
from trainer.papers.blocks import UNSEEN_BLOCKS, block_scores, chapman_side, evened_rows
from trainer.papers.lin.fragments import CLASSES, Fragments, of_one_rhythm
from trainer.papers.lin.learning import for_export, learn
from trainer.papers.lin.network import Shape
from trainer.papers.scores import UNSEEN_PATIENTS, figures
from trainer.progress import say
from trainer.recipe import Job, section

UNSEEN_CINC = "unseen_cinc2017"
# What a class must reach on unseen patients to count as recognised.
RECOGNISED = {"sensitivity": 70.0, "precision": 50.0}
FEWEST_TO_JUDGE = 10
CHECKED_OF_EACH_CLASS = 60

_CLASS_OF_SIDE = {"LBBB": "left_bundle_block", "RBBB": "right_bundle_block"}
_CLASS_OF_RHYTHM = {
    **_CLASS_OF_SIDE,
    **dict.fromkeys(("N", "sinus", "sinus_bradycardia", "sinus_tachycardia"), "sinus"),
    **dict.fromkeys(("A", "af"), "atrial_fibrillation"),
    "flutter": "atrial_flutter",
    "svt": "supraventricular_tachycardia",
}


def shipped_model(job: Job, seen: Fragments, new: Fragments, shape: Shape) -> Card:
    """`seen` and `new` are of the annotated records. The card has the scores of the int8 file."""
    rng, minutes = np.random.default_rng(job.recipe["seed"]), job.recipe["data.minutes"]
    training, tests = (
        seen.take(capped_rows(seen.records, seen.labels, job.recipe["data.most"], rng)),
        {UNSEEN_PATIENTS: new},
    )
    more, unseen = ({}, {}) if job.quick else _short_records(job.data_dir)
    if more:
        training = training.join(of_one_rhythm(more, minutes))
        blocked = np.isin(training.labels, [CLASSES.index(name) for name in _CLASS_OF_SIDE.values()])
        rows = evened_rows(training.record_of_each(), training.labels, blocked, job.recipe["data.blocked"], rng)
        training = training.take(rows)
    if unseen:
        tests[UNSEEN_CINC] = of_one_rhythm(unseen, minutes)
    tested = tuple(name for test in tests.values() for name in test.record_ids())
    check_apart(training.record_ids(), tested)

    card = _export(job, training, shape, rng)
    model, classes = load_model(job.model_path), np.array([CLASSES.index(name) for name in card.classes])
    scores: dict[str, Any] = {}
    for name, overlapping in tests.items():
        test = overlapping.apart()
        called = classes[[model.run(signal)[0].argmax() for signal in test.signals()]]
        scores[name] = {"arithmetic": "int8", **figures(test.labels, called, CLASSES)}
        say(f"Accuracy, {name.replace('_', ' ')}: {scores[name]['accuracy']} %")
    if not job.quick:
        blocks, records = block_scores(job.data_dir, partial(_findings, model, minutes))
        scores |= {UNSEEN_BLOCKS: blocks} if blocks else {}
        tested += tuple(records)
    scores["on_new_patients"] = verdicts = recognition(scores[UNSEEN_PATIENTS]["classes"], card.classes)
    doubted = ", ".join(name for name, verdict in verdicts.items() if verdict != "recognised") or "none"
    notes = f"For comparing methods: no class raises an alarm. Not shown to be recognised on new patients: {doubted}."
    return update_card(job.model_path, scores=scores, notes=notes, test_records=tested)


def recognition(by_class: dict[str, Any], classes: Sequence[str]) -> dict[str, str]:
    """`by_class` is from `figures`, on unseen patients."""

    def verdict(name: str) -> str:
        if name not in by_class or sum(by_class[name]["called"].values()) < FEWEST_TO_JUDGE:
            return "untested"
        return (
            "recognised" if all(by_class[name][key] >= least for key, least in RECOGNISED.items()) else "not recognised"
        )

    return {name: verdict(name) for name in classes}


def _findings(model: Model, minutes: float, paths: Sequence[Path], lead: int) -> Iterator[tuple[str, str]]:
    fragments = of_one_rhythm(dict.fromkeys(paths, CLASSES[0]), minutes, lead).apart()
    sides = {name: side for side, name in _CLASS_OF_SIDE.items()}
    for record, signal in zip(fragments.record_of_each().tolist(), fragments.signals(), strict=True):
        label = model.card.classes[model.run(signal)[0].argmax()]
        yield record, sides.get(label, label)


def _short_records(data_dir: Path) -> tuple[dict[Path, str], dict[Path, str]]:
    """The class of each record of CinC 2017 and Chapman to learn from, and of the quarter of CinC that is kept back.

    A block outranks the rhythm, since too few patients have one in sinus rhythm.
    """
    cinc, chapman = cinc_labels(data_dir, required=False), chapman_rhythms(data_dir)
    rhythms = cinc | {path: side or chapman[path] for path, side in chapman_side(data_dir, unseen=False).items()}
    known = {path: _CLASS_OF_RHYTHM[rhythm] for path, rhythm in rhythms.items() if rhythm in _CLASS_OF_RHYTHM}
    unseen = {path: name for path, name in known.items() if path in cinc and in_unseen_quarter(path.name)}
    return {path: name for path, name in known.items() if path not in unseen}, unseen


def _export(job: Job, training: Fragments, shape: Shape, rng: np.random.Generator) -> Card:
    """Some classes have one patient, who cannot be spared, so int8 is checked against float on training fragments."""
    learned = learn(job, training, shape, section(job.recipe, "shipped"))
    classes = tuple(CLASSES[label] for label in learned.classes)
    names = [f"feature {index}" for index in range(shape["filters3"])]
    settings = {"shape": dict(shape)}
    card = stamped(Card(job.system, "rhythm", FRAGMENT, classes, training.record_ids(), settings=settings), job)
    rows = [rng.permutation(np.flatnonzero(training.labels == label)) for label in learned.classes]
    calibration = training.take(np.concatenate([part[-CHECKED_OF_EACH_CLASS // 3 :] for part in rows]))
    checked = training.take(np.concatenate([part[:CHECKED_OF_EACH_CLASS] for part in rows]))
    finished = Finished(for_export(learned.network), head=learned.head, feature_names=names)
    labels = np.searchsorted(learned.classes, checked.labels)
    return finished.export(job.model_path, card, [calibration.signals()], [checked.signals()], labels=labels)
