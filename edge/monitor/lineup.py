"""Which model serves each task, and whether the monitor can feed it."""

from collections.abc import Iterable
from os import PathLike, fspath

from edge.dsp.pwv import IMAGE_SHAPE
from edge.dsp.span import SPAN_SAMPLES
from edge.errors import InputError
from edge.models.card import Input
from edge.models.loader import Model, load_model

DEFAULT_MODELS = {"window": "pwv", "span": "span"}

# A transform's version changes whenever a model trained on the old one would be misled by the new.
CONTRACTS = {
    "window": ((Input("pwv", 1, IMAGE_SHAPE),), ("normal", "other", "vt", "vf")),
    "span": ((Input("span", 1, (SPAN_SAMPLES,)),), ("organised", "vt", "vf", "noise")),
}


def choose_models(requested: Iterable[str | PathLike[str]]) -> dict[str, Model]:
    """The defaults, each replaced by a requested model of the same task."""
    chosen: dict[str, Model] = {}
    for name in map(fspath, requested):
        model = load_model(name)
        _check_contract(name, model)
        if chosen.setdefault(model.card.task, model) is not model:
            raise InputError(f"{name} is the second model for the task '{model.card.task}': give one for each task")
    return {task: chosen.pop(task, None) or load_model(name) for task, name in DEFAULT_MODELS.items()} | chosen


def _check_contract(name: str, model: Model) -> None:
    card = model.card
    cure = "train it again with this version of Vigil, or upgrade Vigil"
    if card.task not in CONTRACTS:
        raise InputError(f"the model {name} is for the task '{card.task}', which this monitor does not have: {cure}")
    inputs, classes = CONTRACTS[card.task]
    if tuple(card.inputs) != inputs:
        raise InputError(f"the model {name} wants an input that this monitor does not make: {cure}")
    if set(card.classes) != set(classes):
        raise InputError(f"the model {name} must have the classes {', '.join(classes)}: {cure}")
