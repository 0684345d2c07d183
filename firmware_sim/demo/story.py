"""What the demo prints, and whether the monitor has told the story that the patient acted."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

from firmware_sim.scenario import Scenario

_RHYTHM_NAMES = {"sinus": "sinus rhythm", "vt": "ventricular tachycardia", "vf": "ventricular fibrillation"}
# Each list must come in its own order. Other alerts may come in between.
_EXPECTED = {
    "advice": ("no_shock", "shock", "no_shock"),
    "alarm": ("vt raised", "vf raised", "vf cleared"),
}


class Story:
    def __init__(self, scenario: Scenario, loop: bool) -> None:
        self._episodes = cycle(scenario.episodes) if loop else iter(scenario.episodes)
        self._next_episode_s = 0.0
        self._awaited = {kind: list(alerts) for kind, alerts in _EXPECTED.items()}
        self._last_seq = dict.fromkeys(_EXPECTED, -1)

    @property
    def missing(self) -> list[str]:
        """The alerts that have yet to come."""
        return [f"{kind} {alert}" for kind, alerts in self._awaited.items() for alert in alerts]

    def patient_lines(self, t: float) -> Iterator[str]:
        """What the patient has done since the last call, which the monitor is not told."""
        while t > self._next_episode_s and (episode := next(self._episodes, None)):
            rate = f", {episode.bpm:g} bpm" if episode.bpm else ""
            yield _line(self._next_episode_s, "patient", _RHYTHM_NAMES[episode.rhythm] + rate)
            self._next_episode_s += episode.duration_s

    def alert_lines(self, topic: str, event: dict[str, Any]) -> Iterator[str]:
        """The line for an advice or alarm message, unless it is a repeat."""
        kind = event["type"]
        if kind not in _EXPECTED or event["seq"] <= self._last_seq[kind]:
            return
        self._last_seq[kind] = event["seq"]
        if kind == "advice":
            alert, detail = event["advice"], event["reason"]
        else:
            alert, detail = f"{event['name']} {event['state']}", f"{event['priority']} priority"
        if self._awaited[kind][:1] == [alert]:
            del self._awaited[kind][0]
        yield _line(event["t"], topic, f"{alert} ({detail})")


def _line(t: float, speaker: str, text: str) -> str:
    return f"{t:6.1f} s  {speaker:18} {text if text.isprintable() else ascii(text)}"
