import numpy as np
import pytest

from edge import InputError
from trainer.fuzzy.anfis import AnfisClassifier, AnfisRegressor
from trainer.fuzzy.hybrid import MODES
from trainer.fuzzy.memberships import SHAPES
from trainer.fuzzy.sugeno import FLOOR


def sombrero(count, seed):
    """Jang's test function: sinc(x) sinc(y) on -10..10."""
    points = np.random.default_rng(seed).uniform(-10, 10, (count, 2))
    return points, np.sinc(points / np.pi).prod(axis=1)


def blobs():
    labels = np.arange(300) % 3
    return 3 * np.eye(3, 6)[labels] + np.random.default_rng(0).normal(0, 0.5, (300, 6)), labels


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ("gaussian", [1, np.exp(-0.08), np.exp(-0.72), np.exp(-2), np.exp(-4.5)]),
        ("triangular", [1, 5 / 6, 0.5, 1 / 6, 0]),
        ("trapezoidal", [1, 1, 0.5, 0, 0]),
    ],
)
def test_memberships_by_hand(shape, expected):
    assert SHAPES[shape](np.array([0, 0.4, -1.2, 2, -3]))[0] == pytest.approx(expected)


def test_two_rules_by_hand():
    model = AnfisRegressor("triangular", n_rules=2, epochs=0).fit([[0], [10]], [0, 1])
    model.centres_, model.widths_ = np.array([[0.0], [1.0]]), np.full((2, 1), 1 / 2.4)
    model.consequents_ = np.array([[[2.0], [1.0]], [[-4.0], [5.0]]])
    # At a quarter of the range the triangles stand at 0.75 and 0.25, and the rules say 1 + 2/4 and 5 + 4 * 3/4.
    strengths = FLOOR + (1 - FLOOR) * np.array([0.75, 0.25])
    assert model.firing([[2.5]])[0] == pytest.approx(strengths / strengths.sum())
    assert model.predict([[2.5]])[0] == pytest.approx(strengths @ [1.5, 8] / strengths.sum())


@pytest.mark.parametrize("shape", SHAPES)
def test_gradient_matches_finite_differences(shape):
    points, values = sombrero(60, 0)
    model = AnfisRegressor(shape, n_rules=3, epochs=0, ridge=1e-6).fit(points, values)
    gradient = model._gradient(model._to_unit(points), values[:, None])

    def loss():
        return np.mean((model.predict(points) - values) ** 2) / 2

    before = loss()
    model.centres_[1, 0] += 1e-7
    moved = loss()
    model.widths_[2, 1] *= np.exp(1e-7)
    assert (moved - before) / 1e-7 == pytest.approx(gradient[0, 1, 0], rel=1e-3)
    assert (loss() - moved) / 1e-7 == pytest.approx(gradient[1, 2, 1], rel=1e-3)


@pytest.mark.parametrize("shape", SHAPES)
def test_hybrid_learning_fits_a_known_function_better_than_least_squares_alone(shape):
    train, test = sombrero(1000, 0), sombrero(1000, 1)
    hybrid = AnfisRegressor(shape, n_rules=25, epochs=30, learning_rate=0.05).fit(*train).score(*test)
    alone = AnfisRegressor(shape, n_rules=25, epochs=0).fit(*train).score(*test)
    assert hybrid > (0.95 if shape == "gaussian" else 0.85)  # straight sides fit a curved surface less well
    assert 1 - hybrid < (1 - alone) / 4


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("shape", SHAPES)
def test_memberships_are_graded_and_defined_far_from_the_data(shape, mode):
    points, labels = blobs()
    model = AnfisClassifier(shape, mode).fit(points, labels)
    assert model.score(points, labels) > 0.98
    path = np.linspace(3 * np.eye(6)[0], 3 * np.eye(6)[1], 101)
    second = model.predict_proba(path)[:, 1]
    assert second[0] < 0.05 and second[-1] > 0.95 and np.abs(np.diff(second)).max() < 0.15
    assert model.predict_proba(np.full((1, 6), 1e12)) == pytest.approx(model.predict_proba([points.max(axis=0)]))


def test_all_rules_count_alike_where_none_fits():
    model = AnfisClassifier("triangular", "manual", n_rules=2).fit([[0, 0], [1, 1]], [0, 1])
    assert model.firing([[0.5, 0.5]])[0] == pytest.approx([0.5, 0.5])
    assert model.predict_proba([[0.5, 0.5]])[0] == pytest.approx([0.5, 0.5])


def test_manual_partitions_stay_fixed():
    model = AnfisClassifier(mode="manual").fit(*blobs())
    assert set(model.centres_.ravel()) <= {0, 0.5, 1}
    assert np.ptp(model.widths_) == 0


def test_weights_decide_a_contested_point():
    points, labels = [[0], [0], [1], [1]], [0, 1, 0, 1]
    assert AnfisClassifier().fit(points, labels, [9, 1, 1, 9]).predict([[0], [1]]).tolist() == [0, 1]
    assert AnfisClassifier().fit(points, labels, [1, 9, 9, 1]).predict([[0], [1]]).tolist() == [1, 0]


def test_rules_read_in_the_units_of_the_features():
    model = AnfisClassifier("triangular", "manual", n_rules=2).fit([[60], [200]], [0, 1])
    assert model.describe_rules(["rate"], ["normal", "vt"]) == [
        "IF rate is low (60.00 +/- 35.00) THEN normal (1.00); covers 50.0% of training",
        "IF rate is high (200.00 +/- 35.00) THEN vt (1.00); covers 50.0% of training",
    ]


@pytest.mark.parametrize("setting", [{"membership": "bell"}, {"mode": "hand"}, {"n_rules": 0}, {"gain": 0}])
def test_bad_settings_are_refused(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        AnfisClassifier(**setting).fit(*blobs())
