"""A network, its batches and its head, and the steps that make a model file of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from edge.arrays import Floats, Floats32, Ints
from edge.models.card import Card
from trainer.cache import cache_path
from trainer.export.tflite import Graph, export_model
from trainer.fitting import Batches, Schedule, fit
from trainer.progress import say
from trainer.recipe import Job, section

Held = TypeVar("Held")  # how a learner's examples are held


class Learner(ABC, Generic[Held]):
    """Reads the recipe's `seed` and its table `network`, and is fitted again when either changes.

    That table has `steps` and `learning_rate`, and may have the other fields of `Schedule`.
    """

    # Source files and folders, as `trainer.cache` takes them. After a change in one, the network is fitted again.
    network_code: tuple[str, ...]

    def __init__(self, job: Job) -> None:
        self.job, self.recipe, self.data_dir = job, job.recipe, job.data_dir

    @abstractmethod
    def network(self) -> Any:
        """A new Keras model. It gives logits, or a list of them whose classes follow one another in the card."""

    @abstractmethod
    def batches(self, examples: Held) -> Batches:
        """Draws and augments."""

    def checkpoint(self, name: str, *made_from: object) -> Path:
        """`made_from` must tell one set of examples from another."""
        settings, code = section(self.recipe, "network"), ("trainer/fitting.py", "trainer/muon.py", *self.network_code)
        return cache_path(f"{name}-network", made_from, settings, self.recipe["seed"], code=code)

    def fit(self, batches: Batches, checkpoint: Path, title: str) -> Any:
        known = {field.name for field in fields(Schedule)}
        settings = {name: value for name, value in section(self.recipe, "network").items() if name in known}
        return fit(self.network, batches, Schedule(**settings), self.recipe["seed"], checkpoint, title)


@dataclass(frozen=True)
class Finished:
    """What is exported. With a fuzzy `head`, `graph` gives its features; without, the scores."""

    graph: Graph
    selector: Any = None
    head: Any = None
    feature_names: Sequence[str] | None = None

    def export(
        self, path: Path, card: Card, calibration: Sequence[Floats32], checked: Sequence[Floats32], **check: Any
    ) -> Card:
        """`check` is the `labels` of the checked examples, and whatever else `export_model` is to know of them."""
        if self.feature_names:
            card = replace(card, rules=tuple(self.head.describe_rules(self.feature_names, card.classes)))
        card = export_model(
            path, card, self.graph, self.selector, self.head, calibration=calibration, validation=checked, **check
        )
        agreed = card.int8_against_float["same_label"]
        say(f"Wrote {path} ({card.size_bytes // 1000} kB); int8 agrees with float on {agreed:.1%} of checks.")
        return card


def stamped(card: Card, job: Job) -> Card:
    """With the command and the recipe that made the model."""
    return replace(card, command=job.command, settings=card.settings | {"recipe": job.recipe})


def weighted_rows(weights: Floats | Floats32) -> Callable[[int, np.random.Generator], Ints]:
    """Draws so many rows, each as often as its weight asks."""
    cumulative = np.cumsum(weights, dtype=np.float64)
    return lambda count, rng: np.searchsorted(cumulative[:-1], cumulative[-1] * rng.random(count), side="right")
