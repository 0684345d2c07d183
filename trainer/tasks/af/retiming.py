"""One patient's recorded beats in another rhythm, so that the model learns what is AF and what only looks like it."""

import numpy as np
from scipy import signal

from edge.arrays import Floats


def retimed(mv: Floats, fs: float, beats_s: Floats, intervals_s: Floats) -> Floats:
    """With these intervals. Each P wave and QRS keeps its length; the time after the T wave gives way."""
    intervals_s = np.maximum(intervals_s, 0.38)
    new_s = np.concatenate([[0], np.cumsum(intervals_s)])
    room_s = np.minimum(np.diff(beats_s), intervals_s)

    def knots(times_s: Floats) -> Floats:
        after_s, before_s = np.minimum(0.3, 0.4 * room_s), np.minimum(0.26, 0.4 * room_s)
        return np.column_stack([times_s[:-1], times_s[:-1] + after_s, times_s[1:] - before_s]).ravel()

    source_s = np.interp(np.arange(0, new_s[-2], 1 / fs), knots(new_s), knots(beats_s))
    moved: Floats = np.interp(source_s * fs, np.arange(mv.size), mv)
    return moved


def with_p_waves_scaled(mv: Floats, fs: float, beats_s: Floats, height: float) -> Floats:
    mv = mv.copy()
    for at_s, interval_s in zip(beats_s[1:], np.diff(beats_s), strict=True):
        part = mv[int((at_s - min(0.28, 0.42 * interval_s)) * fs) : int((at_s - 0.055) * fs)]
        if part.size > 3:
            line = np.linspace(part[0], part[-1], part.size)
            part[:] = line + height * (part - line)
    return mv


def with_ripple(mv: Floats, fs: float, band_hz: tuple[float, float], rng: np.random.Generator) -> Floats:
    ripple = signal.sosfilt(signal.butter(2, band_hz, "bandpass", fs=fs, output="sos"), rng.standard_normal(mv.size))
    rippling: Floats = mv + ripple / ripple.std() * mv.std() * rng.uniform(0.03, 0.25)
    return rippling


def breathing(count: int, rng: np.random.Generator) -> Floats:
    """Intervals of sinus arrhythmia: they swing with each breath, by up to a quarter, and no two breaths are alike."""
    mean_s, breath_hz = 60 / rng.uniform(50, 115), rng.uniform(0.08, 0.35)
    depth, lean, jitter = rng.uniform(0.06, 0.26) * min(mean_s / 0.8, 1), rng.uniform(0, 0.6), rng.uniform(0.003, 0.04)
    phase, drift, intervals_s = rng.uniform(0, 2 * np.pi), 0.0, np.zeros(count)
    for beat in range(count):
        drift = 0.9 * drift + rng.normal(0, 0.012)
        swing = depth * rng.normal(1, 0.12) * np.sin(phase + lean * np.sin(phase))
        intervals_s[beat] = mean_s * np.exp(swing + drift + rng.normal(0, jitter))
        phase += 2 * np.pi * breath_hz * intervals_s[beat] * rng.normal(1, 0.12)
    return intervals_s


def in_heart_block(mv: Floats, fs: float, beats_s: Floats, rng: np.random.Generator) -> Floats:
    """The atria keep time, while the beats come unevenly, and with no P wave in any one place before them."""
    offsets = np.arange(-round(0.28 * fs), -round(0.055 * fs))
    p_wave_mv = signal.detrend(np.median(mv.take((beats_s[1:, None] * fs).astype(int) + offsets, mode="clip"), axis=0))
    p_wave_mv *= signal.windows.tukey(offsets.size, 0.3) * rng.uniform(0.1, 1.3)
    atria_s, ventricles_s = _second_degree_block(beats_s.size, rng)
    blocked_mv = retimed(with_p_waves_scaled(mv, fs, beats_s, 0), fs, beats_s, np.diff(ventricles_s))
    for at in np.round((atria_s - ventricles_s[0]) * fs).astype(int):
        if 0 <= at < blocked_mv.size - offsets.size:
            blocked_mv[at : at + offsets.size] += p_wave_mv
    return blocked_mv


def _second_degree_block(count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The times of the P waves and of the beats. The less the AV node has rested, the longer it takes (Wenckebach)."""
    cycle_s = rng.uniform(0.55, 1.2)
    sway = rng.uniform(0, 0.06) * np.sin(rng.uniform(0.6, 1.6) * np.arange(4 * count))
    atria_s = np.cumsum(cycle_s * (1 + sway + rng.normal(0, 0.015, sway.size)))
    least_pr_s, tiring_s = rng.uniform(0.18, 0.42), rng.uniform(0, 0.22)
    refractory_s = cycle_s - least_pr_s - tiring_s * rng.uniform(0.2, 0.9)
    sudden_share = rng.uniform(0.1, 0.4) * (tiring_s < 0.06)  # Mobitz II gives no warning
    escape_s = cycle_s * rng.uniform(1.3, 1.8) if rng.random() < 0.5 else np.inf
    beats_s = [0.0]
    for at_s in atria_s:
        rest_s = at_s - beats_s[-1] - refractory_s * rng.normal(1, 0.04)
        is_conducted = rest_s > 0 and (rng.random() > sudden_share or rest_s > cycle_s / 2)
        due_s = at_s + least_pr_s + tiring_s * np.exp(-rest_s / 0.25) if is_conducted else np.inf
        if (next_s := min(due_s, beats_s[-1] + escape_s * rng.normal(1, 0.02))) < at_s + cycle_s:
            beats_s.append(next_s)
    return atria_s, np.array(beats_s[:count])


def with_early_beats(intervals_s: Floats, rng: np.random.Generator) -> Floats:
    early = rng.random(intervals_s.size) < rng.uniform(0.08, 0.5)
    couplings = rng.uniform(0.55, 0.8) * rng.normal(1, rng.uniform(0.02, 0.12), intervals_s.size)
    uneven: Floats = intervals_s * np.where(early, couplings, np.where(np.roll(early, 1), rng.uniform(1, 1.3), 1))
    return uneven


def fibrillating(count: int, rng: np.random.Generator) -> Floats:
    intervals_s: Floats = rng.uniform(0.5, 1.3) * rng.lognormal(0, rng.uniform(0.1, 0.25), count)
    return intervals_s
