"""Fuzzy c-means (Bezdek 1981), and a classifier that names its clusters."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import ClassifierMixin
from sklearn.cluster import kmeans_plusplus

from edge.arrays import Floats
from edge.errors import InputError
from trainer.fuzzy.base import FuzzyHead, level, premise

_ROUNDS = 40
_SETTLED = 1e-4
_DISTANCE_RAMPS, _LOG_RAMPS = 16, 128  # in the int8 graph
_NEAR = 0.01  # of the furthest squared distance; int8 cannot tell closer points apart


def squared_distances(points: Floats, centres: Floats) -> Floats:
    squares: Floats = (points**2).sum(axis=1)[:, None] - 2 * points @ centres.T + (centres**2).sum(axis=1)
    return np.maximum(squares, 1e-12)


def memberships(squares: Floats, fuzzifier: float) -> Floats:
    """Of each point in each cluster, from squared distances. As a softmax, Bezdek's ratio cannot overflow."""
    shares: Floats = softmax(-np.log(squares) / (fuzzifier - 1), axis=1)
    return shares


def cmeans(points: Floats, weights: Floats, centres: Floats, fuzzifier: float) -> tuple[Floats, Floats]:
    """Moves `centres` until they settle. Gives them, and each point's pull on each: [point, cluster], sums of 1."""
    if not fuzzifier > 1:
        raise InputError(f"the fuzzifier is {fuzzifier}: give a number above 1")
    for _ in range(_ROUNDS):
        pulls = memberships(squared_distances(points, centres), fuzzifier) ** fuzzifier * weights[:, None] + 1e-300
        pulls /= pulls.sum(axis=0)
        before, centres = centres, pulls.T @ points
        if np.abs(centres - before).max() < _SETTLED:
            break
    return centres, pulls


def spread_centres(points: Floats, weights: Floats, count: int, random: np.random.Generator) -> Floats:
    """Up to `count` distinct centres to start from."""
    if count == 1:
        return np.atleast_2d(np.average(points, axis=0, weights=weights))
    seed = random.integers(2**31)
    return np.unique(
        kmeans_plusplus(points, min(count, len(points)), sample_weight=weights, random_state=seed)[0], axis=0
    )


class CMeansClassifier(ClassifierMixin, FuzzyHead):  # type: ignore[misc]
    """Clusters start within each class, and then move with no regard to labels.

    Each takes the class that it started in, and a class's membership is the sum of its clusters'.
    """

    def __init__(self, clusters_per_class: int = 1, fuzzifier: float = 2.0, random_state: int | None = 0) -> None:
        self.clusters_per_class = clusters_per_class
        self.fuzzifier = fuzzifier
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        if self.clusters_per_class < 1:
            raise InputError("fuzzy c-means needs at least one cluster for each class")
        unit, y, weights = self._training_set(X, y, sample_weight)
        labels, random = self._learn_classes(y), np.random.default_rng(self.random_state)
        points = unit * self.span_  # distances are in the features' own units
        starts = [
            spread_centres(points[labels == label], weights[labels == label], self.clusters_per_class, random)
            for label in range(len(self.classes_))
        ]
        self.cluster_classes_ = np.repeat(np.arange(len(starts)), [len(start) for start in starts])
        self.centres_, _ = cmeans(points, weights, np.vstack(starts), self.fuzzifier)
        self.furthest_ = squared_distances(points, self.centres_).max()
        self.coverage_ = weights @ self._shares(unit)
        return self

    def firing(self, X: Any) -> Floats:
        """Each row's membership in each cluster."""
        return self._shares(self._to_unit(X))

    def predict_proba(self, X: Any) -> Floats:
        return self.firing(X) @ self._naming()

    def predict(self, X: Any) -> Any:
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]

    def describe_rules(
        self, feature_names: Sequence[str] | None = None, class_names: Sequence[str] | None = None
    ) -> list[str]:
        """One line for each cluster, led by the features that set it furthest apart from the others."""
        names, classes = self._feature_names(feature_names), self.classes_ if class_names is None else class_names
        lines = []
        for centre, label, coverage in zip(self.centres_, self.cluster_classes_, self.coverage_, strict=True):
            places = zip(names, centre / self.span_, self.low_ + centre, strict=True)
            terms = [f"{name} is {level(place)} (near {value:.2f})" for name, place, value in places]
            condition = premise(terms, np.abs(centre - self.centres_.mean(axis=0)))
            lines.append(f"{condition} THEN {classes[int(label)]}; covers {coverage:.1%} of training")
        return lines

    def graph(self, features: Any) -> tuple[Any, Any]:
        """`predict_proba` and `firing` of one row, in TensorFlow ops fit for int8."""
        from trainer.fuzzy import int8
        from trainer.tf import tf

        unit, clusters = int8.unit_affine(features, *self._unit_map()), len(self.centres_)
        knots = np.linspace(0, 1, _DISTANCE_RAMPS + 1)[:, None] * self.span_[:, None, None]
        squares = (knots - self.centres_.T[:, None]) ** 2
        squares -= (self.span_[:, None, None] / _DISTANCE_RAMPS) ** 2 / 6  # a chord lies this far above, on average
        distances = int8.sum_of_curves(unit, squares / self.furthest_)
        logs = self._log_strengths(np.linspace(0, 1, _LOG_RAMPS + 1))
        firing = tf.nn.softmax(int8.sum_of_curves(distances, logs[:, None] * np.eye(clusters)[:, None]))
        return int8.unit_affine(firing, self._naming(), np.zeros(len(self.classes_))), firing

    def _log_strengths(self, distances: Floats) -> Floats:
        """From squared distances, as shares of the furthest in training."""
        logs: Floats = -np.log(np.minimum(distances, 1) + _NEAR) / (self.fuzzifier - 1)
        return logs

    def _shares(self, unit: Floats) -> Floats:
        distances = squared_distances(unit * self.span_, self.centres_) / self.furthest_
        shares: Floats = softmax(self._log_strengths(distances), axis=1)
        return shares

    def _naming(self) -> Floats:
        naming: Floats = np.eye(len(self.classes_))[self.cluster_classes_]
        return naming
