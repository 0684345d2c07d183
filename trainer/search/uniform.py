"""Uniform experimental design (Lin 2024, section 2.1): a few evenly spread trials, a regression, and one more trial."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, count

import numpy as np
from scipy.stats import qmc
from sklearn.linear_model import RidgeCV

from edge.arrays import Floats, Ints

MOST_COMBINATIONS = 200_000  # the regression is asked about every one
_EXCHANGES = 3000
# Equation 2 has three times as many terms as there are trials. A ridge settles them, and trusts the plain ones most.
_SQUARE_WEIGHT, _RARE_WEIGHT = 1.0, 0.15
_RIDGES = np.logspace(-2, 2, 17)


@dataclass(frozen=True)
class Outcome:
    """`table[trial, factor]` holds levels. The last trial is the regression's choice; the others are the design."""

    table: Ints
    costs: Floats
    predicted_cost: float

    @property
    def best(self) -> Ints:
        levels: Ints = self.table[self.costs.argmin()]
        return levels


def uniform_search(levels: Sequence[int], cost: Callable[[Ints], float], trials: int, seed: int = 0) -> Outcome:
    """`levels` counts those of each factor. `cost` is called `trials` + 1 times."""
    counts = np.array(levels)
    table = uniform_table(trials, counts.size, np.random.default_rng(seed)) * counts // trials
    costs = [cost(row) for row in table]
    regression = RidgeCV(_RIDGES).fit(_terms(table, counts), costs)
    candidates = np.indices(levels).reshape(counts.size, -1).T
    predicted = regression.predict(_terms(candidates, counts))
    chosen = candidates[predicted.argmin()]
    return Outcome(np.vstack([table, chosen]), np.array([*costs, cost(chosen)]), float(predicted.min()))


def uniform_table(trials: int, factors: int, rng: np.random.Generator) -> Ints:
    """Each column is an order of 0 to `trials` - 1.

    It starts from good lattice points (equation 1), some of whose columns mirror each other. Exchanges within a column
    are then kept if they lower the centred L2 discrepancy.
    """
    modulus = next(n for n in count(max(trials, factors) + 1) if all(n % d for d in range(2, math.isqrt(n) + 1)))
    lattice = np.outer(np.arange(1, trials + 1), np.arange(1, factors + 1)) % modulus
    table: Ints = lattice.argsort(axis=0).argsort(axis=0)
    least = discrepancy(table)
    for column, *rows in rng.integers([factors, trials, trials], size=(_EXCHANGES, 3)).tolist():
        other = table.copy()
        other[rows, column] = table[rows[::-1], column]
        if (value := discrepancy(other)) < least:
            table, least = other, value
    return table


def discrepancy(table: Ints) -> float:
    return float(qmc.discrepancy((table + 0.5) / len(table), method="CD"))


def _terms(table: Ints, counts: Ints) -> Floats:
    """Each factor, its square and its cube, and the product of each pair."""
    x = 2 * table / np.maximum(counts - 1, 1) - 1
    pairs = [x[:, i] * x[:, j] for i, j in combinations(range(counts.size), 2)]
    return np.hstack([x, _SQUARE_WEIGHT * x**2, _RARE_WEIGHT * np.column_stack([x**3, *pairs])])
