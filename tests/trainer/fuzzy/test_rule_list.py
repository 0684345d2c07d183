import numpy as np

from trainer.fuzzy.rule_list import Rule, RuleList, Term

A_HIGH, B_LOW, C_HIGH = Term("a is high", 0, 0.2, 0.8), Term("b is low", 1, 0.8, 0.2), Term("c is high", 2, 0, 1)
RULES = RuleList([Rule((A_HIGH, B_LOW, C_HIGH), 1), Rule((A_HIGH,), 2), Rule((), 0)], 3)


def test_a_rule_takes_its_share_of_what_those_above_it_have_left():
    rows = np.array([[1, 0, 1], [1, 1, 1], [0, 0, 1], [0.5, 0, 0.5]])
    np.testing.assert_allclose(RULES.memberships(rows), [[0, 1, 0], [0, 0, 1], [1, 0, 0], [0.375, 0.25, 0.375]])


def test_the_premises_read_as_sentences():
    premises = ["a is high, b is low and c is high", "a is high", "no other rule holds"]
    assert [rule.premise for rule in RULES.rules] == premises
