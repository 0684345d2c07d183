"""Hybrid learning of Sugeno rules (Jang 1993): least squares and gradient descent in turn.

Departures from the textbook, lest the rules fit single examples:
- Least squares has a ridge, which draws each rule towards the plain mean of the targets that it covers.
- The gradient step is Adam's, and widths have a lower limit.
"""

from typing import Any

import numpy as np
from scipy.linalg import solve
from scipy.special import softmax
from sklearn.cluster import KMeans

from edge.arrays import Floats, Ints
from edge.errors import InputError
from trainer.fuzzy.memberships import HALF_WIDTHS, SHAPES
from trainer.fuzzy.sugeno import SugenoRules, blocks

MODES = ("automatic", "manual")
MIN_WIDTH, MAX_WIDTH = 0.08, 2.0  # of a feature's range
_MANUAL_SPACING = 0.5  # low, medium and high stand at 0, 0.5 and 1
_EPOCH_ROWS = 4096
_BATCH_ROWS = 128
_GRAM_ROWS = 2048


class HybridLearner(SugenoRules):
    """A subclass takes these settings, and calls `_learn` from its `fit`."""

    least_width = MIN_WIDTH
    mode: str
    n_rules: int
    epochs: int
    learning_rate: float
    ridge: float
    random_state: int | None

    def _learn(self, unit: Floats, targets: Floats, weights: Floats, groups: Ints) -> None:
        if self.membership not in SHAPES:
            raise InputError(f"unknown membership '{self.membership}'; choose from {', '.join(SHAPES)}")
        if self.mode not in MODES:
            raise InputError(f"unknown ANFIS mode '{self.mode}'; choose from {', '.join(MODES)}")
        if not (self.n_rules >= 1 and self.epochs >= 0 and self.ridge > 0 and self.learning_rate > 0):
            raise InputError("ANFIS needs n_rules, ridge and learning_rate above 0, and epochs of 0 or more")
        random = np.random.default_rng(self.random_state)
        self._place_rules(unit, weights, groups, random)
        if self.mode == "automatic":
            self._tune_premises(unit, targets, weights, random)
        self._solve_consequents(unit, targets, weights)

    def _place_rules(self, unit: Floats, weights: Floats, groups: Ints, random: np.random.Generator) -> None:
        """One rule for each k-means cluster, every group having clusters of its own."""
        n_groups = int(groups.max()) + 1
        overall_variance = unit.var(axis=0)
        centres, widths = [], []
        for group in range(n_groups):
            members = np.flatnonzero(groups == group)
            rows = unit[members[_draw(weights[members], _EPOCH_ROWS // n_groups + 1, random)]]
            wanted = max(1, self.n_rules // n_groups + (group < self.n_rules % n_groups))
            count = min(wanted, len(np.unique(rows, axis=0)))
            clusters = KMeans(count, n_init=1, random_state=random.integers(2**31)).fit_predict(rows)
            for cluster in np.unique(clusters):
                centres.append(rows[clusters == cluster].mean(axis=0))
                widths.append(np.sqrt((rows[clusters == cluster].var(axis=0) + overall_variance) / 2))
        self.centres_, self.widths_ = np.array(centres), np.clip(widths, self.least_width, MAX_WIDTH)
        if self.mode == "manual":
            self.centres_ = np.unique(np.round(self.centres_ / _MANUAL_SPACING) * _MANUAL_SPACING, axis=0)
            self.widths_ = np.full_like(self.centres_, _MANUAL_SPACING / 2 / HALF_WIDTHS)

    def _tune_premises(self, unit: Floats, targets: Floats, weights: Floats, random: np.random.Generator) -> None:
        """Hybrid learning. Each epoch draws rows by weight, solves the consequents, then descends on the premises."""
        adam = _Adam()
        for epoch in range(self.epochs):
            rows = _draw(weights, _EPOCH_ROWS, random)
            self._solve_consequents(unit[rows], targets[rows], np.full(len(rows), 1 / len(rows)))
            rate = self.learning_rate * (1 - epoch / self.epochs)
            for batch in blocks(len(rows), _BATCH_ROWS):
                step = rate * adam.direction(self._gradient(unit[rows[batch]], targets[rows[batch]]))
                self.centres_ = np.clip(self.centres_ - step[0] * self.widths_, 0, 1)
                self.widths_ = np.clip(self.widths_ * np.exp(-step[1]), self.least_width, MAX_WIDTH)

    def _solve_consequents(self, unit: Floats, targets: Floats, weights: Floats) -> None:
        rules, features = self.centres_.shape
        shares = self._shares(unit)
        covered = shares * weights[:, None]
        self.coverage_ = covered.sum(axis=0)
        means = covered.T @ targets / self.coverage_[:, None]
        root_weights = np.sqrt(weights)[:, None]
        residuals = (targets - shares @ means) * root_weights
        origins = np.column_stack([self.centres_, np.zeros(rules)])
        padded = np.column_stack([unit, np.ones(len(unit))])

        gram = self.ridge * np.eye(origins.size)
        moments = np.zeros((origins.size, targets.shape[1]))
        for rows in blocks(len(unit), _GRAM_ROWS):
            terms = (padded[rows, None] - origins) * (shares[rows] * root_weights[rows])[:, :, None]
            design = terms.reshape(-1, origins.size)
            gram += design.T @ design
            moments += design.T @ residuals[rows]
        self.consequents_ = solve(gram, moments, assume_a="pos").reshape(rules, features + 1, -1)
        self.consequents_[:, -1] += means

    def _gradient(self, unit: Floats, targets: Floats) -> Floats:
        """Of half the mean squared error, by the centres and by the logs of the widths: [2, rule, feature]."""
        distances, memberships, slopes = self._memberships(unit)
        shares = softmax(self._log_strengths(memberships).sum(axis=2), axis=1)
        proposals = self._proposals(unit)
        outputs = np.einsum("nr,nro->no", shares, proposals)
        by_strength = shares * np.einsum("no,nro->nr", outputs - targets, proposals - outputs[:, None])
        by_distance = by_strength[:, :, None] * slopes / memberships / np.sqrt(unit.shape[1])
        return -np.stack([by_distance.mean(axis=0) / self.widths_, (by_distance * distances).mean(axis=0)])


class _Adam:
    """The direction of Adam's step (Kingma and Ba 2015), with its usual constants."""

    def __init__(self) -> None:
        self._steps = 0
        self._mean: Any = 0.0
        self._square: Any = 0.0

    def direction(self, gradient: Floats) -> Floats:
        self._steps += 1
        self._mean = 0.9 * self._mean + 0.1 * gradient
        self._square = 0.999 * self._square + 0.001 * gradient**2
        size = np.sqrt(self._square / (1 - 0.999**self._steps))
        direction: Floats = self._mean / (1 - 0.9**self._steps) / (size + 1e-8)
        return direction


def _draw(weights: Floats, most: int, random: np.random.Generator) -> Ints:
    """Up to `most` rows in random order, each as often as its weight asks: once each, if they are few and equal."""
    count = min(most, len(weights))
    marks = (np.arange(count) + random.random()) / count * weights.sum()
    return random.permutation(np.searchsorted(np.cumsum(weights)[:-1], marks))
