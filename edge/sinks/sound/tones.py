"""What each sound is, and which is due when. The page plays the same tones."""

from dataclasses import dataclass, replace


@dataclass(frozen=True, slots=True)
class Tone:
    hz: float
    pulses_s: tuple[float, ...]  # when each begins
    length_s: float
    every_s: float
    gain: float

    def is_on(self, age_s: float) -> bool:
        return any(0 <= age_s % self.every_s - start_s < self.length_s for start_s in self.pulses_s)


# Priority is told by the pattern, so that a bell or a buzzer, which has one pitch, tells it too.
# The times keep to the bursts of IEC 60601-1-8, which leave at least 2.5 s between one and the next.
TONES = {
    "high": Tone(880, (0, 0.2, 0.4, 0.8, 1, 1.8, 2, 2.2, 2.6, 2.8), 0.13, 5.5, 0.5),
    "medium": Tone(587, (0, 0.35, 0.7), 0.2, 8, 0.35),
    "low": Tone(440, (0, 0.4), 0.22, 20, 0.25),
    "test": Tone(587, (0,), 0.3, 1, 0.35),
    "metronome": Tone(1320, (0,), 0.04, 1, 0.4),
}


def metronome(per_min: float) -> Tone:
    return replace(TONES["metronome"], every_s=60 / per_min)


class Sequencer:
    """Each tone's pattern starts at the moment that it is first wanted."""

    def __init__(self) -> None:
        self._began_s: dict[Tone, float] = {}

    def sounding(self, wanted: list[Tone], now_s: float) -> list[Tone]:
        self._began_s = {tone: self._began_s.get(tone, now_s) for tone in wanted}
        return [tone for tone, began_s in self._began_s.items() if tone.is_on(now_s - began_s)]
