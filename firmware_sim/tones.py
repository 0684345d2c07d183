"""Random signals that are plain functions of time, so they need no memory and suit any rate and any chunk size."""

from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats


@dataclass(frozen=True, slots=True)
class Tones:
    """A sum of sines with random phases: noise of unit RMS that never repeats."""

    hz: Floats
    weights: Floats
    phases: Floats

    @classmethod
    def draw(cls, rng: np.random.Generator, low_hz: float, high_hz: float, count: int = 6, slope: float = 0) -> "Tones":
        """Tones spread over a band, evenly on a log scale; each one's size goes as its frequency to the -`slope`."""
        hz = low_hz * (high_hz / low_hz) ** ((np.arange(count) + rng.random(count)) / count)
        return cls.at(rng, hz, hz**-slope * rng.uniform(0.6, 1.4, count))

    @classmethod
    def at(cls, rng: np.random.Generator, hz: Floats, weights: Floats) -> "Tones":
        return cls(hz, weights / np.sqrt(np.sum(weights**2) / 2), rng.uniform(0, 2 * np.pi, len(hz)))

    def __call__(self, t: Floats) -> Floats:
        return self._sum(t, self.weights)

    def integral(self, t: Floats) -> Floats:
        """The running integral of noise of the same spectrum: the phase, in cycles, of a wandering frequency."""
        return self._sum(t, self.weights / (2 * np.pi * self.hz))

    def value(self, at_s: float) -> float:
        return float(self(np.array([at_s]))[0])

    def _sum(self, t: Floats, weights: Floats) -> Floats:
        total: Floats = (np.sin(2 * np.pi * t[:, None] * self.hz + self.phases) * weights).sum(axis=1)
        return total
