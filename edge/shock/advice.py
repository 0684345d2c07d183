"""The shock advice: a state machine that holds the rules' conclusion steady."""

from collections import deque
from collections.abc import Mapping
from statistics import median

from edge.arrays import Floats32
from edge.events import Verdict
from edge.shock.evidence import DECISION_S, Evidence
from edge.shock.opinion import COMPRESSED, LEARNING, VENTRICULAR, Opinion
from edge.shock.recall import DOUBTFUL, EPISODE, ORDINARY, Recall
from edge.shock.rules import CONCLUSIONS, RuleBase

_ARTEFACTS = ("noise", *COMPRESSED)

# The lead that a conclusion needs to take over, in seconds of certainty.
HOLDS_S = dict.fromkeys(CONCLUSIONS, 2.4) | {"shockable": 3.0, "not_shockable_under_compressions": 3.0, "fine_vf": 4.0}
ENDS_S = 1.9  # the lead over VF or VT that ends it
HURRIED = 0.3  # of that for a shock, at the start and after compressions, when a rescuer is waiting
LAG_S = 3.0  # about how long VF or compressions have been over when the state changes
NAME_HOLDS_S = {"vf": 1.0, "vt": 8.0}

VENTRICULAR_EVIDENCE = ("ventricular_by_trace", "ventricular_by_history", "ventricular_by_pwv")
# The likenesses from which a rhythm, or compressions, start to count as going on, and count fully.
SAME_RHYTHM, SAME_HANDS = (0.7, 0.9), (0.6, 0.85)
MOST_RECALLED = 30.0  # times what a network says: recall keeps up no shock that the networks are sure is wrong
RULED_OUT = 0.05  # ventricular evidence under this marks a moment as ordinary
ASSUMED_SWING_MV = 1.0
MONOMORPHIC = 0.85
FLUTTER_BPM = 250.0
AGREE_BPM = 5.0


class Hold:
    """Keeps one state until another has outweighed it for long enough. Doubt moves it slowly, and certainty fast."""

    def __init__(self, state: str, holds_s: Mapping[str, float]) -> None:
        self.state = state
        self.leads_s = dict.fromkeys(holds_s, 0.0)
        self._holds_s = holds_s

    def update(self, memberships: Mapping[str, float], hurried: str | None = None) -> None:
        own = memberships.get(self.state, 0.0)
        if own >= max(memberships.values()) and not any(self.leads_s.values()):
            return
        for name, lead_s in self.leads_s.items():
            self.leads_s[name] = max(lead_s + DECISION_S * (memberships.get(name, 0.0) - own), 0.0)
        best = max(memberships, key=memberships.__getitem__)
        if (
            max(self.leads_s.values())
            == self.leads_s[best]
            >= self._holds_s[best] * (HURRIED if best == hurried else 1)
        ):
            self.enter(best)

    def enter(self, state: str) -> None:
        self.state, self.leads_s = state, dict.fromkeys(self._holds_s, 0.0)


def _vf_or_vt(seen: Evidence) -> dict[str, float]:
    """Like cycles, slower than flutter, are VT by definition. The span model tells the rest apart."""
    vf = 0.0 if seen.regularity > MONOMORPHIC and seen.rate_bpm < FLUTTER_BPM else seen.fibrillation
    return {"vt": seen.ventricular_by_trace - vf, "vf": vf}


class ShockAdvisor:
    def __init__(self, rules: RuleBase) -> None:
        self.opinion = Opinion()
        self._rules = rules
        self._conclusion = Hold(LEARNING, HOLDS_S)
        self._doubt_s = 0.0
        self._recall = Recall()
        self._name = Hold("vt", NAME_HOLDS_S)
        self._recent: deque[Evidence] = deque(maxlen=10)  # the latest ventricular moments

    def update(self, seen: Evidence, trace_mv: Floats32, *, drowned: bool = False, size_known: bool = True) -> Opinion:
        """No rule can read a signal that is `drowned` in hum."""
        evidence = self._recalled(seen, trace_mv)
        if not size_known:  # then size alone must not turn a shock into no shock
            large = evidence._replace(swing_mv=max(evidence.swing_mv, ASSUMED_SWING_MV))
            evidence = large if self._rules.judge(large)["shockable"] > 0.5 else evidence
        before = self._conclusion.state
        memberships = {"noise": 1.0} if drowned else self._rules.judge(evidence)
        best = max(memberships, key=memberships.__getitem__)
        if before in VENTRICULAR:
            self._follow_episode(memberships, best)
        else:
            self._doubt_s = 0.0
            self._conclusion.update(memberships, "shockable" if before == LEARNING or before in COMPRESSED else None)
        state = self._conclusion.state
        if state != before and not (state in COMPRESSED and before in COMPRESSED):
            self._recall.forget(keep_ordinary=state not in COMPRESSED)  # it can show through compressions
        if best in VENTRICULAR:
            self._recent.append(evidence)
            self._name.update(_vf_or_vt(seen))
        elif state not in VENTRICULAR:
            self._recent.clear()
        if state == "shockable" and before not in VENTRICULAR:
            names = _vf_or_vt(seen)
            self._name.enter(max(names, key=names.__getitem__))
        if state == best:
            rule = "mains hum is clipped: noise, unknown" if drowned else self._rules.strongest(state)
            self.opinion = self._sum_up(CONCLUSIONS[state].verdict, evidence, rule)
        else:
            self.opinion = self._sum_up(self.opinion.verdict, self.opinion.evidence, self.opinion.rule)
        return self.opinion

    def _recalled(self, seen: Evidence, trace_mv: Floats32) -> Evidence:
        """A shockable rhythm, or compressions, go on for as long as the trace is what it was."""
        is_compressed = self._conclusion.state in COMPRESSED
        if not is_compressed and self._conclusion.state != "shockable":
            ordinary = self._conclusion.state == "not_shockable" and seen.ventricular_by_trace < RULED_OUT
            self._recall.add(trace_mv, ORDINARY if ordinary else DOUBTFUL)
            return seen
        names, (low, high) = (("compressions",), SAME_HANDS) if is_compressed else (VENTRICULAR_EVIDENCE, SAME_RHYTHM)
        self._recall.add(trace_mv, EPISODE if getattr(seen, names[0]) > 0.5 else DOUBTFUL)
        same = min((self._recall.likeness() - low) / (high - low), 1.0)
        if is_compressed:
            return seen._replace(compressions=max(seen.compressions, same))
        now = {name: getattr(seen, name) for name in names}
        return seen._replace(**{name: max(own, min(same, MOST_RECALLED * own)) for name, own in now.items()})

    def _follow_episode(self, memberships: Mapping[str, float], best: str) -> None:
        """VF or VT ends when all else together outweighs it, even if it is not yet clear what follows."""
        ventricular = {name: memberships.get(name, 0.0) for name in (*VENTRICULAR, "fine_vf")}  # VF waxes and wanes
        self._doubt_s = max(self._doubt_s + DECISION_S * (1 - 2 * sum(ventricular.values())), 0.0)
        if best in ventricular:
            self._conclusion.update(ventricular)
        elif self._doubt_s >= ENDS_S:
            self._conclusion.enter(best)

    def _sum_up(self, verdict: Verdict, evidence: Evidence | None, rule: str) -> Opinion:
        state, leads_s = self._conclusion.state, self._conclusion.leads_s
        opinion = Opinion(state, verdict, evidence, rule)
        opinion.compressions, opinion.poor, opinion.fine_vf = state in COMPRESSED, state == "noise", state == "fine_vf"
        opinion.suspects_artefact = any(map(leads_s.__getitem__, _ARTEFACTS))
        if state in VENTRICULAR:
            latest = self._recent[-1]
            opinion.rhythm = "vf" if verdict == "shock" and self._name.state == "vf" else "vt"
            opinion.rate_bpm = median(moment.rate_bpm for moment in self._recent)
            agrees = abs(latest.rate_bpm - opinion.rate_bpm) < AGREE_BPM
            opinion.steady_vt = opinion.rhythm == "vt" and latest.regularity > MONOMORPHIC and agrees
        opinion.hides_beats = opinion.rhythm == "vf" or opinion.fine_vf or opinion.compressions
        return opinion
