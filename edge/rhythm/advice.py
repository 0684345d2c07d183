"""The shock advice that follows from the rhythm's state, with its reason in words."""

from edge.events import Advice, Quality, Verdict
from edge.rhythm.state import Rhythm
from edge.shock.evidence import Evidence

FINE_MV = 0.2
COUNTABLE = 0.3  # the regularity from which cycles have a rate

_VERDICTS: dict[str, tuple[Verdict, str]] = {
    "learning": ("unknown", "learning"),
    "organised": ("no_shock", "not VF or rapid VT"),
    "beatless": ("no_shock", "asystole"),
    "slow_vt": ("no_shock", "slow VT"),
    "shockable": ("shock", "VF or rapid VT"),  # one episode, one advice; the alarms tell the two apart as it goes on
    "compressions": ("unknown", "compressions"),
    "unreadable": ("unknown", "poor signal"),
    "lead_off": ("unknown", "lead off"),
    "no_data": ("unknown", "no data"),
}
# Why no rule of the rule base is heard: in a rule's form, and for people.
_WITHHELD = {
    "learning": ("too little signal has been seen: unknown", "Too little signal has been seen yet."),
    "lead off": ("a lead is off: unknown", "A lead is off, so the rhythm cannot be seen."),
    "no data": ("no samples are coming: unknown", "No samples are coming, so the rhythm cannot be seen."),
    "wrong sample rate": (
        "a wrong sample rate may make VT seem rapid: unknown",
        "The sample rate is wrong, so this VT may be slower than it seems.",
    ),
}


def verdict(rhythm: Rhythm, lost: Quality | None, doubts_rates: bool) -> tuple[Verdict, str]:
    """With its reason. A wrong sample rate may be inflating the heart's if it `doubts_rates`."""
    if lost:
        return _VERDICTS[lost]
    if rhythm.is_run:  # a few beats alone decide nothing about a shock
        return _VERDICTS["organised" if rhythm.reason else "learning"]
    if doubts_rates and rhythm.name == "vt":
        return "unknown", "wrong sample rate"
    return _VERDICTS[rhythm.state]


def withheld(t: float, reason: str) -> Advice:
    rule, text = _WITHHELD[reason]
    return Advice(t, "unknown", reason, rule=rule, text=text)


def advice(t: float, rhythm: Rhythm, given: Verdict, reason: str) -> Advice:
    if reason in _WITHHELD:
        return withheld(t, reason)
    if rhythm.reason is None:  # a pause that was over its limit before the first decision
        return Advice(t, given, reason, text="No heartbeats.")
    evidence, rule = rhythm.reason
    figures = {name: round(float(value), 3) for name, value in evidence._asdict().items()}
    return Advice(t, given, reason, figures, rule, _sentence(rhythm, reason, evidence))


def _sentence(rhythm: Rhythm, reason: str, seen: Evidence) -> str:
    size = f" of {seen.swing_mv:.1f} mV" if seen.gain_known == 1 else ""
    rate = f" at {round(seen.rate_bpm, -1):.0f} a minute" if seen.regularity > COUNTABLE else ""
    match reason:
        case "VF or rapid VT" if rhythm.name == "vf":
            return f"{'Coarse, irregular' if size else 'Irregular'} waves{size}{rate}, and no beats."
        case "VF or rapid VT":
            return f"Rapid, broad complexes{size}{rate}."
        case "slow VT":
            return f"Broad complexes{rate}, which is too slow to shock."
        case "asystole" if seen.ventricular_by_trace > seen.beatless:
            return f"No beats, and waves under {FINE_MV} mV, which are too fine to shock."
        case "asystole":
            return "No heartbeats: the line is flat, or has only P waves or pacing spikes."
        case "compressions":
            return "Chest compressions hide the rhythm."
        case "poor signal":
            return "Mains hum hides the rhythm." if seen.hum > 0.5 else "The signal is too poor to show the rhythm."
    return "Organised beats, which a shock would not help."
