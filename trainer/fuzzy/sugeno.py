"""First-order Sugeno rules: what a fitted set of them answers, and how it reads in words.

Departures from the textbook, for the sake of many features and unseen patients:
- No membership falls below FLOOR, so one odd feature cannot silence a rule, and where none fits all count alike.
- The product of D memberships is raised to 1/sqrt(D). A plain product of 64 lets one rule take all.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import softmax

from edge.arrays import Floats
from trainer.fuzzy.base import FuzzyHead, level, premise
from trainer.fuzzy.memberships import HALF_WIDTHS, SHAPES

FLOOR = 0.05
_ROWS_AT_ONCE = 128  # bounds the arrays of [row, rule, feature]


class SugenoRules(FuzzyHead):
    """A subclass fits them, by setting these four arrays."""

    membership: str
    centres_: Floats  # [rule, feature], in units of the feature's range
    widths_: Floats  # likewise
    consequents_: Floats  # [rule, feature + 1, output], the last row being the rule's value at its centre
    coverage_: Floats  # each rule's share of the training rows

    def firing(self, X: Any) -> Floats:
        """Each rule's share of the output, [row, rule]."""
        return self._shares(self._to_unit(X))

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
        parts = blocks(len(unit), _ROWS_AT_ONCE)
        strengths = [self._log_strengths(self._memberships(unit[rows])[1]).sum(axis=2) for rows in parts]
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


def blocks(length: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, length, size)]
