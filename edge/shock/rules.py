"""The fuzzy rule base: from evidence to how far each conclusion holds, and by which rule."""

from typing import NamedTuple

import numpy as np

from edge.errors import InputError
from edge.events import Verdict
from edge.models.loader import Model
from edge.shock.evidence import Evidence


class Conclusion(NamedTuple):
    verdict: Verdict
    words: str  # that end its rules


CONCLUSIONS = {
    "shockable": Conclusion("shock", "shock"),
    "slow_vt": Conclusion("no_shock", "slow VT, no shock"),
    "fine_vf": Conclusion("no_shock", "fine VF, no shock"),
    "not_shockable": Conclusion("no_shock", "no shock"),
    "not_shockable_under_compressions": Conclusion("no_shock", "compressions, no shock"),
    "compressions": Conclusion("unknown", "compressions, unknown"),
    "noise": Conclusion("unknown", "noise, unknown"),
}

# The model takes each piece of evidence as a share of this, so that one int8 scale suits them all.
FULL_SCALE = np.array(
    Evidence(1, 1, 1, 1, 1, 1, swing_mv=1.5, rate_bpm=400, regularity=1, stroke_ms=200), dtype=np.float32
)


class RuleBase:
    def __init__(self, model: Model) -> None:
        self._model = model
        endings = [rule.rpartition(": ")[2] for rule in model.card.rules]
        self._numbers = {
            name: [number for number, ending in enumerate(endings) if ending == conclusion.words]
            for name, conclusion in CONCLUSIONS.items()
        }
        if not endings or sum(map(len, self._numbers.values())) < len(endings):
            raise InputError(f"the model {model.card.name} has rules with no known conclusion: train it again")

    def judge(self, evidence: Evidence) -> dict[str, float]:
        """The membership of each conclusion. They add up to 1."""
        return self._model.scores(np.fromiter(evidence, np.float32, len(evidence)) / FULL_SCALE)

    def strongest(self, conclusion: str) -> str:
        """Of the rules with this conclusion, the one that fired most when last judged."""
        firing = self._model.firing_codes()
        return self._model.card.rules[max(self._numbers[conclusion], key=firing.__getitem__)]
