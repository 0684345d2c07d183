"""Fuzzy ARTMAP (Carpenter et al. 1992): complement coding, vigilance and match tracking.

The labels are crisp, so each category holds its class and there is no ART-b. Departures from the original:
- Categories are capped, each class having an equal part. A row that needs one past the cap is not learned.
- Categories that win more rows of other classes than of their own are pruned: they were made by wrong labels.
- The choice parameter is far above the usual 0.001, which ranks nested boxes by a margin that int8 cannot hold.
- A class's membership is the softmax of `gain` times its best category's choice value; the winner is unchanged.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import ClassifierMixin

from edge.arrays import Bools, Floats, Floats32, Ints
from edge.dsp.jit import kernel
from edge.errors import InputError
from trainer.fuzzy.base import FuzzyHead, level, premise

_MATCH_TRACKING_STEP = 1e-5
_NEGLIGIBLE_LOGIT = 6  # a class this far behind has a membership under one int8 step


class FuzzyArtmap(ClassifierMixin, FuzzyHead):  # type: ignore[misc]
    """Each category is a box in feature space. `vigilance` limits its mean side to 1 - vigilance of the range.

    `choice` is the paper's alpha divided by the number of features; `learning_rate` is its beta. A sample's weight
    makes it likelier to be shown early, and is its vote in pruning. Fitted: `weights_` [category, 2 * feature],
    sorted by `category_classes_`; `n_unlearned_`, the rows of the last epoch that the cap turned away.
    """

    def __init__(
        self,
        vigilance: float = 0.9,
        choice: float = 0.1,
        learning_rate: float = 1.0,
        max_categories: int = 256,
        epochs: int = 1,
        prune: bool = True,
        gain: float = 40.0,
        shuffle: bool = True,
        random_state: int | None = 0,
    ) -> None:
        self.vigilance = vigilance
        self.choice = choice
        self.learning_rate = learning_rate
        self.max_categories = max_categories
        self.epochs = epochs
        self.prune = prune
        self.gain = gain
        self.shuffle = shuffle
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        unit, y, votes = self._training_set(X, y, sample_weight)
        labels = self._learn_classes(y)
        self._check_parameters()
        coded = _complement_code(unit)
        order = np.arange(len(coded))
        if self.shuffle:
            order = np.argsort(np.random.default_rng(self.random_state).exponential(size=len(coded)) / votes)

        room = np.full(len(self.classes_), self.max_categories // len(self.classes_))
        weights, classes = np.empty((room.sum(), coded.shape[1]), np.float32), np.empty(room.sum(), np.int64)
        settings = float(self.vigilance), self._alpha(), float(self.learning_rate)
        count = 0
        for _ in range(self.epochs):
            count, self.n_unlearned_ = _learn_epoch(
                coded[order], labels[order], weights, classes, count, room, *settings
            )
        self.weights_, self.category_classes_ = weights[:count], classes[:count]
        self._keep(np.argsort(self.category_classes_, kind="stable"))

        if self.prune:
            self._keep(self._trusted(*self._tally(self._choices(coded), labels, votes)))
        choices = self._choices(coded)
        self.coverage_, self.correct_ = self._tally(choices, labels, votes)
        self.weakest_winner_ = float(choices.max(axis=1).min())
        return self

    def firing(self, X: Any) -> Floats:
        """Each category's choice value, in 0..1: [row, category]."""
        return self._choices(_complement_code(self._to_unit(X)))

    def predict_proba(self, X: Any) -> Floats:
        best = np.maximum.reduceat(self.firing(X), self._class_edges()[:-1], axis=1)
        memberships: Floats = softmax(self.gain * best, axis=1)
        return memberships

    def predict(self, X: Any) -> Any:
        winners = self.firing(X).argmax(axis=1)
        return self.classes_[self.category_classes_[winners]]

    def rule_classes(self) -> Ints:
        """The index of each category's class."""
        return self.category_classes_

    def describe_rules(
        self, feature_names: Sequence[str] | None = None, class_names: Sequence[str] | None = None
    ) -> list[str]:
        """One line for each category, in the order of `firing`, led by the sides that most exclude other classes."""
        names = self._feature_names(feature_names)
        classes = self.classes_ if class_names is None else class_names
        lows, highs = self.weights_[:, : len(names)], 1 - self.weights_[:, len(names) :]
        middles = (lows + highs) / 2
        rules = []
        for category, label in enumerate(self.category_classes_):
            rivals = middles[self.category_classes_ != label]
            telling = np.abs(rivals - np.clip(rivals, lows[category], highs[category])).sum(axis=0)
            starts, ends = self.low_ + lows[category] * self.span_, self.low_ + highs[category] * self.span_
            terms = [
                f"{name} is {level(middle)} ({start:.2f} to {end:.2f})"
                for name, middle, start, end in zip(names, middles[category], starts, ends, strict=True)
            ]
            coverage = self.coverage_[category]
            record = f", {self.correct_[category] / coverage:.0%} right" if coverage else ""
            rules.append(f"{premise(terms, telling)} THEN {classes[label]}; covers {coverage:.1%} of training{record}")
        return rules

    def graph(self, features: Any) -> tuple[Any, Any]:
        """`predict_proba`, and codes in the order of `firing`, of one row in TensorFlow ops.

        Rival categories differ by thousandths, so int8 spends its codes on the choice values that can win. All those
        well below the weakest winner of training count alike.
        """
        from trainer.fuzzy import int8
        from trainer.tf import tf

        scale, shift = self._unit_map()
        coded = int8.unit_affine(features, np.hstack([scale, -scale]), np.concatenate([shift, 1 - shift]))
        # |I ^ w| = |w| - |relu(w - I)|. The small differences keep their precision in int8, where the sums would not.
        shortfalls = tf.nn.relu(int8.constant(self.weights_.T[None, None]) - tf.reshape(coded, (1, 1, -1, 1)))
        sizes = self.weights_.sum(axis=1, dtype=float)
        slopes = 1 / (self._alpha() + sizes)
        lowest = self.weakest_winner_ - _NEGLIGIBLE_LOGIT / self.gain
        stretch = int8.RELU_TOP / ((sizes * slopes).max() - lowest)
        choices = int8.clipped_column_sums(shortfalls, -stretch * slopes, stretch * (sizes * slopes - lowest))

        edges = self._class_edges().tolist()
        best = [tf.reduce_max(choices[:, start:end], axis=1, keepdims=True) for start, end in pairwise(edges)]
        logits = int8.affine(tf.concat(best, axis=1), self.gain / stretch * np.eye(len(best)), np.zeros(len(best)))
        return tf.nn.softmax(logits), choices

    def _check_parameters(self) -> None:
        if not 0 <= self.vigilance <= 1:
            raise InputError(f"vigilance must lie between 0 and 1, not {self.vigilance}")
        if not (0 < self.learning_rate <= 1 and self.choice > 0 and self.gain > 0 and self.epochs >= 1):
            raise InputError("ARTMAP needs choice, gain, epochs and learning_rate above 0, the last at most 1")
        if self.max_categories < len(self.classes_):
            raise InputError(f"max_categories must be at least the number of classes, {len(self.classes_)}")

    def _alpha(self) -> float:
        return float(self.choice * self.n_features_in_)

    def _choices(self, coded: Floats32) -> Floats:
        choices: Floats = _overlaps(coded, self.weights_) / (self._alpha() + self.weights_.sum(axis=1, dtype=float))
        return choices

    def _class_edges(self) -> Ints:
        return np.searchsorted(self.category_classes_, np.arange(len(self.classes_) + 1))

    def _keep(self, categories: Ints | Bools) -> None:
        self.weights_, self.category_classes_ = self.weights_[categories], self.category_classes_[categories]

    def _tally(self, choices: Floats, labels: Ints, votes: Floats) -> tuple[Any, Any]:
        """The share of the training set that each category wins, and the share that it wins rightly."""
        winners = choices.argmax(axis=1)
        right = self.category_classes_[winners] == labels
        return np.bincount(winners, votes, len(self.weights_)), np.bincount(winners, votes * right, len(self.weights_))

    def _trusted(self, won: Floats, correct: Floats) -> Bools:
        """The categories that are right more often than wrong, and the best of each class in any case."""
        lead = 2 * correct - won
        trusted = lead > 0
        for start, end in pairwise(self._class_edges()):
            trusted[start + lead[start:end].argmax()] = True
        return trusted


def _complement_code(unit: Floats) -> Floats32:
    return np.ascontiguousarray(np.hstack([unit, 1 - unit]), np.float32)


@kernel
def _overlaps(coded: Floats32, weights: Floats32) -> Floats32:
    """|I ^ w| for every row and category."""
    overlaps = np.empty((len(coded), len(weights)), np.float32)
    for row in range(len(coded)):
        for category in range(len(weights)):
            total = np.float32(0)
            for i in range(coded.shape[1]):
                value, weight = coded[row, i], weights[category, i]
                total += value if value < weight else weight
            overlaps[row, category] = total
    return overlaps


@kernel
def _learn_epoch(
    coded: Floats32,
    labels: Ints,
    weights: Floats32,
    classes: Ints,
    count: int,
    room: Ints,
    vigilance: float,
    alpha: float,
    beta: float,
) -> tuple[int, int]:
    """Show each row once. Gives the new count of categories, and of rows for which their class had no room."""
    sizes = np.zeros(len(weights))
    for category in range(count):
        sizes[category] = weights[category].sum()
    unlearned = 0
    for row in range(len(coded)):
        overlaps = _overlaps(coded[row : row + 1], weights[:count])[0]
        category = _resonate(overlaps, sizes, classes, labels[row], coded.shape[1] // 2, vigilance, alpha)
        if category >= 0:
            for i in range(coded.shape[1]):
                weights[category, i] -= beta * max(weights[category, i] - coded[row, i], 0)
        elif room[labels[row]] > 0:
            category, count = count, count + 1
            room[labels[row]] -= 1
            classes[category] = labels[row]
            for i in range(coded.shape[1]):
                weights[category, i] = coded[row, i]
        else:
            unlearned += 1
            continue
        sizes[category] = weights[category].sum()
    return count, unlearned


@kernel
def _resonate(
    overlaps: Floats32, sizes: Floats, classes: Ints, label: int, features: int, vigilance: float, alpha: float
) -> int:
    """The best category that passes vigilance and has this label, or -1. A wrong winner raises the vigilance."""
    while True:
        winner, best = -1, -1.0
        for category in range(len(overlaps)):
            value = overlaps[category] / (alpha + sizes[category])
            if value > best and overlaps[category] >= vigilance * features:
                winner, best = category, value
        if winner < 0 or classes[winner] == label:
            return winner
        vigilance = overlaps[winner] / features + _MATCH_TRACKING_STEP
