import numpy as np
import pytest

from edge import InputError
from trainer.fuzzy.artmap import FuzzyArtmap


def in_order(**settings):
    return FuzzyArtmap(shuffle=False, prune=False, **settings)


def circle_in_square(count, seed):
    """Carpenter's benchmark: is a point inside the central circle that covers half the unit square?"""
    points = np.random.default_rng(seed).random((count, 2))
    return points, (np.pi * ((points - 0.5) ** 2).sum(axis=1) < 0.5).astype(int)


def test_boxes_and_choice_values_by_hand():
    model = in_order(vigilance=0.7).fit([[0], [0.2], [0.4], [1]], list("aaab"))
    # 0.2 joins 0 with a match of 0.8; 0.4 would match only 0.6, and starts a box of its own.
    assert model.weights_ == pytest.approx(np.array([[0, 0.8], [0.4, 0.6], [1, 0]]))
    assert model.firing([[0.1]])[0] == pytest.approx([0.8 / 0.9, 0.7 / 1.1, 0.1 / 1.1])
    assert model.predict([[0.6], [0.8]]).tolist() == ["a", "b"]
    assert model.predict_proba([[0.7]])[0] == pytest.approx([0.5, 0.5], abs=1e-4)


def test_match_tracking_by_hand():
    model = in_order(vigilance=0).fit([[0], [1], [0.8]], [0, 1, 0])
    # 0.8 first picks class 1's box, with a match of 0.8; class 0's match of 0.2 then no longer passes.
    assert model.weights_ == pytest.approx(np.array([[0, 1], [0.8, 0.2], [1, 0]]))


def test_slow_learning_by_hand():
    model = in_order(vigilance=0, learning_rate=0.5).fit([[0], [0.4], [1]], [0, 0, 1])
    assert model.weights_[0] == pytest.approx([0, 0.8])


def test_circle_in_a_square_improves_with_vigilance():
    train, test = circle_in_square(3000, 0), circle_in_square(2000, 1)
    loose, strict = (FuzzyArtmap(vigilance).fit(*train) for vigilance in (0.1, 0.9))
    assert 0.85 < loose.score(*test) < strict.score(*test)
    assert strict.score(*test) > 0.95
    assert len(loose.weights_) < len(strict.weights_)


def test_the_cap_is_shared_and_reported():
    model = in_order(vigilance=1, max_categories=4).fit(np.arange(10)[:, None], [0] * 9 + [1])
    assert model.category_classes_.tolist() == [0, 0, 1]
    assert model.n_unlearned_ == 7


def test_pruning_forgets_a_wrong_label():
    points, labels = [[0], [0.2], [1], [0.1], [0.1], [0.1]], [0, 0, 1, 0, 0, 1]
    assert in_order(vigilance=0.5).fit(points, labels).predict([[0.1]]) == [1]
    assert FuzzyArtmap(0.5, shuffle=False).fit(points, labels).predict([[0.1]]) == [0]


def test_rules_read_in_the_units_of_the_features():
    model = in_order(vigilance=0.5).fit([[60], [90], [200], [180]], [0, 0, 1, 1])
    assert model.describe_rules(["rate"], ["normal", "vt"]) == [
        "IF rate is low (60.00 to 90.00) THEN normal; covers 50.0% of training, 100% right",
        "IF rate is high (180.00 to 200.00) THEN vt; covers 50.0% of training, 100% right",
    ]


@pytest.mark.parametrize("setting", [{"vigilance": 1.1}, {"choice": 0}, {"max_categories": 1}])
def test_bad_settings_are_refused(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        FuzzyArtmap(**setting).fit([[0], [1]], [0, 1])
