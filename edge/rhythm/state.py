"""The one state of the rhythm. The advice, the lethal alarms and the prompts all follow from it."""

import math
from collections import deque
from statistics import median
from typing import Literal

from edge.events import RhythmState
from edge.rhythm.hold import Hold
from edge.rhythm.limits import Limits
from edge.shock.evidence import Evidence
from edge.shock.rules import Decision

HOLDS_S: dict[str | tuple[str, str], float] = {
    "organised": 2.0,
    "beatless": 2.4,
    "slow_vt": 2.4,
    "shockable": 3.0,
    "compressions": 1.0,
    "unreadable": 2.4,
    # A rescuer is waiting.
    ("learning", "shockable"): 0.9,
    ("compressions", "shockable"): 0.9,
    # A shock must not stand over a beating heart, or over hands on the chest.
    ("shockable", "organised"): 1.4,
    ("shockable", "beatless"): 1.9,
    ("shockable", "unreadable"): 1.9,
    ("shockable", "compressions"): 0.7,
    # Quiet must be earned: a lone escape beat stays in view for less than this.
    ("compressions", "organised"): 3.9,
    ("beatless", "organised"): 3.9,
    ("beatless", "unreadable"): 3.9,
}
NAME_HOLDS_S: dict[str | tuple[str, str], float] = {"vf": 1.0, "vt": 8.0}

HIDDEN_S = 10.0  # with no evidence of beats for this long, the monitor may not stay quiet
REPORT_S = 0.4  # the detector's usual delay
SEEN_PAUSE_S = 3.4  # the networks tell a pause from a slow rhythm once it is this long
BEATLESS_LAG_S = 4.0  # the ventricles have been still for at least this long when the state says so
RUN_HOLD_S = 4.0  # salvos closer together than this are one episode

MONOMORPHIC = 0.85
VT_BPM = (100.0, 250.0)  # like cycles are VT between these, and flutter above
AGREE_BPM = 5.0

BEATING = ("organised", "slow_vt")
VENTRICULAR = ("shockable", "slow_vt")


class Rhythm:
    """Three things feed it: the rules' conclusions, the time since the last beat, and runs of ventricular beats."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._beating_s = 0.0  # the last beat that the evidence vouched for
        self.restart(0.0)

    def restart(self, t: float) -> None:
        """The signal is back after a loss."""
        self.state: RhythmState = "learning"
        self.lean: RhythmState = "learning"  # what the last decision alone concluded
        self.evidence: Evidence | None = None  # of the last decision
        self.reason: tuple[Evidence, str] | None = None  # the last decision that bore out the state, and its rule
        self.is_asystole = False  # beatless, and for as long as the limit
        self.is_run = False  # the state is slow VT on the count of beats alone
        self._hold: Hold[RhythmState] = Hold("learning", HOLDS_S)
        self._name: Hold[str] = Hold("vt", NAME_HOLDS_S)
        self._rates_bpm: deque[float] = deque(maxlen=10)  # of the latest ventricular decisions
        self._began_s = self._beat_s = t
        self._decided_s = self._run_s = -math.inf

    @property
    def name(self) -> Literal["vf", "vt"] | None:
        """Of a ventricular rhythm that calls for an alarm."""
        if self.state == "shockable":
            return "vf" if self._name.state == "vf" else "vt"
        return "vt" if self.state == "slow_vt" and self._run_s > -math.inf else None

    @property
    def hides_beats(self) -> bool:
        """Whatever the detector finds now is no heartbeat."""
        if self.state == "beatless":
            return self.lean not in BEATING
        return self.state == "compressions" or (self.state == "shockable" and self._name.state == "vf")

    @property
    def counts_runs(self) -> bool:
        """The peaks of VF or of an artefact make runs too, and VF is to be announced under its own name."""
        return self.lean in (*BEATING, "learning") or (self.lean == "shockable" and self._name.state == "vt")

    @property
    def steady_vt_bpm(self) -> float | None:
        """The rate of VT whose cycles repeat. Broad complexes that merge are the ones that a detector misses."""
        if self._hold.state not in VENTRICULAR or self.name == "vf" or not self.evidence:
            return None
        rate_bpm = median(self._rates_bpm)
        return rate_bpm if _is_monomorphic(self.evidence) and abs(self._rates_bpm[-1] - rate_bpm) < AGREE_BPM else None

    def is_hidden(self, t: float) -> bool:
        return t - self._beating_s >= HIDDEN_S

    def decide(self, t: float, decision: Decision) -> None:
        memberships, lean, rule, evidence = decision
        self.lean, self.evidence, self._decided_s, before = lean, evidence, t, self._hold.state
        self._hold.update(memberships, lean)
        state = self._hold.state
        if lean in VENTRICULAR:
            self._follow_ventricular(t, evidence, is_new=before not in VENTRICULAR)
        if state == lean:
            self.reason = evidence, rule
        if state in BEATING and lean in BEATING:
            self._beating_s = t if lean == "slow_vt" else t - evidence.pause_s
        if state == "beatless" != before:  # the last peaks were P waves or spikes
            self._beat_s = min(self._beat_s, t - BEATLESS_LAG_S)
        self.advance(t, may_stop=False)

    def add_beat(self, at_s: float) -> None:
        self._beat_s = at_s

    def add_run(self, t: float) -> None:
        """The last beats were ventricular, and over the limits."""
        self._run_s = t

    def excuse(self, unseen_s: float) -> None:
        """This much time went by in which a beat could not have been seen."""
        self._beat_s += unseen_s

    def advance(self, t: float, may_stop: bool) -> float:
        """Brings the state up to this time, and gives the time until which only news can change it.

        The pause timer acts only if it `may_stop`: an input that is stuck may be a lead that is coming off.
        """
        hold, limit_s = self._hold, self._limits.asystole_s
        is_unseen = t - self._beating_s >= HIDDEN_S and t - self._began_s >= HIDDEN_S
        if is_unseen and hold.state in (*BEATING, "learning"):
            self._enter("unreadable", f"no beats have been seen for {HIDDEN_S:.0f} s: unreadable, unknown")
        # A decision that has seen the pause, and finds more in it than the detector did, overrules the timer.
        is_overruled = self.lean != "beatless" and self._decided_s - self._beat_s >= SEEN_PAUSE_S
        is_timed = may_stop and hold.state in (*BEATING, "learning", "unreadable")
        if is_timed and t - self._beat_s >= limit_s + REPORT_S and not is_overruled:
            self._enter("beatless", f"no beat for {limit_s:g} s: beatless, no shock")
        self.is_asystole = hold.state == "beatless" and (self.is_asystole or t - self._beat_s >= limit_s)
        if t - self._run_s >= RUN_HOLD_S and hold.state not in VENTRICULAR:
            self._run_s = -math.inf
        self.is_run = hold.state in ("organised", "learning") and self._run_s > -math.inf
        self.state = "slow_vt" if self.is_run else hold.state
        pause_s, hidden_s = self._beat_s + limit_s, self._beating_s + HIDDEN_S
        return t if self.state != "organised" else pause_s if pause_s < hidden_s else hidden_s

    def _enter(self, state: RhythmState, rule: str) -> None:
        self._hold.enter(state)
        self.reason = (self.evidence, rule) if self.evidence else None

    def _follow_ventricular(self, t: float, evidence: Evidence, is_new: bool) -> None:
        is_too_slow = evidence.rate_bpm < VT_BPM[0] and self.lean == "shockable"  # only pacing spikes repeat in it
        vf = 0.0 if _is_monomorphic(evidence) else 1.0 if is_too_slow else evidence.fibrillation
        names, best = {"vt": 1 - vf, "vf": vf}, "vf" if vf > 0.5 else "vt"
        if is_new:
            self._name.enter(best)
            self._rates_bpm.clear()
        self._name.update(names, best)
        self._rates_bpm.append(evidence.rate_bpm)
        is_rapid_vt = self._hold.state == "shockable" and self._name.state == "vt"
        if is_rapid_vt or (self._hold.state == "slow_vt" and median(self._rates_bpm) > self._limits.vt_bpm):
            self.add_run(t)


def _is_monomorphic(evidence: Evidence) -> bool:
    return evidence.regularity > MONOMORPHIC and VT_BPM[0] < evidence.rate_bpm < VT_BPM[1]
