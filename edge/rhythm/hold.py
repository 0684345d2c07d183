"""The one way in which a changeable judgement is held steady."""

from collections.abc import Mapping
from typing import Generic, TypeVar

from edge.shock.evidence import DECISION_S

State = TypeVar("State", bound=str)


class Hold(Generic[State]):
    """Keeps one state until another has outweighed it for long enough. Doubt moves it slowly, and certainty fast.

    `holds_s` has the lead that each state needs, in seconds of certainty. A key (from, to) is for that change alone.
    """

    def __init__(self, state: State, holds_s: Mapping[str | tuple[str, str], float]) -> None:
        self.state = state
        self._holds_s = holds_s
        self._leads_s: dict[str, float] = {}

    def update(self, memberships: Mapping[str, float], best: State) -> None:
        """`best` has the largest membership."""
        if best == self.state and not self._leads_s:
            return
        own, before_s = memberships.get(self.state, 0.0), self._leads_s
        leads_s = {name: before_s.get(name, 0.0) + DECISION_S * (share - own) for name, share in memberships.items()}
        self._leads_s = {name: lead_s for name, lead_s in leads_s.items() if lead_s > 0}
        if leads_s[best] >= self._holds_s.get((self.state, best), self._holds_s[best]):
            self.enter(best)

    def enter(self, state: State) -> None:
        self.state, self._leads_s = state, {}
