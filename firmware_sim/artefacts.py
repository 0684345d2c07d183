"""What spoils a recording: noise added to the signal, a loose lead, and faults of the cable."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.text import quoted
from firmware_sim.rhythms import check_range
from firmware_sim.tones import Tones

Noise = Callable[[Floats], Floats]

# The settings that each kind takes, with their defaults.
SETTINGS: dict[str, dict[str, float]] = {
    "wander": {"amplitude_mv": 1.0},
    "hum": {"amplitude_mv": 0.3, "hz": 50},
    "muscle": {"amplitude_mv": 0.3},
    "motion": {"amplitude_mv": 1.5},
    "loose_lead": {},
    "lost_bytes": {"fraction": 0.002},
    "unplug": {},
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

    def __post_init__(self) -> None:
        if self.kind not in SETTINGS:
            raise InputError(f"unknown artefact {quoted(self.kind)}: choose from {', '.join(SETTINGS)}")
        check_range("start_s", self.start_s, 0, 1e7)
        check_range("duration_s", self.duration_s, 0.001, math.inf)
        for name, low, high in (("amplitude_mv", 0, 100), ("hz", 10, 400), ("fraction", 0, 1)):
            check_range(name, getattr(self, name), low, high)
            if getattr(self, name) is not None and name not in SETTINGS[self.kind]:
                raise InputError(f"{self.kind} takes no {name}: remove it")

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    def setting(self, name: str) -> float:
        given: float | None = getattr(self, name)
        return SETTINGS[self.kind][name] if given is None else given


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


# Each makes noise of about 1 from peak to peak.
NOISES: dict[str, Callable[[Artefact, np.random.Generator], Noise]] = {
    "wander": _wander,
    "hum": _hum,
    "muscle": _muscle,
    "motion": _motion,
}
