"""What the fuzzy heads share: the range of their inputs, sample weights, and words for rules."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from edge.arrays import Floats, Ints
from edge.errors import InputError

TERMS_SHOWN = 4


class FuzzyHead(BaseEstimator):  # type: ignore[misc]
    """Maps each feature's training range to 0..1, and holds later inputs to it: a head never extrapolates."""

    def _training_set(self, X: Any, y: Any, sample_weight: Any) -> tuple[Floats, Any, Floats]:
        """Learn the ranges. Gives inputs in 0..1, targets, and weights that sum to 1, less the rows of weight 0."""
        X, y = validate_data(self, X, y, dtype=np.float64)
        weights = np.ones(len(X)) if sample_weight is None else np.asarray(sample_weight, np.float64)
        if weights.shape != (len(X),) or not np.isfinite(weights).all() or weights.min() < 0 or not weights.any():
            raise InputError("sample_weight needs one weight for each row, none negative and not all zero")
        X, y, weights = X[weights > 0], y[weights > 0], weights[weights > 0]
        self.low_, span = X.min(axis=0), np.ptp(X, axis=0)
        self.span_ = np.where(span > 0, span, 1.0)
        return (X - self.low_) / self.span_, y, weights / weights.sum()

    def _learn_classes(self, y: Any) -> Ints:
        check_classification_targets(y)
        self.classes_, labels = np.unique(y, return_inverse=True)
        return labels.astype(np.int64)

    def _to_unit(self, X: Any) -> Floats:
        check_is_fitted(self)
        values: Floats = validate_data(self, X, dtype=np.float64, reset=False)
        unit: Floats = np.clip((values - self.low_) / self.span_, 0, 1)
        return unit

    def _unit_map(self) -> tuple[Floats, Floats]:
        """The weights and bias that do `_to_unit` in a graph."""
        check_is_fitted(self)
        return np.diag(1 / self.span_), -self.low_ / self.span_

    def _feature_names(self, given: Sequence[str] | None) -> Sequence[str]:
        check_is_fitted(self)
        return [f"x{i}" for i in range(self.n_features_in_)] if given is None else given


def premise(terms: Sequence[str], telling: Floats) -> str:
    """The IF part of a rule: its most telling terms, and a count of the rest."""
    shown = " AND ".join(terms[i] for i in np.argsort(-telling, kind="stable")[:TERMS_SHOWN])
    return f"IF {shown}" + (f" (and {len(terms) - TERMS_SHOWN} more)" if len(terms) > TERMS_SHOWN else "")


def level(unit_value: float) -> str:
    return ("low", "medium", "high")[min(int(3 * unit_value), 2)]
