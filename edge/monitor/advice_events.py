"""From the shock advisor's opinion to `advice` events, and to its conditions for the alarm table."""

from collections.abc import Set

from edge.events import Advice, Event, Quality, Verdict
from edge.rhythm.limits import Limits
from edge.shock.opinion import Opinion

_LOST_REASONS = {"lead_off": "lead off", "no_data": "no data"}

# Why no rule of the rule base is heard.
_WITHHELD = {
    "learning": "too little signal has been seen: unknown",
    "lead off": "a lead is off: unknown",
    "no data": "no samples are coming: unknown",
    "wrong sample rate": "a wrong sample rate may make VT seem rapid: unknown",
}


class AdviceEvents:
    def __init__(self, limits: Limits) -> None:
        self.doubts_rates = False  # a wrong sample rate may be inflating the heart's
        self._limits = limits
        self._advice: tuple[Verdict, str] | None = None
        self._alarming = False

    def opening(self) -> list[Event]:
        """The first advice, once."""
        if self._advice:
            return []
        self._advice = "unknown", "learning"
        return [Advice(0.0, "unknown", "learning", rule=_WITHHELD["learning"])]

    def conditions(self, lost: Quality | None, opinion: Opinion) -> set[str]:
        rhythm = None if lost else opinion.rhythm
        fast = rhythm is not None and (opinion.verdict == "shock" or opinion.rate_bpm > self._limits.vt_bpm)
        self._alarming = rhythm is not None and (self._alarming or fast)
        if rhythm and self._alarming:
            return {rhythm, "shock_rhythm"}
        if lost:
            return set()
        if opinion.fine_vf:
            return {"asystole", "fine_vf"}  # as on an AED
        return {"compressions"} if opinion.compressions else set()

    def changes(self, t: float, lost: Quality | None, opinion: Opinion, conditions: Set[str]) -> list[Event]:
        advice = self._verdict(lost, opinion, conditions)
        if advice == self._advice:
            return []
        self._advice = verdict, reason = advice
        if reason in _WITHHELD or opinion.evidence is None:
            return [Advice(t, verdict, reason, rule=_WITHHELD[reason])]
        evidence = {name: round(float(value), 3) for name, value in opinion.evidence._asdict().items()}
        return [Advice(t, verdict, reason, evidence, opinion.rule)]

    def _verdict(self, lost: Quality | None, opinion: Opinion, conditions: Set[str]) -> tuple[Verdict, str]:
        if lost:
            return "unknown", _LOST_REASONS[lost]
        if opinion.verdict == "unknown":
            return "unknown", "compressions" if opinion.compressions else "poor signal" if opinion.poor else "learning"
        if opinion.rhythm == "vt" and self.doubts_rates:
            return "unknown", "wrong sample rate"
        if opinion.verdict == "shock":
            return "shock", "VF or rapid VT"  # one episode, one advice; the alarms tell the two apart as it goes on
        if opinion.rhythm:
            return "no_shock", "slow VT"
        return "no_shock", "asystole" if "asystole" in conditions else "not VF or rapid VT"
