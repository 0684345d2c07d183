"""The columns of the matrix. Each takes a rhythm, and gives the signal and what was drawn."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import signal

from edge.arrays import Floats
from trainer.tasks.shock.scoring import artefacts
from trainer.tasks.shock.scoring.matrix.patients import FS
from trainer.tasks.shock.scoring.matrix.rhythms import Rhythm
from trainer.tasks.shock.scoring.playing import Loss, Signal

Disturbed = tuple[Signal, dict[str, float | str]]


def _times_s(rhythm: Rhythm) -> Floats:
    return np.arange(rhythm.mv.size) / FS


def _added(rhythm: Rhythm, mv: Floats) -> Signal:
    return Signal(rhythm.mv + mv * np.clip(2 * (_times_s(rhythm) - rhythm.onset_s), 0, 1), FS)


def _spikes(rhythm: Rhythm, rng: Generator, *, widened: bool) -> Disturbed:
    """Mostly they lead each beat, and go on when the beats stop. Else they start at the onset, heedless of any beat."""
    end_s, beats_s = rhythm.mv.size / FS, rhythm.beats_s
    size_mv, chambers = artefacts.log_uniform(0.3, 6, rng), int(rng.integers(1, 3))
    captures = beats_s.size > 1 and rng.random() < 2 / 3
    if captures:
        rr_s = float(np.median(np.diff(beats_s)))
        times_s = np.r_[beats_s, np.arange(beats_s[-1] + rr_s, end_s, rr_s)] - rng.uniform(0.04, 0.07)
    else:
        rr_s = 60 / rng.uniform(50, 100)
        times_s = np.arange(rhythm.onset_s + rng.uniform(0, rr_s), end_s, rr_s)
    # A spike of a millisecond or two, with the slow recharge of the other sign, as the recorder's filter passes it.
    shape = np.r_[1, rng.uniform(0, 0.7), -rng.uniform(0, 0.12) * np.exp(-np.arange(20) / rng.uniform(1, 5))]
    if widened:
        shape = signal.sosfilt(signal.butter(int(rng.choice([2, 4])), 40, fs=FS, output="sos"), shape)
    train = np.zeros(rhythm.mv.size)
    atrial = (min(rng.uniform(0.12, 0.22), 0.4 * rr_s), max(0.3, rng.uniform(0.4, 1) * size_mv))
    for early_s, height_mv in ((0, size_mv), atrial)[:chambers]:
        at = np.round((times_s - early_s) * FS).astype(int)
        at = at[(at >= 0) & (at < train.size)]
        train[at] += rng.choice([-1, 1]) * height_mv * rng.uniform(0.85, 1, at.size)
    mv = rhythm.mv + np.convolve(train, shape / np.abs(shape).max())[: train.size]
    about = {"spike_mv": size_mv, "chambers": chambers, "per_min": 60 / rr_s}
    return Signal(mv, FS), {**about, "timing": "with the beats" if captures else "fixed"}


def _gain(rhythm: Rhythm, rng: Generator) -> Disturbed:
    counts_per_mv = artefacts.log_uniform(50, 10_000, rng)
    return Signal(rhythm.mv, FS).in_counts(counts_per_mv, signed=rng.random() < 0.5), {"counts_per_mv": counts_per_mv}


def _gaps(rhythm: Rhythm, rng: Generator) -> Disturbed:
    lost_s, every_s = rng.uniform(0.1, 0.45), rng.uniform(1, 3)
    starts_s = np.arange(rhythm.onset_s + rng.uniform(0, every_s), rhythm.mv.size / FS, every_s)
    losses = tuple(Loss(start_s, start_s + lost_s, "gap") for start_s in starts_s)
    return Signal(rhythm.mv, FS, losses), {"lost_s": lost_s, "every_s": every_s}


def _hum(rhythm: Rhythm, rng: Generator, *, hz: float) -> Disturbed:
    t, amplitude_mv = _times_s(rhythm), artefacts.log_uniform(0.05, 1.5, rng)
    wave = np.sin(2 * np.pi * (hz + rng.uniform(-0.1, 0.1)) * t) * (1 + 0.05 * artefacts.drift(t, 3, rng))
    return _added(rhythm, amplitude_mv * wave), {"amplitude_mv": amplitude_mv}


def _lead_off(rhythm: Rhythm, rng: Generator) -> Disturbed:
    """It comes back 2 to 5 s after the onset, with a step that dies away. Half of the sensors do not flag it."""
    t, back_s = _times_s(rhythm), rhythm.onset_s + rng.uniform(2, 5)
    off_s, rail_mv, flagged = max(0, back_s - rng.uniform(4, 12)), rng.choice([-5, 5]), rng.random() < 0.5
    settling_mv = rng.uniform(0, 0.4) * rail_mv * np.exp(-np.abs(t - back_s) / 0.3) * (t >= back_s)
    mv = np.where((off_s <= t) & (t < back_s), rail_mv, rhythm.mv + settling_mv)
    about: dict[str, float | str] = {"off_s": off_s, "back_s": back_s, "lead": "flagged" if flagged else "at a rail"}
    return Signal(mv, FS, (Loss(off_s, back_s, "lead_off"),) if flagged else ()), about


def _compressions(rhythm: Rhythm, rng: Generator) -> Disturbed:
    own_mv = rhythm.mv[rhythm.onset_s * FS :]
    is_quiet = rhythm.beats_s.max(initial=0) <= rhythm.onset_s and artefacts.swing_mv(own_mv, FS, 0.5) <= 0.2
    rms_mv = rng.uniform(0.15, 0.8) if is_quiet else rng.uniform(1, 3) * float(artefacts.in_band(own_mv, FS).std())
    per_min = rng.uniform(90, 135)
    mv = artefacts.compressions(_times_s(rhythm), rng, per_min)
    return _added(rhythm, mv * rms_mv / artefacts.in_band(mv, FS).std()), {"rms_mv": rms_mv, "per_min": per_min}


def _shaking(rhythm: Rhythm, rng: Generator, *, wave: Callable[[Floats, Generator], Floats]) -> Disturbed:
    share = rng.uniform(0.2, 0.5)
    return _added(rhythm, share * artefacts.swing_mv(rhythm.mv, FS) * wave(_times_s(rhythm), rng)), {"of_qrs": share}


DISTURBANCES: dict[str, Callable[[Rhythm, Generator], Disturbed]] = {
    "none": lambda rhythm, _: (Signal(rhythm.mv, FS), {}),
    "spikes": partial(_spikes, widened=False),
    "wide_spikes": partial(_spikes, widened=True),
    "gain": _gain,
    "lead_off": _lead_off,
    "gaps": _gaps,
    "hum_17": partial(_hum, hz=16.7),
    "hum_50": partial(_hum, hz=50),
    "hum_60": partial(_hum, hz=60),
    "compressions": _compressions,
    "running": partial(_shaking, wave=artefacts.sway),
    "tremor": partial(_shaking, wave=artefacts.tremor),
}
ONLY_ON_BEATS = ("running", "tremor")
HIDING = ("gaps", "hum_17", "hum_50", "hum_60", "compressions")  # may truly hide a rhythm: only called and safe count
