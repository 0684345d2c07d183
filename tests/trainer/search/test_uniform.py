import numpy as np
import pytest

from tests.trainer.search.test_optimisers import OPTIMUM, ackley, rosenbrock, sphere
from trainer.search.uniform import discrepancy, uniform_search, uniform_table

LEVELS, TRIALS, SEEDS = np.linspace(-5, 5, 5), 21, range(5)


def test_the_table_is_balanced_and_more_even_than_chance():
    rng = np.random.default_rng(0)
    table = uniform_table(TRIALS, 10, rng)
    assert (np.sort(table, axis=0) == np.arange(TRIALS)[:, None]).all()
    assert np.linalg.matrix_rank(table - table.mean()) == 10
    assert discrepancy(table) < min(discrepancy(rng.permuted(table, axis=0)) for _ in range(200))


@pytest.mark.parametrize("function", [sphere, rosenbrock, ackley])
def test_beats_random_search_at_equal_budget(function):
    def cost(chosen):
        return function(LEVELS[chosen] - OPTIMUM)

    outcomes = [uniform_search([LEVELS.size] * OPTIMUM.size, cost, TRIALS, seed) for seed in SEEDS]
    assert {outcome.costs.size for outcome in outcomes} == {TRIALS + 1}
    draws = np.random.default_rng(0).integers(LEVELS.size, size=(50, TRIALS + 1, OPTIMUM.size))
    by_chance = np.median([min(map(cost, draw)) for draw in draws])
    assert np.median([cost(outcome.best) for outcome in outcomes]) < 0.9 * by_chance


def test_the_regression_finds_an_optimum_that_no_trial_had():
    wanted = [3, 0, 1, 2, 1, 0]
    outcome = uniform_search([4, 3, 2, 4, 3, 2], lambda chosen: float(((chosen - wanted) ** 2).sum()), TRIALS)
    assert outcome.best.tolist() == wanted
    assert wanted not in outcome.table[:-1].tolist()
