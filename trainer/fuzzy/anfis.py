"""ANFIS (Jang 1993): first-order Sugeno rules, learned by least squares and gradient descent in turn.

Departures from the textbook, each for the sake of many features and unseen patients:
- No membership falls below FLOOR, so one odd feature cannot silence a rule, and where none fits all count alike.
- The product of D memberships is raised to 1/sqrt(D). A plain product of 64 lets one rule take all.
- Least squares has a ridge, which draws each rule towards the plain mean of the targets that it covers.
- The gradient step is Adam's, and widths have a lower limit.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.linalg import solve
from scipy.special import softmax
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.cluster import KMeans

from edge.arrays import Floats, Ints
from edge.errors import InputError
from trainer.fuzzy.base import FuzzyHead, level, premise
from trainer.fuzzy.memberships import HALF_WIDTHS, SHAPES

MODES = ("automatic", "manual")
FLOOR = 0.05

MIN_WIDTH, MAX_WIDTH = 0.08, 2.0  # of a feature's range
_MANUAL_SPACING = 0.5  # low, medium and high stand at 0, 0.5 and 1
_EPOCH_ROWS = 4096
_BATCH_ROWS = 128
_GRAM_ROWS = 2048
_TABLE_RAMPS = 2048  # shared among the features, in the int8 graph


class _Anfis(FuzzyHead):
    """The rules and their learning. Fitted: `centres_` and `widths_` [rule, feature], in units of the feature's
    range; `consequents_` [rule, feature + 1, output], the last row being the rule's value at its centre."""

    membership: str
    mode: str
    n_rules: int
    epochs: int
    learning_rate: float
    ridge: float
    random_state: int | None

    def firing(self, X: Any) -> Floats:
        """Each rule's share of the output, [row, rule]."""
        return self._shares(self._to_unit(X))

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
        self.centres_, self.widths_ = np.array(centres), np.clip(widths, MIN_WIDTH, MAX_WIDTH)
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
            for batch in _blocks(len(rows), _BATCH_ROWS):
                step = rate * adam.direction(self._gradient(unit[rows[batch]], targets[rows[batch]]))
                self.centres_ = np.clip(self.centres_ - step[0] * self.widths_, 0, 1)
                self.widths_ = np.clip(self.widths_ * np.exp(-step[1]), MIN_WIDTH, MAX_WIDTH)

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
        for rows in _blocks(len(unit), _GRAM_ROWS):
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

    def _memberships(self, unit: Floats) -> tuple[Floats, Floats, Floats]:
        """Distances, memberships and their slopes, each [row, rule, feature]."""
        distances = (unit[:, None] - self.centres_) / self.widths_
        memberships, slopes = SHAPES[self.membership](distances)
        return distances, FLOOR + (1 - FLOOR) * memberships, (1 - FLOOR) * slopes

    def _log_strengths(self, memberships: Floats) -> Floats:
        """What each feature adds to the log of each rule's firing strength."""
        terms: Floats = np.log(memberships) / np.sqrt(memberships.shape[2])
        return terms

    def _shares(self, unit: Floats) -> Floats:
        blocks = _blocks(len(unit), _BATCH_ROWS)
        strengths = [self._log_strengths(self._memberships(unit[rows])[1]).sum(axis=2) for rows in blocks]
        shares: Floats = softmax(np.concatenate(strengths), axis=1)
        return shares

    def _consequent_map(self) -> tuple[Floats, Floats]:
        """All the consequents as one affine map to [rule * output]."""
        slopes = self.consequents_[:, :-1]
        bias = self.consequents_[:, -1] - np.einsum("rf,rfo->ro", self.centres_, slopes)
        return slopes.transpose(1, 0, 2).reshape(slopes.shape[1], -1), bias.ravel()

    def _proposals(self, unit: Floats) -> Floats:
        """What each rule would answer alone, [row, rule, output]."""
        weights, bias = self._consequent_map()
        return (unit @ weights + bias).reshape(len(unit), len(self.centres_), -1)

    def _outputs(self, X: Any) -> Floats:
        unit = self._to_unit(X)
        outputs: Floats = np.einsum("nr,nro->no", self._shares(unit), self._proposals(unit))
        return outputs

    def _premises(self, feature_names: Sequence[str] | None) -> list[str]:
        """Each rule's IF part, led by the features that set it furthest apart from the other rules."""
        names = self._feature_names(feature_names)
        telling = np.abs(self.centres_ - self.coverage_ @ self.centres_) / self.widths_
        premises = []
        for rule, centre in enumerate(self.centres_):
            values, spreads = self.low_ + centre * self.span_, HALF_WIDTHS * self.widths_[rule] * self.span_
            terms = [
                f"{name} is {level(place)} ({value:.2f} +/- {spread:.2f})"
                for name, place, value, spread in zip(names, centre, values, spreads, strict=True)
            ]
            premises.append(premise(terms, telling[rule]))
        return premises


class AnfisClassifier(ClassifierMixin, _Anfis):  # type: ignore[misc]
    """ANFIS with one output for each class, fitted to 1 and 0; memberships are the softmax of `gain` times these.

    `mode` "automatic" learns centres and widths; "manual" keeps every feature's fixed low, medium and high.
    Each class gets at least one rule; rules that coincide are merged.
    """

    def __init__(
        self,
        membership: str = "gaussian",
        mode: str = "automatic",
        n_rules: int = 10,
        epochs: int = 5,
        learning_rate: float = 0.01,
        ridge: float = 1e-3,
        gain: float = 6.0,
        random_state: int | None = 0,
    ) -> None:
        self.membership = membership
        self.mode = mode
        self.n_rules = n_rules
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.ridge = ridge
        self.gain = gain
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        if not self.gain > 0:
            raise InputError("ANFIS needs a gain above 0")
        unit, y, weights = self._training_set(X, y, sample_weight)
        labels = self._learn_classes(y)
        self._learn(unit, np.eye(len(self.classes_))[labels], weights, labels)
        return self

    def predict_proba(self, X: Any) -> Floats:
        memberships: Floats = softmax(self.gain * self._outputs(X), axis=1)
        return memberships

    def predict(self, X: Any) -> Any:
        winners = self._outputs(X).argmax(axis=1)
        return self.classes_[winners]

    def rule_classes(self) -> Ints:
        """The index of the class that each rule gives at its own centre."""
        classes: Ints = self.consequents_[:, -1].argmax(axis=1)
        return classes

    def describe_rules(
        self, feature_names: Sequence[str] | None = None, class_names: Sequence[str] | None = None
    ) -> list[str]:
        """One line for each rule, in the order of `firing`, with its verdict at its own centre."""
        premises = self._premises(feature_names)
        names = self.classes_ if class_names is None else class_names
        verdicts = softmax(self.gain * self.consequents_[:, -1], axis=1)
        return [
            f"{condition} THEN {names[verdict.argmax()]} ({verdict.max():.2f}); covers {coverage:.1%} of training"
            for condition, verdict, coverage in zip(premises, verdicts, self.coverage_, strict=True)
        ]

    def graph(self, features: Any) -> tuple[Any, Any]:
        """`predict_proba` and `firing` of one row, in TensorFlow ops fit for int8."""
        from trainer.fuzzy import int8
        from trainer.tf import tf

        unit = int8.unit_affine(features, *self._unit_map())
        rules, n_features = self.centres_.shape
        classes = len(self.classes_)
        knots = np.linspace(0, 1, int(np.clip(_TABLE_RAMPS // n_features, 32, 128)) + 1)
        curves = self._log_strengths(self._memberships(np.tile(knots[:, None], n_features))[1])
        firing = tf.nn.softmax(int8.sum_of_curves(unit, curves.transpose(2, 0, 1)))

        proposals = tf.reshape(int8.affine(unit, *self._consequent_map()), (1, rules, classes))
        weighted = proposals * tf.reshape(firing, (1, rules, 1))
        logits = int8.affine(weighted, self.gain * np.tile(np.eye(classes), (rules, 1)), np.zeros(classes))
        return tf.nn.softmax(logits), firing


class AnfisRegressor(RegressorMixin, _Anfis):  # type: ignore[misc]
    """The same rules and learning, fitted to one number."""

    def __init__(
        self,
        membership: str = "gaussian",
        mode: str = "automatic",
        n_rules: int = 10,
        epochs: int = 5,
        learning_rate: float = 0.01,
        ridge: float = 1e-4,
        random_state: int | None = 0,
    ) -> None:
        self.membership = membership
        self.mode = mode
        self.n_rules = n_rules
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.ridge = ridge
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        unit, y, weights = self._training_set(X, y, sample_weight)
        self._learn(unit, y.astype(np.float64)[:, None], weights, np.zeros(len(y), np.int64))
        return self

    def predict(self, X: Any) -> Floats:
        return self._outputs(X)[:, 0]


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


def _blocks(length: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, length, size)]
