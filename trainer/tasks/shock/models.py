"""Trains one of the networks behind the shock advice, with its fuzzy head if it has one, into one int8 file."""

from collections.abc import Callable, Set
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Floats32, Ints
from edge.models.card import Card
from edge.monitor.model_choice import CONTRACTS
from trainer.cache import cache_path
from trainer.datasets.records import record_id
from trainer.datasets.splits import patient_of, records_in
from trainer.export.tflite import export_model
from trainer.fitting import Schedule, fit, predict
from trainer.fuzzy.choice import selector_and_head
from trainer.progress import say
from trainer.recipe import Job, Recipe, section
from trainer.tasks.shock.data.examples import Examples, load_examples
from trainer.tasks.shock.data.folds import deal_patients
from trainer.tasks.shock.data.leads import OTHER_SETS, annotated_records
from trainer.tasks.shock.data.views import HISTORY, SPAN, WINDOW, View, ViewSet
from trainer.tasks.shock.networks import compressions_network, span_network, window_network
from trainer.tf import keras

VALIDATION_FOLDS = 12  # a model trained alone leaves one annotated patient in this many out, to check int8 on
CALIBRATION_EXAMPLES = 400
CHECKED_OF_EACH_CLASS = 500
_BLOCK = 1024  # images at a time, to bound memory


@dataclass(frozen=True)
class System:
    name: str
    view: View
    build: Callable[[], Any]


PWV = System("pwv", WINDOW, window_network)
LONG_VIEW = System("span", SPAN, span_network)
COMPRESSIONS = System("compressions", HISTORY, compressions_network)


def train_alone(system: System, job: Job) -> None:
    if "head.kind" in job.recipe:
        selector_and_head(job.recipe)  # a bad setting is refused before the long wait
    folds = [fold for fold in deal_patients(job.data_dir, VALIDATION_FOLDS) if fold]
    held_out = folds[max(len(folds) - 2, 1)] if len(folds) > 1 else set()
    card = train_model(system, job.recipe, job.data_dir, held_out, job.model_path, job.command)
    agreed = card.int8_against_float["same_label"]
    say(f"Wrote {job.model_path} ({card.size_bytes // 1000} kB); int8 agrees with float on {agreed:.1%} of checks.")
    say(f"Try it: vigil run RECORD --model {job.model_path}")


def records_of(patients: Set[str], data_dir: Path) -> tuple[str, ...]:
    names = map(record_id, [*annotated_records(data_dir), *records_in(data_dir, *OTHER_SETS)])
    return tuple(name for name in names if patient_of(name) in patients)


def train_network(system: System, recipe: Recipe, examples: Examples, held_out: Set[str], title: str) -> Any:
    """From its checkpoint, where there is one: a sweep of selectors and heads trains the network once."""
    training = ViewSet(examples, system.view, held_out, inside=False)
    training.check_classes(CONTRACTS[system.view.task][1])
    settings, seed = section(recipe, "network"), recipe["seed"]
    checkpoint = cache_path(system.name, examples.key, sorted(held_out), settings, seed, code=["trainer/tasks/shock"])
    schedule = Schedule(settings["steps"], settings["learning_rate"], wrong_labels=settings["wrong_labels"])
    return fit(system.build, lambda rng: training.batch(settings["batch"], rng), schedule, seed, checkpoint, title)


def train_model(system: System, recipe: Recipe, data_dir: Path, held_out: Set[str], path: Path, command: str) -> Card:
    """Learns from every patient but those `held_out`, on whom int8 is checked."""
    examples = load_examples(data_dir, recipe, system.view.cut)
    training, validation = (ViewSet(examples, system.view, held_out, inside=inside) for inside in (False, True))
    network = train_network(system, recipe, examples, held_out, f"Training {path}")
    rng = np.random.default_rng(recipe["seed"])
    chosen = rng.permutation(len(training))
    checked_on = validation if len(validation) else training
    checked, truth = checked_on.sure_examples(CHECKED_OF_EACH_CLASS, rng)
    checked_inputs = checked_on.inputs(checked)

    selector = head = checked_values = None
    if "head.kind" in recipe:
        body = keras.Model(network.input, network.get_layer("features").output)
        taught = np.concatenate([chosen[: recipe["head.examples"]], training.sure_examples(10, rng)[0]])
        values, labels = features_and_labels(network, training, taught)
        selector, head = selector_and_head(recipe)
        head.fit(selector.fit_transform(values, labels), labels)
        checked_values = predict(body, checked_inputs)
        found = head.predict(selector.transform(checked_values))
    else:
        body = keras.Model(network.input, keras.layers.Softmax()(network.output))
        found = predict(body, checked_inputs).argmax(axis=1)

    inputs, classes = CONTRACTS[system.view.task]
    sensitivity = {classes[label]: round(float(np.mean(found[truth == label] == label)), 4) for label in set(truth)}
    card = Card(
        system.name,
        system.view.task,
        inputs,
        classes,
        train_records=tuple(training.records),
        test_records=records_of(held_out, data_dir),
        scores={"sensitivity_on_augmented_views_of_test_records": sensitivity} if len(validation) else {},
        command=command,
        settings={"recipe": recipe},
    )
    return export_model(
        path,
        card,
        body,
        selector,
        head,
        calibration=training.inputs(chosen[:CALIBRATION_EXAMPLES]),
        validation=checked_inputs,
        labels=truth,
        validation_features=checked_values,
    )


def features_and_labels(network: Any, views: ViewSet, indices: Ints) -> tuple[Floats32, Ints]:
    """A head needs one class for each view: the network's choice among those that the annotations allow."""
    features = keras.Model(network.input, network.get_layer("features").output)
    blocks = np.array_split(indices, len(indices) // _BLOCK + 1)
    values = np.concatenate([predict(features, views.inputs(block)) for block in blocks])
    logits = np.asarray(network.layers[-1](values))
    return values, np.where(views.allowed[indices], logits, -np.inf).argmax(axis=1)
