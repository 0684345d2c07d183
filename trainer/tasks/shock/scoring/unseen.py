"""Which records may be scored, and by which models."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from edge.errors import InputError
from edge.models.file import read_model_file
from edge.monitor.model_choice import choose_models
from trainer.datasets.records import record_id
from trainer.datasets.splits import patient_of
from trainer.scoring.replay import Options, fold_models

SHOCK_TASKS = ("window", "span", "compressions", "advice")
NEW_PATIENTS = "patients that the models never saw"
OLD_PATIENTS = "patients that the models were TRAINED on"

Judged = dict[Path, tuple[str, ...]]  # each record's models


def unseen_records(paths: Iterable[Path], options: Options) -> Judged:
    """With folds, only a fold judges: a record that none of them was tested on is left out."""
    found = {path: _models_for(record_id(path), options) for path in paths}
    return {
        path: models
        for path, models in found.items()
        if models is not None and patient_of(record_id(path)) not in training_patients(models)
    }


def fairest_records(paths: Iterable[Path], options: Options) -> tuple[Judged, str]:
    """Those that the models never saw, or else all, with the words that say which."""
    paths = list(paths)
    if (unseen := unseen_records(paths, options)) or options.folds_dir:
        return unseen, NEW_PATIENTS
    return dict.fromkeys(paths, options.models), OLD_PATIENTS


@cache
def training_patients(models: tuple[str, ...]) -> set[str]:
    cards = [model.card for task, model in choose_models(models).items() if task in SHOCK_TASKS]
    return {patient_of(name) for card in cards for name in card.train_records}


def _models_for(name: str, options: Options) -> tuple[str, ...] | None:
    if options.folds_dir is None:
        return options.models
    folds = _shock_folds(options.folds_dir)
    for models, tested, _ in folds:
        if name in tested:
            own = {Path(model).name for model in models}
            others = [model for model in fold_models(options.folds_dir).get(name, ()) if Path(model).name not in own]
            return (*models, *others, *options.models)
    is_new_database = all(name.partition("/")[0] not in databases for _, _, databases in folds)
    return (*folds[0][0], *options.models) if is_new_database else None


@cache
def _shock_folds(folds_dir: Path) -> list[tuple[tuple[str, ...], set[str], set[str]]]:
    """Each fold's shock models, the records that all of them left out, and the databases that any has met."""
    folds = []
    for folder in sorted(folds_dir.glob("fold*")):
        cards = {str(path): read_model_file(path)[1] for path in sorted(folder.glob("*.tflite"))}
        cards = {path: card for path, card in cards.items() if card.task in SHOCK_TASKS}
        if cards:
            tested = set.intersection(*(set(card.test_records) for card in cards.values()))
            met = {name.partition("/")[0] for card in cards.values() for name in (*card.train_records, *tested)}
            folds.append((tuple(cards), tested, met))
    if not folds:
        raise InputError(f"{folds_dir} has no folds of shock models: run 'vigil train advice --out {folds_dir}'")
    return folds
