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
    suspects_artefact: bool = False  # noise or compressions are gaining
    rhythm: Literal["vf", "vt"] | None = None
    rate_bpm: float = 0.0  # the ventricular rate over the last several seconds of the episode
    steady_vt: bool = False  # the last cycles of VT repeat, and agree with that rate
    compressions: bool = False
    poor: bool = False
    fine_vf: bool = False
    hides_beats: bool = False  # whatever a beat detector finds now is no heartbeat
