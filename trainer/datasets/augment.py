"""Ways to turn one patient's signal into another plausible one, before it enters the monitor's own path."""

import numpy as np
from scipy import signal

from edge.arrays import Floats
from firmware_sim.artefacts import NOISES, Artefact

QRS_HALF_WIDTH_S = 0.07
ECTOPIC_BEAT_S = (0.12, 0.46)  # before and after its mark

Noises = list[tuple[Floats, float]]  # samples, and their rate


def quicken(mv: Floats, fs: float, beats_s: Floats, bpm: float, rng: np.random.Generator) -> Floats:
    """A fast narrow-complex rhythm from a slow one: the time between complexes shrinks, and they keep their width.

    The databases have minutes of such rhythms, and shocking one is the classic fault of an AED.
    """
    intervals_s = 60 / bpm * np.exp(rng.choice([0.01, 0.2]) * rng.standard_normal(beats_s.size - 1))
    new_beats_s = QRS_HALF_WIDTH_S + np.concatenate([[0], np.cumsum(np.maximum(intervals_s, 0.22))])
    edges_s = np.array([-QRS_HALF_WIDTH_S, QRS_HALF_WIDTH_S])
    old_knots_s, new_knots_s = (np.sort((times_s[:, None] + edges_s).ravel()) for times_s in (beats_s, new_beats_s))
    source_s = np.interp(np.arange(0, new_knots_s[-1], 1 / fs), new_knots_s, old_knots_s)
    quick_mv: Floats = np.interp(source_s * fs, np.arange(mv.size), mv)
    return quick_mv


def ectopic_run(beats_mv: Floats, fs: float, bpm: float, duration_s: float, rng: np.random.Generator) -> Floats:
    """VT from ectopic beats, which span ECTOPIC_BEAT_S: a focus that fires once looks the same when it fires on.

    Few patients in the databases have VT, and most have ectopic beats. With two rows, the run is uneven, and wanders
    or alternates between their shapes.
    """
    (before_s, after_s), size = ECTOPIC_BEAT_S, beats_mv.shape[1]
    level_mv = beats_mv - np.linspace(beats_mv[:, 0], beats_mv[:, -1], size, axis=1)
    level_mv *= signal.windows.tukey(size, 0.2) * np.ptp(level_mv[0]) / np.ptp(level_mv, axis=1, keepdims=True)
    # At speed the T wave comes sooner, and the complex stays as wide.
    tail_s = (after_s - QRS_HALF_WIDTH_S) * min(np.sqrt(rng.uniform(60, 110) / bpm), 1)
    knots_s = np.array([-before_s, QRS_HALF_WIDTH_S, after_s])
    shape_s = np.interp(np.arange(size) / fs - before_s, knots_s, [*knots_s[:2], QRS_HALF_WIDTH_S + tail_s])
    times_s, count = np.arange(0, duration_s, 1 / fs), round(duration_s * bpm / 50)
    spread = rng.uniform(0.005, 0.05) if len(beats_mv) == 1 else rng.uniform(0.02, 0.08)
    beats_s = np.cumsum(60 / bpm * np.exp(spread * rng.standard_normal(count))) - 1
    turns = np.cumsum(rng.normal(rng.choice([0, np.pi]), rng.uniform(0.2, 1), count))
    mv = 0.01 * np.ptp(level_mv) * rng.standard_normal(times_s.size)
    for at_s, share in zip(beats_s, rng.uniform(0.15, 0.5) * (1 + np.cos(turns)), strict=True):
        near = slice(*np.searchsorted(times_s, at_s + shape_s[[0, -1]]))
        beat_mv = level_mv[0] + share * (level_mv[-1] - level_mv[0])
        mv[near] += rng.normal(1, 0.07) * np.interp(times_s[near] - at_s, shape_s, beat_mv)
    return mv


def with_raised_st(mv: Floats, fs: float, beats_s: Floats, rng: np.random.Generator) -> Floats:
    """An infarct's dome after each complex, or its towering T wave. Either may pass for VT or for compressions."""
    lag_s = np.arange(round(rng.uniform(0.3, 0.5) * fs)) / fs
    dome = (1 - np.exp(-lag_s / rng.uniform(0.01, 0.06))) * (1 - (lag_s / lag_s[-1]) ** rng.uniform(1.2, 3))
    dome *= lag_s ** max(rng.uniform(-3, 4), 0)
    beats = np.zeros(mv.size)
    beats[np.minimum(np.round((beats_s + rng.uniform(0, 0.04)) * fs).astype(int), mv.size - 1)] = 1
    size_mv = rng.choice([-1, 1]) * rng.uniform(0.3, 1.6) * np.ptp(np.percentile(mv, [0.5, 99.5]))
    raised: Floats = mv + size_mv * signal.fftconvolve(beats, dome / dome.max())[: mv.size]
    return raised


def with_flutter(mv: Floats, fs: float, rng: np.random.Generator, waves_mv: Floats | None = None) -> Floats:
    """Atrial flutter, coarse AF or a tremor: waves like VF's, between beats that still stand well above them."""
    beat_mv = np.median([np.ptp(part) for part in np.array_split(mv - signal.medfilt(mv, round(fs / 8) * 2 + 1), 10)])
    knots = np.linspace(0, mv.size, round(2 * mv.size / fs))
    unrest = rng.uniform(0, 0.25)
    hz, swell = (np.interp(np.arange(mv.size), knots, 1 + unrest * rng.standard_normal(knots.size)) for _ in range(2))
    phase = 2 * np.pi * rng.uniform(3.8, 7) * np.cumsum(hz) / fs
    wave = swell * (np.sin(phase) + rng.uniform(0, 0.4) * np.sin(2 * phase + rng.uniform(0, 2 * np.pi)))
    if waves_mv is not None:
        wave = 0.7 * (waves_mv - waves_mv.mean()) / (waves_mv.std() + 1e-9)
    fluttering: Floats = mv + rng.uniform(0.15, 0.5) * beat_mv / 2 * wave
    return fluttering


def other_device(mv: Floats, fs: float, rng: np.random.Generator) -> Floats:
    """Another amplifier's band, polarity and range."""
    mv = (mv - np.median(mv)) * rng.choice([-1, 1])
    if rng.random() < 0.3:
        mv = signal.sosfilt(signal.butter(2, rng.uniform(15, 40), fs=fs, output="sos"), mv)
    if rng.random() < 0.15:
        mv = signal.sosfilt(signal.butter(1, rng.uniform(0.5, 2.5), "highpass", fs=fs, output="sos"), mv)
    if rng.random() < 0.08:
        rail_mv = np.percentile(np.abs(mv), 99.5) * rng.uniform(0.5, 1)
        mv = np.clip(mv, -rail_mv, rail_mv)
    return mv


def draw_noise(recorded: Noises, size: int, fs: float, rng: np.random.Generator) -> Floats:
    """Noise of no set size: one of the `recorded` (samples, rate) pairs at a changed speed, or a made-up kind.

    Three recordings are not all the noise there is, and a network that knows only them takes the rest for VF.
    """
    if recorded and rng.random() < 0.6:
        mv, noise_fs = recorded[rng.integers(len(recorded))]
        step = noise_fs / fs * np.exp(rng.uniform(-0.25, 0.35))
        positions = rng.uniform(0, mv.size) + step * np.arange(size)
        noise: Floats = np.interp(positions % (mv.size - 1), np.arange(mv.size), mv) * rng.choice([-1, 1])
        return noise
    kind = str(rng.choice(["coloured", "motion", "muscle"], p=[0.6, 0.33, 0.07]))
    if kind != "coloured":
        return NOISES[kind](Artefact(kind), rng)(np.arange(size) / fs * np.exp(rng.uniform(-0.3, 0.3)))
    hz = np.maximum(np.fft.rfftfreq(size, 1 / fs), 0.5)
    # Always broad and strong at the low end: noise in a narrow band near 5 Hz cannot be told from VF.
    shape = 1 / hz ** rng.choice([0, rng.uniform(0, 1.3)]) / np.sqrt(1 + (hz / (8 * 10 ** rng.random())) ** 4)
    return np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * shape, size)
