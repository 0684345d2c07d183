import numpy as np
import pytest

from trainer.search.horses import wild_horses
from trainer.search.optimiser import minimise, random_search
from trainer.search.puma import puma
from trainer.search.swarm import mutating_swarm

OPTIMISERS = [mutating_swarm, puma, wild_horses]
DIMENSIONS, BUDGET, SEEDS = 6, 1000, range(5)
LOW, HIGH = np.full(DIMENSIONS, -5.0), np.full(DIMENSIONS, 5.0)
# Off the middle and the diagonal, which some optimisers are drawn to whatever the costs.
OPTIMUM = np.array([1.3, -2.1, 0.7, 3.2, -0.9, -3.4])


def sphere(x):
    return np.sum(x**2)


def rosenbrock(x):
    return np.sum(100 * (x[1:] + 1 - (x[:-1] + 1) ** 2) ** 2 + x[:-1] ** 2)


def rastrigin(x):
    return np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x))


def ackley(x):
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * np.pi * x)))


def median_cost(optimiser, function):
    results = [minimise(optimiser, lambda x: function(x - OPTIMUM), LOW, HIGH, BUDGET, seed) for seed in SEEDS]
    return np.median([result.cost for result in results])


@pytest.mark.parametrize("function", [sphere, rosenbrock, rastrigin, ackley])
@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_beats_random_search_at_equal_budget(optimiser, function):
    assert median_cost(optimiser, function) < 0.7 * median_cost(random_search, function)


@pytest.mark.parametrize("budget", [1, 2, 77])
@pytest.mark.parametrize("optimiser", [*OPTIMISERS, random_search])
def test_keeps_to_budget_and_box_and_gives_its_best(optimiser, budget):
    tried = []

    def cost(point):
        tried.append(point)
        return sphere(point - 9)

    result = minimise(optimiser, cost, LOW, HIGH, budget, start=OPTIMUM)
    assert len(tried) == budget
    assert np.abs(tried).max() <= 5
    assert result.start_cost == sphere(OPTIMUM - 9)
    assert result.cost == sphere(result.point - 9) == min(sphere(point - 9) for point in tried)


@pytest.mark.parametrize("optimiser", [*OPTIMISERS, random_search])
def test_is_seeded_and_never_prefers_nan(optimiser):
    first, second = (minimise(optimiser, lambda x: np.nan if x[0] > 0 else sphere(x), LOW, HIGH, 99) for _ in range(2))
    assert first.point.tolist() == second.point.tolist()
    assert first.point[0] <= 0
