"""Events in words, for people."""

from collections.abc import Sequence

from edge.alarms.table import ALARMS
from edge.events import Advice, Alarm, End, Event, Gain, Prompt, Start, Vitals

DISCLAIMER = "Not a medical device: never use it to diagnose or treat anyone."
ALARM_TITLES = {name: kind.title for name, kind in ALARMS.items()}
PROMPT_HEADLINES = {
    "attach_pads": "Attach pads",
    "analysing": "Analysing",
    "shock_advised": "Shock advised",
    "shock_given": "Shock given",
    "no_shock_advised": "No shock advised",
    "compress": "Compress",
    "pause_compressions": "Pause",
    # Coaching, which stands in place of the step.
    "go_on": "Keep pushing",
    "faster": "Push faster",
    "slower": "Push slower",
}


def printable(text: str) -> str:
    """With control characters spelled out, so that no name can steer a terminal or forge a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def spoken(name: str) -> str:
    return name.replace("_", " ")


def rhythm_words(rhythm: str | None) -> str:
    return f"ventricular {rhythm}" if rhythm in ("bigeminy", "trigeminy") else spoken(rhythm or "unknown")


def unseen_end(reason: str | None) -> str | None:
    """For an alarm that cleared without anyone seeing its condition end."""
    return f"outcome unknown: {spoken(reason)}" if reason in ("signal_lost", "monitor_restarted") else None


def counts(vitals: Vitals) -> list[str]:
    rates = {"compressions": vitals.compressions_per_min, "PVCs": vitals.pvc_per_min}
    return [f"{name} {rate:.0f}/min" for name, rate in rates.items() if rate is not None]


def failing_leads(vitals: Vitals) -> list[str]:
    """Of several, those that are not good."""
    leads = vitals.leads if len(vitals.leads) > 1 else ()
    return [f"{lead.name}: {spoken(lead.quality)}" for lead in leads if lead.quality != "good"]


def clock(t: float, *, tenths: bool = False) -> str:
    seconds, tenth = divmod(round(10 * t), 10)  # a second's last sample lies just before its end
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}" + (f".{tenth}" if tenths else "")


def line(event: Event, leads: Sequence[str]) -> str | None:
    """None for beats and findings, which are too many to read."""
    match event:
        case Start():
            which = f"leads {', '.join(leads)} of " if leads[1:] else ""
            text = f"monitoring {which}{event.source} at {event.fs:g} Hz with {', '.join(event.models) or 'no model'}"
        case Advice():
            text = f"advice: {spoken(event.advice)} ({spoken(event.reason)})"
        case Alarm():
            title = ALARM_TITLES.get(event.name, event.name).lower()
            text = f"{'ALARM' if event.state == 'raised' else 'alarm'} {event.name} {event.state}"
            text += f": {title}, {event.priority} priority" if event.state == "raised" else ""
            text += f", {unseen}" if (unseen := unseen_end(event.to_dict().get("reason"))) else ""
        case Gain():
            text = f"gain of {leads[event.lead]}: {event.text}" if leads[1:] else f"gain: {event.text}"
        case Prompt():
            text = f"PROMPT {event.text}"
        case Vitals():
            rate = "unknown" if event.heart_rate is None else f"{event.heart_rate} bpm"
            text = f"heart rate {rate}, rhythm {rhythm_words(event.rhythm)}, signal {spoken(event.quality)}"
            text = ", ".join([text, *failing_leads(event), *counts(event)])
        case End():
            times = ", ".join(f"{name} {ms:.2f}" for name, ms in event.step_ms.items() if ms is not None)
            text = f"end after {event.samples:,} samples" + (f"; ms a step: {times}" if times else "")
        case _:
            return None
    return printable(f"{clock(event.t)}  {text}")
