"""The Wild Horse Optimizer, as Davani 2026 gives it (equations 1 and 2)."""

import numpy as np

from edge.arrays import Floats
from trainer.search.optimiser import Proposals

GROUPS, GROUP_SIZE = 4, 5  # the paper's 20 horses
MATING = 0.13  # the chance that a foal is bred from two other groups, and does not graze


def wild_horses(start: Floats, budget: int, rng: np.random.Generator) -> Proposals:
    """Foals graze about their stallion, stallions about the water hole, and both keep closer as the budget runs out."""
    herd = np.vstack([start, rng.random((GROUPS * GROUP_SIZE - 1, start.size))])
    costs = (yield herd).reshape(GROUPS, GROUP_SIZE)
    herd = herd.reshape(GROUPS, GROUP_SIZE, -1)
    spent = costs.size
    while True:
        ranks = costs.argsort(axis=1)  # the best of each group leads it
        herd, costs = np.take_along_axis(herd, ranks[:, :, None], 1), np.take_along_axis(costs, ranks, 1)
        leaders = np.repeat(herd[:, :1], GROUP_SIZE, axis=1)
        leaders[:, 0] = herd[costs[:, 0].argmin(), 0]
        remaining = max(1 - spent / max(budget, 1), 0)
        reach = rng.uniform(-2, 2, (*costs.shape, 1)) * rng.uniform(-remaining, remaining, herd.shape)
        moved = leaders + reach * (herd - leaders)
        for group, foal in np.argwhere(rng.random((GROUPS, GROUP_SIZE - 1)) < MATING):
            others = rng.choice(np.delete(np.arange(GROUPS), group), 2, replace=False)
            moved[group, foal + 1] = herd[others, -1].mean(axis=0)
        moved = np.clip(moved, 0, 1)
        new_costs = (yield moved.reshape(costs.size, -1)).reshape(costs.shape)
        # The paper is silent here. If a horse took every move, the herd would shrink to a point in a few rounds.
        better = new_costs < costs
        herd[better], costs[better] = moved[better], new_costs[better]
        spent += costs.size
