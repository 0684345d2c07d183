"""Which model serves each task, and whether the monitor can feed it."""

from collections.abc import Iterable
from os import PathLike, fspath
from pkgutil import resolve_name
from typing import cast

from edge.beats.feeds import Feed
from edge.beats.view import FEATURES, WAVES_SHAPE
from edge.errors import InputError
from edge.models.card import Card, Input
from edge.models.loader import Model, load_model
from edge.rhythm import af, af_view
from edge.shock.cycles import CYCLES_SIZE
from edge.shock.evidence import Evidence
from edge.shock.pwv import IMAGE_SHAPE
from edge.shock.rules import CONCLUSIONS
from edge.shock.span import HISTORY_SAMPLES, SITUATIONS, SPAN_CLASSES, SPAN_SAMPLES

DEFAULT_MODELS = {
    "window": "pwv",
    "span": "span",
    "compressions": "compressions",
    "advice": "advice",
    "beat": "beats",
    "af": "af",
}
AAMI_CLASSES = ("N", "S", "V", "F", "Q")

AF_VIEW = (
    Input("af_beats", 1, af_view.BEATS_SHAPE),
    Input("af_waves", 1, af_view.WAVES_SHAPE),
    Input("af_summary", 1, af_view.SUMMARY_SHAPE),
)

# A transform's version changes whenever a model trained on the old one would be misled by the new.
CONTRACTS = {
    "window": ((Input("pwv", 1, IMAGE_SHAPE),), ("normal", "other", "vt", "vf")),
    "span": ((Input("span", 2, (SPAN_SAMPLES,)),), SPAN_CLASSES),
    "af": (AF_VIEW, af.CLASSES),
    "compressions": ((Input("history", 2, (HISTORY_SAMPLES,)), Input("cycles", 1, (CYCLES_SIZE,))), SITUATIONS),
    "advice": ((Input("evidence", 2, (len(Evidence._fields),)),), tuple(CONCLUSIONS)),
}
BEAT_VIEW = (Input("beat_waves", 2, WAVES_SHAPE), Input("beat_features", 2, (len(FEATURES),)))
THREE_SCALES = (Input("beat_intervals", 1, (8,)), Input("scaled_beat", 1, (104,)), Input("scaled_strip", 1, (312,)))
BEAT_IMAGE = (Input("beat_image", 1, (128, 128)),)
CHRISTOV_BEAT_IMAGE = (Input("christov_beat_image", 1, (128, 128)),)
POLAR_VIEW = (Input("polar_image", 1, (128, 128, 2)), Input("polar_intervals", 1, (7,)))
FRAGMENT = (Input("fragment", 1, (3600,)),)

# Models of these tasks may have any classes. A card's inputs choose its feed, which is imported only if it is used.
FEEDS: dict[str, dict[tuple[Input, ...], str]] = {
    "beat": {
        BEAT_VIEW: "edge.beats.feeds:BeatViewFeed",
        THREE_SCALES: "edge.papers.wang.feed:ScalesFeed",
        BEAT_IMAGE: "edge.papers.kumar.feeds:ImageFeed",
        CHRISTOV_BEAT_IMAGE: "edge.papers.kumar.feeds:ChristovImageFeed",
        POLAR_VIEW: "edge.papers.davani.feed:PolarFeed",
    },
    "rhythm": {FRAGMENT: "edge.papers.lin:FragmentFeed"},
}

_CURE = "train it again with this version of Vigil, or upgrade Vigil"


def choose_models(requested: Iterable[str | PathLike[str]]) -> dict[str, Model]:
    """The defaults, each replaced by a requested model of the same task."""
    chosen: dict[str, Model] = {}
    for name in (fspath(path) for path in requested):
        model = load_model(name)
        _check_contract(name, model.card)
        if chosen.setdefault(model.card.task, model) is not model:
            raise InputError(f"{name} is the second model for the task '{model.card.task}': give one for each task")
    return {task: chosen.get(task) or load_model(name) for task, name in DEFAULT_MODELS.items()} | chosen


def start_feed(card: Card) -> Feed:
    return cast(Feed, resolve_name(FEEDS[card.task][card.inputs])())


def aami_classes(card: Card) -> dict[str, str]:
    """The AAMI class of each class of a beat model: by the card's setting `aami`, or else its own name."""
    given = card.settings.get("aami", {})
    mapping = {name: given.get(name, name) if isinstance(given, dict) else None for name in card.classes}
    for name, aami in mapping.items():
        if aami not in AAMI_CLASSES:
            raise InputError(f"the model {card.name} does not say which AAMI class its '{name}' is: {_CURE}")
    return cast(dict[str, str], mapping)


def _check_contract(name: str, card: Card) -> None:
    if card.task not in CONTRACTS.keys() | FEEDS.keys():
        raise InputError(f"the model {name} is for the task '{card.task}', which this monitor does not have: {_CURE}")
    inputs, classes = CONTRACTS.get(card.task, (None, card.classes))
    if card.inputs != inputs and card.inputs not in FEEDS.get(card.task, ()):
        command = " ".join(card.command.split())[:200] or f"vigil train {card.name} --data DIR"
        cure = f"train it again with '{command}', or upgrade Vigil if the model is newer"
        raise InputError(f"the model {name} wants an input that this monitor does not make: {cure}")
    if set(card.classes) != set(classes):
        raise InputError(f"the model {name} must have the classes {', '.join(classes)}: {_CURE}")
    if card.task == "beat":
        aami_classes(card)
