"""The fuzzy rule base: from evidence to how far each state of the rhythm holds, and by which rule."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from edge.arrays import Ints
from edge.errors import InputError
from edge.events import RhythmState
from edge.models.loader import Model
from edge.shock.evidence import Evidence

# The words that end the rules for each state.
CONCLUSIONS: dict[RhythmState, str] = {
    "organised": "organised, no shock",
    "beatless": "beatless, no shock",
    "slow_vt": "slow VT, no shock",
    "shockable": "shock",
    "compressions": "compressions, unknown",
    "unreadable": "unreadable, unknown",
}

# The model takes each piece of evidence as a share of this, so that one int8 scale suits them all.
_RANGES = {"swing_mv": 1.0, "rate_bpm": 400.0, "stroke_ms": 200.0, "pause_s": 10.0}
FULL_SCALE = np.array([_RANGES.get(name, 1.0) for name in Evidence._fields], dtype=np.float32)


class Decision(NamedTuple):
    memberships: Mapping[str, float]  # of the states; they add up to 1
    lean: RhythmState  # the state with the largest
    rule: str  # of that state, the one that fired most
    evidence: Evidence


class RuleBase:
    def __init__(self, model: Model) -> None:
        self._model = model
        endings = [rule.rpartition(": ")[2] for rule in model.card.rules]
        self._of_state: dict[str, tuple[RhythmState, Ints, list[str]]] = {}
        for state, words in CONCLUSIONS.items():
            numbers = np.flatnonzero([ending == words for ending in endings])
            self._of_state[state] = state, numbers, [model.card.rules[number] for number in numbers]
        if not endings or not set(endings) <= set(CONCLUSIONS.values()):
            raise InputError(f"the model {model.card.name} has rules with no known conclusion: train it again")

    def judge(self, evidence: Evidence) -> Decision:
        memberships = self._model.scores(np.array(evidence, np.float32) / FULL_SCALE)
        state, numbers, rules = self._of_state[self._model.label]
        return Decision(memberships, state, rules[self._model.firing[numbers].argmax()], evidence)
