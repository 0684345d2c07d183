"""`vigil train beats`: the default beat model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Bools, Floats, Floats32, Ints
from edge.errors import InputError
from edge.models.card import Card
from edge.monitor.model_choice import BEAT_VIEW
from trainer.cache import Arrays, cache_path, fingerprint, load_or_make
from trainer.cross_validation import GROUPS, models_to_train
from trainer.datasets.leads import recorded_noise
from trainer.datasets.records import record_id
from trainer.datasets.splits import deal_records, records_in
from trainer.export.tflite import export_model
from trainer.fitting import Schedule, fit
from trainer.fuzzy.anfis import AnfisClassifier
from trainer.progress import progress, say
from trainer.recipe import Job, Recipe, section
from trainer.tasks.beats.examples import Examples, collages, examples_of, varied_clips
from trainer.tasks.beats.network import HEAD_FEATURES, beat_network, head_inputs
from trainer.tasks.beats.sources import (
    CLASSES,
    annotated_source,
    beat_records,
    short_records,
    short_source,
    tachycardia_sources,
)

CHECKED_OF_EACH_CLASS = 500
_SIGNS = np.array([1, 1, 1, -1], dtype=np.float32)  # a biphasic QRS has no clear polarity
_BITS = 1 << np.arange(len(CLASSES))
_SHORT_POOLS = 40  # short records are too short to count as a patient each


def train(job: Job) -> None:
    examples, groups, key = all_examples(job.data_dir, job.recipe)
    for path, held_out in models_to_train(job, groups):
        chances = partial(_chances, examples, held_out, job.recipe["network.collage_share"])
        network = train_network(examples, chances(_shares(job.recipe, "network")), job.recipe, [key, sorted(held_out)])
        card = Card(
            "beats",
            "beat",
            BEAT_VIEW,
            CLASSES,
            train_records=tuple(sorted(set().union(*groups) - held_out)),
            test_records=tuple(sorted(held_out)),
            command=job.command,
            settings={"recipe": job.recipe},
            notes="Q is a false detection. Fusion beats are called N or V, and paced beats N or Q.",
        )
        card = export(path, card, network, examples, chances(_shares(job.recipe, "head")), job.recipe)
        agreed = card.int8_against_float["same_label"]
        say(f"Wrote {path} ({card.size_bytes // 1000} kB); int8 agrees with float on {agreed:.1%} of checks.")


def all_examples(data_dir: Path, recipe: Recipe) -> tuple[Examples, list[set[str]], str]:
    """Also gives the groups of records that they were made from, and a key that changes with them."""
    counts, annotated, runs = section(recipe, "data"), beat_records(data_dir), records_in(data_dir, "vfdb")
    short = dict(list(short_records(data_dir).items())[: counts["short"]])
    paths = [*annotated, *runs, *short]
    groups = deal_records(map(record_id, paths), GROUPS)

    def of_group(number: int) -> Iterator[Examples]:
        rng = np.random.default_rng([recipe["seed"], number])
        mine = {path for path in paths if record_id(path) in groups[number]}
        noises = list(chain.from_iterable(recorded_noise(data_dir).values()))
        sources = [annotated_source(path) for path in annotated if path in mine]
        tachycardias = tachycardia_sources(path for path in runs if path in mine)
        for source in sources:
            for mv in source.leads_mv:
                yield examples_of(replace(source, leads_mv=[mv[: round(60 * counts["minutes"] * source.fs)]]))
        for clip in chain(
            varied_clips(sources, noises, counts["varied"] * bool(sources), rng),
            collages(sources, noises, counts["collages"], rng),
            varied_clips(tachycardias, noises, counts["tachycardias"] * bool(tachycardias), rng),
            (short_source(path, label, rng) for path, label in short.items() if path in mine),
        ):
            yield examples_of(clip).thinned(rng)

    def arrays_of(number: int) -> Arrays:
        return vars(Examples.join(of_group(number)))

    made_from = fingerprint([*annotated, *runs, *records_in(data_dir, "nstdb")]), sorted(map(record_id, short)), counts
    keys, parts = [], []
    for number in progress([number for number in range(GROUPS) if groups[number]], "Making examples"):
        keys.append(cache_path("beats", *made_from, recipe["seed"], number, code=["edge", "trainer"]))
        parts.append(Examples(**load_or_make(keys[-1], partial(arrays_of, number))))
    return Examples.join(parts), groups, keys[0].stem


def train_network(examples: Examples, chances: Floats, recipe: Recipe, made_from: object) -> Any:
    settings, allowed, cumulative = section(recipe, "network"), _allowed(examples), np.cumsum(chances)

    def batch(rng: np.random.Generator) -> tuple[list[Floats32], Bools]:
        rows = np.searchsorted(cumulative, cumulative[-1] * rng.random(settings["batch"]), side="right")
        waves, features = examples.inputs(rows)
        waves *= rng.choice(_SIGNS, (len(rows), 1, 1))
        return [waves, features + 0.04 * rng.standard_normal(features.shape, np.float32)], allowed[rows]

    checkpoint = cache_path("beats-network", made_from, settings, recipe["seed"], code=["trainer"])
    schedule = Schedule(settings["steps"], settings["learning_rate"], weight_decay=0.05)
    return fit(beat_network, batch, schedule, recipe["seed"], checkpoint, "Training beats")


def export(path: Path, card: Card, network: Any, examples: Examples, chances: Floats, recipe: Recipe) -> Card:
    rng = np.random.default_rng(recipe["seed"])
    rows = rng.choice(examples.labels.size, int(recipe["head.examples"]), p=chances)
    forward = partial(head_inputs, network)
    values = np.asarray(forward(*examples.inputs(rows)))
    # A head needs one class for each beat: the network's choice among those that the annotations allow.
    labels = np.where(_allowed(examples)[rows], values[:, : len(CLASSES)], -1).argmax(axis=1)
    head = AnfisClassifier(n_rules=recipe["head.rules"], gain=4.0, random_state=recipe["seed"]).fit(values, labels)
    checked = np.concatenate(
        [np.flatnonzero(labels == label)[-CHECKED_OF_EACH_CLASS:] for label in range(len(CLASSES))]
    )
    return export_model(
        path,
        replace(card, rules=tuple(head.describe_rules(HEAD_FEATURES, CLASSES))),
        forward,
        head=head,
        calibration=examples.inputs(rows[:600]),
        validation=examples.inputs(rows[checked]),
        labels=labels[checked],
    )


def _shares(recipe: Recipe, table: str) -> Floats:
    shares = np.array([recipe[f"{table}.shares.{name}"] for name in CLASSES])
    if not shares.all():
        raise InputError(f"a share of 0 would leave out that class: give each of {table}.shares more")
    return shares


def _allowed(examples: Examples) -> Bools:
    allowed: Bools = examples.labels[:, None] & _BITS > 0
    return allowed


def _chances(examples: Examples, held_out: set[str], collage_share: float, shares: Floats) -> Floats:
    """Of drawing each example. Within a class, a patient with a hundred times the beats counts ten times as much."""
    classes: Ints = _allowed(examples).argmax(axis=1)
    names, name_of, sizes = np.unique(examples.sources, return_inverse=True, return_counts=True)
    seen = np.array([name.removesuffix(" varied").removesuffix(" collage") not in held_out for name in names])[name_of]
    counts = np.bincount(classes[seen], minlength=len(CLASSES))
    if not counts.all():
        missing = CLASSES[counts.argmin()]
        raise InputError(f"the records give no example of class {missing}: add records, or raise data.varied")
    numbers = np.arange(names.size)
    groups = np.where(sizes < 100, numbers % _SHORT_POOLS, _SHORT_POOLS + numbers)[name_of] * len(CLASSES) + classes
    weights = seen * np.bincount(groups)[groups] ** -0.5
    made_up = np.char.endswith(names, " collage")[name_of]
    kinds = 2 * classes + made_up
    weights *= (
        np.where(made_up, collage_share, 1 - collage_share) / np.maximum(np.bincount(kinds, weights), 1e-9)[kinds]
    )
    chances: Floats = weights * (shares / shares.sum() / np.bincount(classes, weights))[classes]
    return chances
