"""Every alarm, and what silences, delays and keeps it. Nothing else decides these; docs/alarms.md is tested on it.

The monitor's parts report conditions. Each is the name of an alarm, or one of the CIRCUMSTANCES, which raise nothing.
"""

from dataclasses import dataclass

from edge.events import Priority

CIRCUMSTANCES = (
    "in_doubt",  # the last decision saw no beats, so the peaks may be false
    "hidden",  # there has been no evidence of beats for 10 s
    "relearning",  # the signal is back after a long loss, and the rhythm is not yet read
    "nearly_slow",  # the rate was past its limit, and has not come well inside
    "nearly_fast",
)


@dataclass(frozen=True)
class Kind:
    title: str
    priority: Priority
    technical: bool = False  # about the monitor, not the patient
    silenced_by: tuple[str, ...] = ()
    waits_for: tuple[str, ...] = ()  # it does not start while one of these holds,
    stays_while: tuple[str, ...] = ()  # and does not end while one of these does
    medium_from: tuple[str, ...] = ()  # with one of these, a low alarm gives way to one of medium priority
    outlasts_loss: bool = False  # of the signal, for a while
    chronic: bool = False  # once acknowledged, it need not sound again for each relapse


_LETHAL = ("vf", "asystole", "vt")

# Gravest first.
ALARMS = {
    "vf": Kind("Ventricular fibrillation", "high", stays_while=("compressions",), outlasts_loss=True),
    "asystole": Kind("Asystole", "high", silenced_by=("vf",)),
    "vt": Kind(
        "Ventricular tachycardia",
        "high",
        silenced_by=("vf", "asystole"),
        stays_while=("compressions",),
        outlasts_loss=True,
    ),
    # Slow VF can look just like them, so they are never silent.
    "compressions": Kind("Chest compressions", "high", technical=True),
    "bradycardia": Kind("Bradycardia", "medium", silenced_by=_LETHAL, stays_while=("nearly_slow",), chronic=True),
    "tachycardia": Kind(
        "Tachycardia",
        "medium",
        silenced_by=_LETHAL,
        waits_for=("in_doubt",),
        stays_while=("nearly_fast",),
        chronic=True,
    ),
    "sensor_lost": Kind("Sensor lost", "medium", technical=True, stays_while=("relearning",)),
    "lead_off": Kind("Lead off", "medium", technical=True, silenced_by=("sensor_lost",), stays_while=("relearning",)),
    "sample_rate": Kind("Wrong sample rate", "medium", technical=True),
    "overload": Kind("Overload", "medium", technical=True),
    "gain": Kind("Wrong gain", "medium", technical=True),
    "af": Kind("Atrial fibrillation", "low", silenced_by=_LETHAL, chronic=True),
    "lead_degraded": Kind(
        "One lead has failed", "low", technical=True, silenced_by=("sensor_lost", "lead_off"), chronic=True
    ),
    "poor_signal": Kind(
        "Poor signal",
        "low",
        technical=True,
        silenced_by=("sensor_lost", "lead_off"),
        medium_from=("hidden",),
        chronic=True,
    ),
}
