"""What spoils a recording: noise added to the signal, a loose lead, and faults of the cable."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.text import quoted
from firmware_sim.resuscitation import compressions, shock_recovery
from firmware_sim.rhythms import check_range, fibrillation
from firmware_sim.tones import Tones

Noise = Callable[[Floats], Floats]

_SPIKE_S = 0.003

# The settings that each kind takes, with their defaults.
SETTINGS: dict[str, dict[str, float]] = {
    "wander": {"amplitude_mv": 1.0},
    "hum": {"amplitude_mv": 0.3, "hz": 50},
    "muscle": {"amplitude_mv": 0.3},
    "motion": {"amplitude_mv": 1.5},
    "tremor": {"amplitude_mv": 0.6, "hz": 5},
    "running": {"amplitude_mv": 0.8, "per_min": 165},
    "pacing": {"amplitude_mv": 2.0, "per_min": 70, "chambers": 1},
    "compressions": {"amplitude_mv": 2.0, "per_min": 110, "strokes": 0, "turn_s": 120},
    "shock": {"amplitude_mv": 10.0},
    "quiet": {"amplitude_mv": 0.03},
    "flail": {"amplitude_mv": 1.5, "hz": 5},
    "flat": {},
    "loose_lead": {},
    "lost_bytes": {"fraction": 0.002},
    "dropouts": {"lost_s": 0.4, "every_s": 2},
    "unplug": {},
}
OF_THE_CABLE = ("lost_bytes", "dropouts", "unplug")
_RANGES = {
    "amplitude_mv": (0, 100),
    "hz": (2, 400),
    "fraction": (0, 1),
    "per_min": (40, 200),
    "strokes": (0, 1000),
    "turn_s": (5, 1e7),
    "chambers": (1, 2),
    "lost_s": (0.01, 1e7),
    "every_s": (0.05, 1e7),
}


@dataclass(frozen=True, slots=True)
class Artefact:
    """One artefact for a while; by default throughout. `amplitude_mv` is its usual size from peak to peak."""

    kind: str
    start_s: float = 0
    duration_s: float = math.inf
    amplitude_mv: float | None = None
    hz: float | None = None
    fraction: float | None = None
    per_min: float | None = None
    strokes: float | None = None
    turn_s: float | None = None
    chambers: float | None = None
    lost_s: float | None = None
    every_s: float | None = None
    lead: float | None = None  # from 0; None is every lead

    def __post_init__(self) -> None:
        if self.kind not in SETTINGS:
            raise InputError(f"unknown artefact {quoted(self.kind)}: choose from {', '.join(SETTINGS)}")
        check_range("start_s", self.start_s, 0, 1e7)
        check_range("duration_s", self.duration_s, 0.001, math.inf)
        for name, (low, high) in _RANGES.items():
            check_range(name, getattr(self, name), low, high)
            if getattr(self, name) is not None and name not in SETTINGS[self.kind]:
                raise InputError(f"{self.kind} takes no {name}: remove it")
        if self.lead is not None and self.kind in OF_THE_CABLE:
            raise InputError(f"{self.kind} is a fault of the link, and so of every lead: remove lead")
        if self.chambers not in (None, 1, 2):
            raise InputError(f"chambers is {self.chambers}: it must be 1 or 2")
        if self.kind == "dropouts" and self.setting("lost_s") >= self.setting("every_s"):
            raise InputError("dropouts would lose everything: make lost_s less than every_s")

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    def touches(self, lead: int) -> bool:
        return self.lead in (None, lead)

    def setting(self, name: str) -> float:
        given: float | None = getattr(self, name)
        return SETTINGS[self.kind][name] if given is None else given

    def spell(self, t: float) -> tuple[float, float]:
        """The start and end of the spell that is going on at `t`, or else of the next. Only dropouts have several."""
        if self.kind != "dropouts":
            return self.start_s, self.end_s
        lost_s, every_s = self.setting("lost_s"), self.setting("every_s")
        start_s = self.start_s + every_s * max(0, math.floor((t - self.start_s - lost_s) / every_s) + 1)
        return min(start_s, self.end_s), min(start_s + lost_s, self.end_s)


def _wander(artefact: Artefact, rng: np.random.Generator) -> Noise:
    """Breathing and slower drift."""
    drift = Tones.draw(rng, 0.05, 0.45, 5, slope=0.3)
    return lambda t: drift(t) / 3.5


def _hum(artefact: Artefact, rng: np.random.Generator) -> Noise:
    """Mains with its third harmonic. Its frequency strays by some hundredths of a hertz, as a grid's does."""
    stray = Tones.draw(rng, 0.01, 0.1, 3)

    def noise(t: Floats) -> Floats:
        phase = 2 * np.pi * (artefact.setting("hz") * t + 0.03 * stray.integral(t))
        mv: Floats = 0.5 * np.sin(phase) + 0.02 * np.cos(3 * phase)
        return mv

    return noise


def _muscle(artefact: Artefact, rng: np.random.Generator) -> Noise:
    """Broadband noise that comes in bursts."""
    fibres = Tones.draw(rng, 8, 120, 64, slope=-0.15)
    effort = Tones.draw(rng, 0.1, 1.5)
    return lambda t: fibres(t) * np.exp(0.8 * np.tanh(0.7 * effort(t))) / 6


def _motion(artefact: Artefact, rng: np.random.Generator) -> Noise:
    """Lurches and jolts of an electrode, in the band of the ECG itself."""
    lurch = Tones.draw(rng, 0.3, 9, 24, slope=0.8)
    jolt = Tones.draw(rng, 0.3, 2, 8)
    restlessness = Tones.draw(rng, 0.08, 0.6)
    return lambda t: (lurch(t) + 0.6 * np.tanh(5 * jolt(t))) * np.exp(np.tanh(restlessness(t))) / 6


def _tremor(artefact: Artefact, rng: np.random.Generator) -> Noise:
    """A shaking limb or shivering: one lopsided wave, whose rate and size wander."""
    pace, swell = Tones.draw(rng, 0.05, rng.uniform(0.2, 1.5)), Tones.draw(rng, 0.05, 0.8)
    unrest, ebb = rng.uniform(0.01, 0.14), rng.uniform(0, 0.35)
    second, lean = max(rng.uniform(-0.15, 0.4), 0), rng.uniform(0, 2 * np.pi)

    def noise(t: Floats) -> Floats:
        phase = 2 * np.pi * artefact.setting("hz") * (t + unrest * pace.integral(t))
        mv: Floats = 0.5 * (1 + ebb * np.tanh(swell(t))) * (np.sin(phase) + second * np.sin(2 * phase + lean))
        return mv

    return noise


def _running(artefact: Artefact, rng: np.random.Generator) -> Noise:
    """The electrodes sway with each step, a little otherwise on the left foot than on the right."""
    pace, swell = Tones.draw(rng, 0.02, 0.3), Tones.draw(rng, 0.05, 0.5)
    limp, jolt, lean = rng.uniform(0, 0.25), rng.uniform(0.1, 0.35), rng.uniform(0, 2 * np.pi)

    def noise(t: Floats) -> Floats:
        phase = 2 * np.pi * artefact.setting("per_min") / 60 * (t + 0.012 * pace.integral(t))
        wave = np.sin(phase) + limp * np.sin(phase / 2) + jolt * np.sin(2 * phase + lean)
        mv: Floats = 0.42 * (1 + 0.15 * np.tanh(swell(t))) * wave
        return mv

    return noise


def _pacing(artefact: Artefact, rng: np.random.Generator) -> Noise:
    """Spikes that capture nothing, as wide as a recorder's filter leaves them. The atrial one comes first."""
    cycle_s, delay_s = 60 / artefact.setting("per_min"), rng.uniform(0.14, 0.2)
    heights = rng.choice([-1, 1], 2) * [1, rng.uniform(0.4, 0.9) * (artefact.setting("chambers") - 1)]

    def noise(t: Floats) -> Floats:
        offsets_s = (t[:, None] + [0, delay_s]) % cycle_s - cycle_s / 2
        mv: Floats = np.exp(-0.5 * (offsets_s / _SPIKE_S) ** 2) @ heights
        return mv

    return noise


def _quiet(artefact: Artefact, rng: np.random.Generator) -> Noise:
    """What is left in a lead that has lost the heart."""
    hiss = Tones.draw(rng, 0.2, 40, 32, slope=0.5)
    return lambda t: hiss(t) / 5


def _compressions(artefact: Artefact, rng: np.random.Generator) -> Noise:
    return compressions(rng, artefact.setting("per_min"), artefact.setting("strokes"), artefact.setting("turn_s"))


# Each makes noise of about 1 from peak to peak.
NOISES: dict[str, Callable[[Artefact, np.random.Generator], Noise]] = {
    "wander": _wander,
    "hum": _hum,
    "muscle": _muscle,
    "motion": _motion,
    "tremor": _tremor,
    "running": _running,
    "pacing": _pacing,
    "compressions": _compressions,
    "shock": lambda _, rng: shock_recovery(rng),
    "quiet": _quiet,
    "flail": lambda artefact, rng: fibrillation(rng, artefact.setting("hz"), rng.uniform(0.3, 0.9)),
}
IN_PLACE_OF_THE_HEART = ("quiet", "flail")
ALIKE_IN_ALL_LEADS = ("hum", "tremor", "running", "pacing", "compressions", "shock")
TIMED_FROM_THEIR_START = ("compressions", "shock", "pacing")
