"""What the shock advisor holds after one decision."""

from dataclasses import dataclass
from typing import Literal

from edge.events import Verdict
from edge.shock.evidence import Evidence

LEARNING = "learning"
VENTRICULAR = ("shockable", "slow_vt")
COMPRESSED = ("compressions", "not_shockable_under_compressions")


@dataclass(slots=True)
class Opinion:
    """`evidence` and `rule` are those of the last decision that bore out the conclusion."""

    conclusion: str = LEARNING
    verdict: Verdict = "unknown"
    evidence: Evidence | None = None
    rule: str = ""
    is_at_rest: bool = False  # the rhythm is ordinary, and nothing is gaining on that
    suspects_artefact: bool = False  # noise or compressions are gaining
    rhythm: Literal["vf", "vt"] | None = None
    rate_bpm: float = 0.0  # the ventricular rate over the last several seconds of the episode
    steady_vt: bool = False  # the last cycles of VT repeat, and agree with that rate

    @property
    def compressions(self) -> bool:
        return self.conclusion in COMPRESSED

    @property
    def poor(self) -> bool:
        return self.conclusion == "noise"

    @property
    def fine_vf(self) -> bool:
        return self.conclusion == "fine_vf"

    @property
    def hides_beats(self) -> bool:
        """Whatever a beat detector finds now is no heartbeat."""
        return self.rhythm == "vf" or self.fine_vf or self.compressions
