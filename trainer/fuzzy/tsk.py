"""A Takagi-Sugeno-Kang classifier whose Gaussian rules come from fuzzy c-means, and can be tuned by any optimiser.

Inference, least squares and the int8 graph are those of `anfis`, with the same departures from the textbook.
"""

from copy import copy
from typing import Any, Self

import numpy as np

from edge.arrays import Floats, Ints
from trainer.fuzzy.anfis import AnfisClassifier
from trainer.fuzzy.cmeans import cmeans, spread_centres
from trainer.fuzzy.hybrid import MAX_WIDTH, MIN_WIDTH
from trainer.search.optimiser import Optimiser, Result, minimise

# How far tuning may go: for a centre in its own widths, for a width as a log, for a rule's answer in shares of a class.
_CENTRE_REACH, _WIDTH_REACH, _ANSWER_REACH = 0.5, 0.7, 0.15


class TskClassifier(AnfisClassifier):
    """Each class has clusters of its own, and each cluster gives a rule. `epochs` of gradient descent may follow."""

    membership = "gaussian"
    mode = "automatic"

    def __init__(
        self,
        n_rules: int = 12,
        fuzzifier: float = 1.5,
        epochs: int = 0,
        learning_rate: float = 0.01,
        ridge: float = 1e-3,
        gain: float = 6.0,
        random_state: int | None = 0,
    ) -> None:
        self.n_rules = n_rules
        self.fuzzifier = fuzzifier
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.ridge = ridge
        self.gain = gain
        self.random_state = random_state

    def tuned(self, X: Any, y: Any, optimiser: Optimiser, budget: int, seed: int = 0) -> tuple[Self, Result]:
        """A copy with the centres, widths and answers that gave the least cross-entropy on these held-out rows."""
        truth = np.asarray(y)[:, None] == self.classes_
        rules, features = self.centres_.shape
        reach = np.ones(rules * (features + 1 + len(self.classes_)))

        def cost(point: Floats) -> float:
            return float(-np.log(self._adjusted(point).predict_proba(X)[truth] + 1e-9).mean())

        result = minimise(optimiser, cost, -reach, reach, budget, seed, start=0 * reach)
        return self._adjusted(result.point), result

    def _adjusted(self, point: Floats) -> Self:
        features = self.centres_.shape[1]
        moves, stretches, answers = np.split(point.reshape(len(self.centres_), -1), [features, features + 1], axis=1)
        other = copy(self)
        other.centres_ = np.clip(self.centres_ + _CENTRE_REACH * moves * self.widths_, 0, 1)
        other.widths_ = np.clip(self.widths_ * np.exp(_WIDTH_REACH * stretches), MIN_WIDTH, MAX_WIDTH)
        # A consequent is held as its value at the centre, so it must follow the centre to stay the same plane.
        followed = np.einsum("rf,rfo->ro", other.centres_ - self.centres_, self.consequents_[:, :-1])
        other.consequents_ = self.consequents_.copy()
        other.consequents_[:, -1] += followed + _ANSWER_REACH * answers
        return other

    def _place_rules(self, unit: Floats, weights: Floats, groups: Ints, random: np.random.Generator) -> None:
        n_groups = int(groups.max()) + 1
        centres, variances = [], []
        for group in range(n_groups):
            rows, shares = unit[groups == group], weights[groups == group]
            count = max(1, self.n_rules // n_groups + (group < self.n_rules % n_groups))
            found, pulls = cmeans(rows, shares, spread_centres(rows, shares, count, random), self.fuzzifier)
            centres.append(found)
            variances.append(np.maximum(pulls.T @ rows**2 - found**2, 0))
        self.centres_ = np.vstack(centres)
        self.widths_ = np.clip(np.sqrt((np.vstack(variances) + unit.var(axis=0)) / 2), MIN_WIDTH, MAX_WIDTH)
