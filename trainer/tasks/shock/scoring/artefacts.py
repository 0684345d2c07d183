"""Compressions, tremor and sway for the tests. They share no code with those that the networks learned from."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from edge.arrays import Floats


def drift(t: Floats, every_s: float, rng: Generator) -> Floats:
    knots_s = np.arange(0, t[-1] + every_s, every_s)
    return np.interp(t, knots_s, rng.standard_normal(knots_s.size))


def _phase(t: Floats, hz: Floats) -> Floats:
    return 2 * np.pi * np.cumsum(hz) * float(t[1] - t[0])


def compressions(t: Floats, rng: Generator, per_min: float | None = None) -> Floats:
    """Five harmonics, by default of 95 to 125 a minute, each of wandering size. Of no set size."""
    phase = _phase(t, (per_min or rng.uniform(95, 125)) / 60 * (1 + 0.03 * drift(t, 1.5, rng)))
    sizes = rng.uniform(0.4, 1, 5) * rng.uniform(0.4, 0.75) ** np.arange(5)
    mv: Floats = np.sum(
        [
            size * (1 + 0.15 * drift(t, 2, rng)) * np.sin(order * phase + rng.uniform(0, 2 * np.pi))
            for order, size in enumerate(sizes, 1)
        ],
        axis=0,
    )
    return mv


def tremor(t: Floats, rng: Generator) -> Floats:
    """A wave of amplitude 1, at 3.5 to 7 Hz."""
    return np.sin(_phase(t, rng.uniform(3.5, 7) * (1 + 0.06 * drift(t, 0.7, rng))))


def sway(t: Floats, rng: Generator) -> Floats:
    """A runner's, of amplitude 1: 140 to 190 steps a minute, the jolt of each, and a difference of left and right."""
    phase = _phase(t, rng.uniform(140, 190) / 60 * (1 + 0.015 * drift(t, 2, rng)))
    sizes = {1: 1, 0.5: rng.uniform(0, 0.3), 2: rng.uniform(0, 0.4), 3: rng.uniform(0, 0.15)}
    mv = np.sum([size * np.sin(order * phase + rng.uniform(0, 2 * np.pi)) for order, size in sizes.items()], axis=0)
    swaying: Floats = 2 * mv / np.ptp(mv) * (1 + 0.1 * drift(t, 1.5, rng))
    return swaying


def log_uniform(low: float, high: float, rng: Generator) -> float:
    return float(low * (high / low) ** rng.random())


def swing_mv(mv: Floats, fs: float, window_s: float = 2) -> float:
    """The median from peak to peak. Two seconds hold a QRS at any rate."""
    size = int(window_s * fs)
    return float(np.median(np.ptp(in_band(mv, fs)[: mv.size // size * size].reshape(-1, size), axis=1)))


def in_band(mv: Floats, fs: float) -> Floats:
    band_mv: Floats = signal.sosfiltfilt(signal.butter(2, [1, 30], "bandpass", fs=fs, output="sos"), mv)
    return band_mv
