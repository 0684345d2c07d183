"""ANFIS (Jang 1993) as scikit-learn estimators: the rules of `sugeno`, learned as in `hybrid`.

Those two modules list the departures from the textbook.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import ClassifierMixin, RegressorMixin

from edge.arrays import Floats, Ints
from edge.errors import InputError
from trainer.fuzzy.hybrid import HybridLearner

_TABLE_RAMPS = 2048  # shared among the features, in the int8 graph


class AnfisClassifier(ClassifierMixin, HybridLearner):  # type: ignore[misc]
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

        proposals = int8.affine(unit, *(self.gain * part for part in self._consequent_map()))
        # One product of matrices is rounded once. Rule by rule, many small shares would each round to nothing.
        logits = tf.matmul(tf.reshape(firing, (1, 1, rules)), tf.reshape(proposals, (1, rules, classes)))
        return tf.nn.softmax(tf.reshape(logits, (1, classes))), firing


class AnfisRegressor(RegressorMixin, HybridLearner):  # type: ignore[misc]
    """The same rules and learning, fitted to one number."""

    least_width = 0.03  # a curved surface needs narrower rules than a class does, and none of these runs in int8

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
