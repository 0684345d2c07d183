"""One interface for every optimiser, so that each is held to the same box, the same budget and the same rival."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from edge.arrays import Floats

# Yields points of the unit cube, [point, dimension], and is sent their costs. It is dropped when the budget is spent.
Proposals = Generator[Floats, Floats, NoReturn]
# Called with a point of the unit cube that it may start from, the budget, and its only source of chance.
Optimiser = Callable[[Floats, int, np.random.Generator], Proposals]


@dataclass(frozen=True)
class Result:
    point: Floats
    cost: float
    start_cost: float


def minimise(
    optimiser: Optimiser,
    objective: Callable[[Floats], float],
    low: ArrayLike,
    high: ArrayLike,
    budget: int,
    seed: int = 0,
    start: ArrayLike | None = None,
) -> Result:
    """The best of exactly `budget` points between `low` and `high`. The first is `start`, or else a random one."""
    rng, corner = np.random.default_rng(seed), np.asarray(low, np.float64)
    span = np.asarray(high, np.float64) - corner
    first = corner + span * rng.random(span.size) if start is None else np.asarray(start, np.float64)
    points: list[Floats] = []
    costs: list[float] = []

    def cost_of(point: Floats) -> float:
        cost = objective(point)
        points.append(point)
        costs.append(np.inf if np.isnan(cost) else float(cost))
        return costs[-1]

    cost_of(first)
    proposals = optimiser((first - corner) / span, budget - 1, rng)
    batch = next(proposals)
    while len(costs) < budget:
        told = [cost_of(corner + span * unit) for unit in np.clip(batch[: budget - len(costs)], 0, 1)]
        if len(costs) < budget:
            batch = proposals.send(np.array(told))
    best = int(np.argmin(costs))
    return Result(points[best], costs[best], costs[0])


def random_search(start: Floats, budget: int, rng: np.random.Generator) -> Proposals:
    """Bergstra and Bengio 2012."""
    while True:
        yield rng.random((1, start.size))
