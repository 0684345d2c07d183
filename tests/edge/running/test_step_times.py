import numpy as np
import pytest

from edge.running.step_times import StepTimes


def test_percentiles_are_right_to_a_percent_in_fixed_memory():
    seconds = np.random.default_rng(0).lognormal(-9, 1.5, 50_000)
    times = StepTimes()
    for burst in np.split(seconds, 500):
        times.recent += burst.tolist()
        times.tidy()
        assert len(times.recent) < 2048
    exact = dict(zip(("p50", "p99", "max"), 1000 * np.percentile(seconds, [50, 99, 100]), strict=True))
    assert times.summary_ms() == pytest.approx(exact, rel=0.011)


def test_without_a_step_the_times_are_unknown():
    assert StepTimes().summary_ms() == {"p50": None, "p99": None, "max": None}
