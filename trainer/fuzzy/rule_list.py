"""A short list of fuzzy rules over named terms: Rivest 1987's decision list, made fuzzy.

A rule holds as far as the product of its clauses. It takes that share of what the rules above it have left. The last
has no clause and takes the rest, so the firings add up to 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from edge.arrays import Floats


@dataclass(frozen=True)
class Term:
    """True at `full` and beyond, false at `none` and beyond, and straight between. The input runs from 0 to 1."""

    words: str
    column: int
    none: float
    full: float

    def membership(self, rows: Floats) -> Floats:
        return np.clip((rows[:, self.column] - self.none) / (self.full - self.none), 0, 1)


class Rule(NamedTuple):
    clauses: tuple[Term, ...]
    conclusion: int

    @property
    def premise(self) -> str:
        words = [term.words for term in self.clauses]
        return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or "no other rule holds"


@dataclass(frozen=True)
class RuleList:
    rules: Sequence[Rule]
    n_conclusions: int

    def memberships(self, rows: Floats) -> Floats:
        always = np.ones(len(rows))
        holds = np.array(
            [np.prod([always, *(term.membership(rows) for term in r.clauses)], axis=0) for r in self.rules]
        )
        left = np.cumprod(np.vstack([always, 1 - holds[:-1]]), axis=0)
        memberships: Floats = (holds * left).T @ self._concludes()
        return memberships

    def graph(self, row: Any) -> tuple[Any, Any]:
        """Memberships and firings, in ops that keep their precision in int8."""
        from trainer.fuzzy.int8 import unit_affine

        count, holds = len(self.rules), None
        for depth in range(max(len(rule.clauses) for rule in self.rules)):
            slopes, bias = np.zeros((row.shape[1], count)), np.ones(count)
            for number, rule in enumerate(self.rules):
                for term in rule.clauses[depth : depth + 1]:
                    slopes[term.column, number] = 1 / (term.full - term.none)
                    bias[number] = -term.none / (term.full - term.none)
            clauses = unit_affine(row, slopes, bias)
            holds = clauses if holds is None else holds * clauses
        left, reach = unit_affine(holds, -np.eye(count, k=1), np.ones(count)), 1
        while reach < count - 1:  # a running product, by doubling
            left = left * unit_affine(left, np.eye(count, k=reach), (np.arange(count) < reach).astype(float))
            reach *= 2
        firing = holds * left
        return unit_affine(firing, self._concludes(), np.zeros(self.n_conclusions)), firing

    def _concludes(self) -> Floats:
        return np.eye(self.n_conclusions)[[rule.conclusion for rule in self.rules]]
