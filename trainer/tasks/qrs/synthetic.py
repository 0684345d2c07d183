"""Rhythms that the databases have too little of."""

from dataclasses import replace

import numpy as np

from firmware_sim.heart import Episode, Heart
from trainer.datasets.clip import Clip
from trainer.tasks.qrs.waves import CLIP_S, add_bumps

SYNTHETIC_FS = 250
# Share of the synthetic clips, and the range of rates.
_RHYTHMS = {
    "sinus": (0.36, 22, 190),
    "af": (0.10, 45, 190),
    "pvc": (0.08, 45, 130),
    "bigeminy": (0.10, 45, 130),
    "svt": (0.10, 140, 300),
    "vt": (0.18, 100, 290),
    "paced": (0.08, 45, 120),
}


def synthetic(rng: np.random.Generator) -> Clip:
    episodes = []
    count = rng.choice([1, 2, 3])
    t_ratio = rng.uniform(0.4, 1.8) * rng.choice([1, 1, -1]) if rng.random() < 0.4 else None
    qrs_s = rng.uniform(0.05, 0.17) if rng.random() < 0.25 and t_ratio is None else None
    if rng.random() < 0.2:  # a chest strap's complexes are very narrow, and may have next to no T wave
        t_ratio, qrs_s = rng.uniform(0, 0.2), rng.uniform(0.05, 0.08)
    for rhythm in rng.choice(list(_RHYTHMS), count, p=[share for share, _, _ in _RHYTHMS.values()]):
        _, slowest, fastest = _RHYTHMS[rhythm]
        bpm = np.exp(rng.uniform(np.log(slowest), np.log(fastest)))
        shape = (None, None) if rhythm in ("vt", "paced") or bpm > 150 else (t_ratio, qrs_s)
        if rhythm == "vt" and bpm < 150 and rng.random() < 0.5:  # so broad that its T wave is lost in it
            shape = rng.uniform(0, 0.3), rng.uniform(0.16, 0.25)
        episodes.append(Episode(rhythm, CLIP_S / count, bpm, None, *shape))
    ecg = Heart(episodes, SYNTHETIC_FS, int(rng.integers(1000, 2**31))).read(int(CLIP_S * SYNTHETIC_FS))
    return Clip(ecg.fs, ecg.mv, ecg.beats_s) if ecg.beats_s.size > 3 else synthetic(rng)


def pulses(rng: np.random.Generator) -> Clip:
    """What a signal generator gives: bare triangles as in ANSI/AAMI EC13, or bells, with or without a T wave."""
    interval_s = 60 / np.exp(rng.uniform(np.log(22), np.log(300)))
    intervals_s = interval_s * np.exp(rng.choice([0, 0.03, 0.15]) * rng.standard_normal(200))
    beats_s = rng.uniform(0, 1) + np.cumsum(np.maximum(intervals_s, 0.2)) - interval_s / 2
    width_s = (
        rng.uniform(0.04, 0.125) if rng.random() < 0.7 else rng.uniform(0.125, np.clip(0.6 * interval_s, 0.13, 0.36))
    )
    clip = Clip(SYNTHETIC_FS, np.zeros(int(CLIP_S * SYNTHETIC_FS)), beats_s[beats_s < CLIP_S], narrow=width_s < 0.07)
    if rng.random() < 0.5:
        clip = add_bumps(clip, clip.beats_s, 1.0, width_s / 5)
    else:
        knots_s = clip.beats_s[:, None] + width_s * np.array([-0.45, 0, 0.45, 0.55])
        heights_mv = np.tile([0, 1, -rng.uniform(0, 0.2), 0], clip.beats_s.size)
        clip = replace(clip, mv=np.interp(clip.t, knots_s.ravel(), heights_mv))
    if interval_s > 0.45 and width_s < 0.125 and rng.random() < 0.5:
        t_waves_s = clip.beats_s + rng.uniform(0.2, 0.35) * min(interval_s, 1) ** 0.5
        clip = add_bumps(clip, t_waves_s, rng.uniform(0.1, 1.6), rng.uniform(max(0.03, 0.4 * width_s), 0.07))
    return clip


def flutter(rng: np.random.Generator) -> Clip:
    """Ventricular tachycardia that is nearly a sine wave, after some ordinary beats. Its sharper turn is the beat."""
    hz, t = rng.uniform(2.3, 4.9), np.arange(int(CLIP_S * SYNTHETIC_FS)) / SYNTHETIC_FS
    turns = hz * t + 0.15 * np.sin(rng.uniform(0.5, 2) * t)
    mv = np.cos(2 * np.pi * turns)
    for harmonic in (2, 3, 4, 5):
        mv += rng.uniform(0.1, 0.9) / harmonic**1.5 * np.cos(2 * np.pi * harmonic * turns + rng.normal(0, 0.6))
    mv *= rng.uniform(0.3, 1.2) * rng.choice([-1, 1]) * (1 + 0.1 * np.sin(rng.uniform(1, 9) * t))
    beats_s = np.interp(np.arange(1, turns[-1]), turns, t)
    before = synthetic(rng)
    onset_s = rng.uniform(-4, 14)
    beats_s = np.concatenate([before.beats_s[before.beats_s < onset_s - 0.1], beats_s[beats_s > onset_s + 0.1]])
    share = np.clip((t - onset_s) / 0.2 + 0.5, 0, 1)
    return Clip(SYNTHETIC_FS, share * mv + (1 - share) * before.mv, beats_s)
