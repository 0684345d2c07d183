"""One decision from those of several leads, and which of them have failed."""

from collections.abc import Mapping, Sequence

from edge.events import RhythmState
from edge.rhythm.hold import Hold
from edge.rhythm.state import BEATING
from edge.shock.rules import CONCLUSIONS, Decision

# Gravest first. Each may be seen in one lead alone, and is denied only by another's beats at a rate of their own.
# With each, the lowest rate that it can have.
_DENIABLE: dict[RhythmState, float] = {"shockable": 140.0, "slow_vt": 90.0, "compressions": 55.0}
SAME_RATE = 1.12
SURE_BEATS = (0.6, 0.9)  # of `organised`: beats that are less sure leave a shockable lead in doubt
DISAGREE = "the leads disagree: unreadable, unknown"

_SOUND = "sound"
# Far longer than one lead lags another when a rhythm changes.
_FAULT_HOLDS_S: dict[str | tuple[str, str], float] = dict.fromkeys(CONCLUSIONS, 6.0) | {_SOUND: 2.0}


class LeadWeigher:
    """A lead that has long denied the beats in another has failed. It is not believed until it says something else."""

    def __init__(self, count: int) -> None:
        self._faults = [Hold(_SOUND, _FAULT_HOLDS_S) for _ in range(count)]

    def has_failed(self, lead: int) -> bool:
        return self._faults[lead].state != _SOUND

    def weigh(self, decisions: Mapping[int, Decision], beats_bpm: Sequence[float]) -> Decision:
        """`decisions` are those of the leads that have one. `beats_bpm` is the rate of each lead's own peaks."""
        believed = {lead: self._believed(lead, decision) for lead, decision in decisions.items()}
        memberships: dict[str, float] = dict.fromkeys(CONCLUSIONS, 0.0)
        left = 1.0
        for state, slowest_bpm in _DENIABLE.items():
            claims = [
                own[state] * (1 - _denial(lead, state, slowest_bpm, decisions, beats_bpm))
                for lead, own in believed.items()
            ]
            memberships[state] = min(max(claims), left)
            left -= memberships[state]
        threat = max(own["shockable"] for own in believed.values())
        for lead, own in believed.items():
            others = max((theirs["shockable"] for other, theirs in believed.items() if other != lead), default=0.0)
            doubt = others * (1 - _ramp(decisions[lead].evidence.organised, *SURE_BEATS))
            memberships["organised"] = max(memberships["organised"], min(own["organised"] * (1 - doubt), left))
        left -= memberships["organised"]
        # Where no lead sees beats, a still one outweighs a noisy one.
        doubted = max(threat, *(own["organised"] for own in believed.values())) if len(believed) > 1 else 0.0
        memberships["beatless"] = min(max(own["beatless"] for own in believed.values()), left, 1 - doubted)
        memberships["unreadable"] = left - memberships["beatless"]

        lean = max(CONCLUSIONS, key=memberships.__getitem__)
        self._follow_faults(decisions, lean)
        lead = max(believed, key=lambda lead: believed[lead][lean])
        own_decision = decisions[lead]
        rule = DISAGREE if lean == "unreadable" != own_decision.lean else own_decision.rule
        return Decision(memberships, lean, rule, own_decision.evidence)

    def _believed(self, lead: int, decision: Decision) -> Mapping[str, float]:
        fault, own = self._faults[lead].state, decision.memberships
        if fault in (_SOUND, "unreadable"):
            return own
        return {**own, fault: 0.0, "unreadable": own["unreadable"] + own[fault]}

    def _follow_faults(self, decisions: Mapping[int, Decision], lean: RhythmState) -> None:
        """Only where the heart is seen in some lead can another be found to miss it."""
        sound = (*BEATING, "shockable") if lean == "shockable" else BEATING
        for lead, (own, own_lean, *_) in decisions.items():
            if own_lean in sound or lean in sound:
                shares = {name: share for name, share in own.items() if name not in sound}
                shares[_SOUND] = sum(own[name] for name in sound)
                self._faults[lead].update(shares, _SOUND if own_lean in sound else own_lean)


def _denial(
    lead: int, state: str, slowest_bpm: float, decisions: Mapping[int, Decision], beats_bpm: Sequence[float]
) -> float:
    """How surely another lead shows beats at a rate that this one's waves do not share."""
    waves_bpm, denial = decisions[lead].evidence.rate_bpm, 0.0
    for other, (own, *_) in decisions.items():
        is_shared = waves_bpm > slowest_bpm and 1 / SAME_RATE < beats_bpm[other] / waves_bpm < SAME_RATE
        if other != lead and not is_shared:
            denial = max(denial, own["organised"] + own["slow_vt"] * (state != "slow_vt"))
    return min(denial, 1.0)


def _ramp(value: float, none: float, full: float) -> float:
    return min(max((value - none) / (full - none), 0.0), 1.0)
