"""One split of the study: a network, and every head on its features. Each stage is cached."""

import hashlib
import json
import tempfile
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Bools, Floats32, Ints
from edge.models.card import Card
from edge.models.loader import Model, load_model
from edge.monitor.model_choice import CONTRACTS
from trainer.cache import Arrays, cache_path, cached_arrays
from trainer.export.agreement import Tolerance
from trainer.fuzzy.choice import selector_and_head
from trainer.papers.mjahad.costs import relative_times
from trainer.papers.mjahad.measures import Answers
from trainer.papers.mjahad.plan import Plan
from trainer.papers.mjahad.sample import CLASSES, Sample, Split
from trainer.papers.mjahad.variants import SOFTMAX
from trainer.papers.mjahad.windows import LEARNING_CODE
from trainer.progress import progress
from trainer.recipe import Recipe, load_recipe, section
from trainer.tasks.shock.data.views import window_images

_CODE = (*LEARNING_CODE, "trainer/papers/mjahad/trial.py")
_BLOCK = 1024  # images at a time, to bound memory
_CALIBRATION_WINDOWS = 300
_RAREST_CLASS_WINDOWS = 10
# The study reports what int8 costs, where `vigil train` would refuse the model.
_ANY_LOSS = Tolerance(1.0, 1.0, 1.0)


class Trial:
    def __init__(self, sample: Sample, split: Split, plan: Plan) -> None:
        self.split = split
        self._sample, self._plan = sample, plan
        parts = sample.windows_mv, sample.allowed, split.train
        digests = [hashlib.sha256(part.tobytes()).hexdigest() for part in parts]
        self._key = digests, plan.steps, plan.batch, plan.learning_rate, plan.seed
        self._selectors: dict[str, Any] = {}

    def softmax_labels(self) -> Ints:
        labels: Ints = self._outputs["test_logits"].argmax(axis=1)
        return labels

    def training_answers(self) -> Answers:
        """The softmax on windows that it learned from: this tells too little training from poor generalisation."""
        return Answers(self._head_windows, self._outputs["head_logits"].argmax(axis=1))

    def head_labels(self, settings: Recipe) -> tuple[Ints, Ints]:
        """The float head's label for each test window, and how many of its rules speak for each class."""

        def compute() -> Arrays:
            selector, head = self._fit(settings)
            labels = head.predict(selector.transform(self._outputs["test_features"]))
            return {"labels": labels, "rules": np.bincount(head.rule_classes(), minlength=len(CLASSES))}

        saved = self._cached("head", compute, settings)
        return saved["labels"], saved["rules"]

    def int8_labels(self, settings: Recipe) -> Ints:
        def compute() -> Arrays:
            model = self._export(settings)
            images = (image for block in _blocks(self.split.test) for image in self._images(block))
            return {"labels": np.array([model.run(image)[0].argmax() for image in images])}

        labels: Ints = self._cached("int8", compute, settings)["labels"]
        return labels

    def costs(self, variants: dict[str, Recipe]) -> dict[str, tuple[float, float]]:
        """Each int8 file's size in bytes, and its time for one call over that of the network with its own softmax."""

        def compute() -> Arrays:
            models = [self._export(settings) for settings in progress([None, *variants.values()], "Exporting")]
            return {"sizes": [model.card.size_bytes for model in models], "times": relative_times(models)}

        saved = self._cached("costs", compute, variants)
        return dict(zip([SOFTMAX, *variants], zip(saved["sizes"], saved["times"], strict=True), strict=True))

    def _export(self, settings: Recipe | None) -> Model:
        """The int8 model with this selector and head, or with the network's own softmax."""
        from trainer.export.tflite import export_model
        from trainer.tf import tf

        network = self._network  # now: inside a traced function, its checkpoint would not be restored

        def softmax(image: Any) -> Any:
            return tf.nn.softmax(network(image, training=False))

        parts = (softmax, None, None) if settings is None else (self._extractor, *self._fit(settings))
        inputs = self._images(self._head_windows[:_CALIBRATION_WINDOWS])
        labels = self._head_labels[:_CALIBRATION_WINDOWS]
        each_class = np.concatenate([np.flatnonzero(labels == label)[:1] for label in range(len(CLASSES))])
        checks = {"validation": inputs[each_class], "labels": labels[each_class]}
        with tempfile.TemporaryDirectory() as folder:
            path, card = Path(folder) / "study.tflite", Card("study", "window", *CONTRACTS["window"])
            export_model(path, card, *parts, calibration=inputs, tolerance=_ANY_LOSS, **checks)
            return load_model(path)

    def _fit(self, settings: Recipe) -> tuple[Any, Any]:
        recipe = load_recipe("pwv", overrides=settings | {"seed": self._plan.seed})
        selector, head = selector_and_head(recipe)
        features, name = self._outputs["head_features"], json.dumps(section(recipe, "selector"))
        if name not in self._selectors:
            self._selectors[name] = selector.fit(features, self._head_labels)
        return self._selectors[name], head.fit(self._selectors[name].transform(features), self._head_labels)

    @cached_property
    def _head_windows(self) -> Ints:
        """Some of every class, however rare, then a random draw of the training side."""
        order = np.random.default_rng(self._plan.seed).permutation(self.split.train)
        rare = [order[column][:_RAREST_CLASS_WINDOWS] for column in self._sample.sure[order].T]
        return np.concatenate([*rare, order[: self._plan.head_examples]])

    @cached_property
    def _head_labels(self) -> Ints:
        """A head needs one class for each window: the network's choice among those that the annotations allow."""
        allowed = self._sample.allowed[self._head_windows]
        labels: Ints = np.where(allowed, self._outputs["head_logits"], -np.inf).argmax(axis=1)
        return labels

    @cached_property
    def _outputs(self) -> Arrays:
        def compute() -> Arrays:
            from trainer.fitting import predict

            outputs = {}
            for side, windows in (("head", self._head_windows), ("test", self.split.test)):
                features = np.concatenate([predict(self._extractor, self._images(part)) for part in _blocks(windows)])
                outputs[f"{side}_features"] = features
                outputs[f"{side}_logits"] = np.asarray(self._network.layers[-1](features))
            return outputs

        return self._cached("features", compute)

    @cached_property
    def _extractor(self) -> Any:
        from trainer.tf import keras

        return keras.Model(self._network.input, self._network.get_layer("features").output)

    @cached_property
    def _network(self) -> Any:
        checkpoint = cache_path("study-network", self._key, code=_CODE)
        return _train_network(self._sample, self.split, self._plan, checkpoint)

    def _images(self, windows: Ints) -> Floats32:
        return window_images(self._sample.windows_mv[windows])

    def _cached(self, kind: str, compute: Callable[[], Arrays], *made_from: object) -> Arrays:
        key = self._key, self._plan.head_examples, load_recipe("pwv"), made_from
        return cached_arrays(f"study-{kind}", compute, key, code=_CODE)


def _train_network(sample: Sample, split: Split, plan: Plan, checkpoint: Path) -> Any:
    from trainer.fitting import Schedule, fit
    from trainer.tasks.shock.networks import window_network

    # Half of each batch is VT or VF, which the study is about and which are the hardest to tell apart.
    shockable = sample.shockable[split.train]
    kinds = split.train[shockable], split.train[~shockable]

    def batch(rng: np.random.Generator) -> tuple[Floats32, Bools]:
        windows = np.concatenate([rng.choice(kind, plan.batch // 2) for kind in kinds])
        return window_images(sample.windows_mv[windows]), sample.allowed[windows]

    schedule = Schedule(plan.steps, plan.learning_rate)
    return fit(window_network, batch, schedule, plan.seed, checkpoint, f"Training {split.title}")


def _blocks(windows: Ints) -> list[Ints]:
    return np.array_split(windows, windows.size // _BLOCK + 1)
