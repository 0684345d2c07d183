"""Particle swarm optimisation with mutation (Wang 2024, equations 9 to 11)."""

import numpy as np

from edge.arrays import Floats
from trainer.search.optimiser import Proposals

# The paper gives only the last of these. The two before it are Clerc and Kennedy's (2002).
PARTICLES = 20
INERTIA = 0.7298
PULL = 1.4962
MUTATION = 0.2
_TOP_SPEED = 0.2  # of the box, in one step


def mutating_swarm(start: Floats, budget: int, rng: np.random.Generator) -> Proposals:
    """After each step, the worst quarter of the particles lose most of their speed and turn at random."""
    places = np.vstack([start, rng.random((PARTICLES - 1, start.size))])
    speeds = rng.uniform(-_TOP_SPEED, _TOP_SPEED, places.shape)
    bests, best_costs = places.copy(), np.full(PARTICLES, np.inf)
    while True:
        costs = yield places
        better = costs < best_costs
        bests[better], best_costs[better] = places[better], costs[better]

        worst = np.argsort(costs)[-(PARTICLES // 4) :]
        shape = (worst.size, start.size)
        speeds[worst] *= rng.choice([-1, 1], shape) * MUTATION * rng.random(shape)
        places[worst] += speeds[worst]

        own, social = PULL * rng.random((2, *places.shape))
        speeds = INERTIA * speeds + own * (bests - places) + social * (bests[best_costs.argmin()] - places)
        speeds = np.clip(speeds, -_TOP_SPEED, _TOP_SPEED)
        places = np.clip(places + speeds, 0, 1)
