"""The Puma Optimizer (Abdollahzadeh 2024): each round explores or hunts, whichever has paid better of late.

Two of its hunting moves scale a place about the origin, so places are measured from the starting point.
"""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from edge.arrays import Floats
from trainer.search.optimiser import Proposals

PUMAS = 30
TRIAL_ROUNDS = 3  # in which both phases run
LONG_JUMP = 0.67  # the share of ambushes
CROSSOVER = 0.2  # for the best puma; it rises to 1 for the worst
_GAIN_WEIGHT, _NEGLECT_WEIGHT = 0.5, 0.3


@dataclass
class _Phase:
    """What one phase has lately gained, and how many rounds each gain was waited for."""

    gains: deque[float] = field(default_factory=lambda: deque(maxlen=TRIAL_ROUNDS))
    waits: deque[int] = field(default_factory=lambda: deque(maxlen=TRIAL_ROUNDS))
    idle_rounds: int = 0

    def record(self, gain: float) -> None:
        self.gains.append(gain)
        self.waits.append(self.idle_rounds + 1)
        self.idle_rounds = 0

    def score(self, least_gain: float) -> float:
        trust = max(0.99 - 0.01 * self.idle_rounds, 0.01)
        paid = _GAIN_WEIGHT * (self.gains[-1] / self.waits[-1] + sum(self.gains) / sum(self.waits))
        return trust * paid + (1 - trust) * least_gain * _NEGLECT_WEIGHT * (self.idle_rounds + 1)


def puma(start: Floats, budget: int, rng: np.random.Generator) -> Proposals:
    low, high = -start, 1 - start
    places = np.vstack([np.zeros(start.size), rng.uniform(low, high, (PUMAS - 1, start.size))])
    costs = np.nan_to_num((yield start + places))
    exploring, hunting = _Phase(), _Phase()
    least_gain, rounds = np.inf, 0
    while True:
        rounds += 1
        if rounds <= 2 * TRIAL_ROUNDS:
            explores = rounds % 2 == 1
        else:
            unit = least_gain if np.isfinite(least_gain) else 1.0
            explores = exploring.score(unit) > hunting.score(unit)
        order = costs.argsort()
        places, costs = places[order], costs[order]
        progress = min(rounds * PUMAS / max(budget, 1), 1)
        tried = np.clip(_explore(places, low, high, rng) if explores else _hunt(places, progress, rng), low, high)
        new_costs = yield start + tried

        gain = max(float(costs[0] - new_costs.min()), 0.0)
        least_gain = min(least_gain, gain or np.inf)
        (exploring if explores else hunting).record(gain)
        (hunting if explores else exploring).idle_rounds += 1
        better = new_costs < costs
        places[better], costs[better] = tried[better], new_costs[better]


def _explore(places: Floats, low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    """Some of each puma's coordinates jump: to anywhere, or by the differences between others."""
    others = np.array([rng.choice(np.delete(np.arange(PUMAS), one), 4, replace=False) for one in range(PUMAS)])
    first, second, third, fourth = places[others.T]
    guided = first + rng.uniform(-1, 1, (PUMAS, 1)) * (2 * (first - second) - (third - fourth))
    jumps = np.where(rng.random((PUMAS, 1)) < 0.5, rng.uniform(low, high, places.shape), guided)
    changed = rng.random(places.shape) < np.linspace(CROSSOVER, 1, PUMAS)[:, None]
    changed[np.arange(PUMAS), rng.integers(low.size, size=PUMAS)] = True
    return np.where(changed, jumps, places)


def _hunt(places: Floats, progress: float, rng: np.random.Generator) -> Floats:
    """Each puma runs, or ambushes the best place with a short or a long jump. `places` are in order, best first."""
    best, partners = places[0], places[rng.integers(PUMAS, size=PUMAS)]
    vigour, slowing, turn, mix, runs, long = rng.random((6, PUMAS, 1))
    spread, own, wave, swell, divisor = rng.standard_normal((5, *places.shape))

    signs = rng.choice([-1, 1], (PUMAS, 1))
    run = (places.mean(axis=0) / PUMAS * partners + signs * places) / (1 + 2 * slowing)
    short_jump = best + 2 * vigour * np.exp(spread) * (partners - places)
    mix = 2 * mix - 1
    attack = (
        mix * own * np.exp(2 - 2 * progress) * places + (1 - mix) * wave * swell**2 * np.cos(2 * turn * wave) * best
    )
    long_jump = 2 * vigour * attack / (divisor + rng.uniform(-1, 1, (PUMAS, 1))) - best
    moved: Floats = np.where(runs < 0.5, run, np.where(long < LONG_JUMP, long_jump, short_jump))
    return moved
