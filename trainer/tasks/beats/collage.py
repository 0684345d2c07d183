"""New rhythms pieced together from recorded beats.

A few dozen patients show only a few dozen pairs of normal and ectopic shape, at one rate each. Here any patient's
normal beats meet any patient's ventricular ones, at any rate and in any pattern.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal

from edge.arrays import Floats
from trainer.tasks.beats.rhythms import Beat, Habits, draw_habits, rhythm
from trainer.tasks.beats.sources import N, S, Source, V

FS = 250
CLEAR_P_SHARE = 0.12  # of the QRS
_QRS_HALF_S = 0.07


class Piece(NamedTuple):
    """One beat, easing to zero at both ends."""

    offsets_s: Floats
    mv: Floats
    interval_s: float


def pieces(source: Source, mv: Floats, label: int, near_s: float, count: int) -> list[Piece]:
    """The `count` beats of one class that are nearest to a moment, and far enough from their neighbours."""
    intervals_s = np.diff(source.beats_s)
    before_s, after_s, at_s = intervals_s[:-1], intervals_s[1:], source.beats_s[1:-1]
    usable = (source.labels[1:-1] == label) & (after_s > 0.48) & (at_s > 1) & (at_s < source.duration_s - 1)
    if label == N:
        usable &= (source.labels[:-2] == N) & (before_s > 0.48)
    found = []
    for i in sorted(np.flatnonzero(usable), key=lambda i: abs(at_s[i] - near_s))[:count]:
        start_s = min(0.3, 0.38 * before_s[i]) if label == N else 0.14
        offsets_s = np.arange(-start_s, min(0.58, 0.66 * after_s[i]), 1 / FS)
        first = int((at_s[i] - 1) * source.fs)
        nearby = mv[first : first + int(2 * source.fs)]
        beat = np.interp((at_s[i] + offsets_s) * source.fs - first, np.arange(nearby.size), nearby)
        beat -= np.linspace(beat[:4].mean(), beat[-4:].mean(), beat.size)
        found.append(Piece(offsets_s, beat, float(after_s[i])))
    return found


def are_clean(bank: list[Piece]) -> bool:
    """Noise in the pieces would come and go with each beat, as no real noise does."""
    return bool(bank) and all(np.median(np.abs(np.diff(piece.mv))) < 0.025 * np.ptp(piece.mv) for piece in bank)


def without_p_wave(piece: Piece) -> Piece:
    return piece._replace(mv=piece.mv * _after_p_wave(piece.offsets_s))


def collage(
    name: str, normal: list[Piece], foci: list[list[Piece]], duration_s: float, rng: np.random.Generator
) -> Source:
    """`foci` holds the beats of each ventricular focus."""
    t = np.arange(round(duration_s * FS)) / FS
    size_mv = float(np.median([np.ptp(piece.mv) for piece in normal]))
    habits = draw_habits(rng)
    mv = size_mv * (rng.uniform(0.002, 0.012) * rng.standard_normal(t.size) + _baseline(habits, t, rng))
    waves = _Waves(normal, foci, size_mv, rng)
    # Only the P wave in each pause tells a heart block from a sick sinus node, with its atrial runs.
    is_unclear = habits.dropped_share > 0.1 and np.ptp(waves.atria(ectopic=False)[1]) < CLEAR_P_SHARE * size_mv
    beats_s, labels = [], []
    for beat in rhythm(habits, len(foci), rng):
        if beat.at_s > duration_s - 1:
            break
        parts = []
        if beat.label:
            parts.append((beat.at_s, waves.ventricles(beat)))
            beats_s.append(beat.at_s)
            labels.append(beat.label | S * (is_unclear and beat.label == N))
        if beat.p_wave_s is not None and habits.atria == "sinus":
            parts.append((beat.p_wave_s, waves.atria(ectopic=bool(beat.label & S))))
        for at_s, (offsets_s, wave_mv) in parts:
            near = slice(max(round((at_s - 0.5) * FS), 0), round((at_s + 0.9) * FS))
            mv[near] += np.interp(t[near] - at_s, offsets_s, wave_mv, left=0, right=0)
    return Source(name, FS, [mv], np.array(beats_s), np.array(labels, dtype=np.uint8))


def _baseline(habits: Habits, t: Floats, rng: np.random.Generator) -> Floats:
    """The waves of atria that fibrillate or flutter, as a share of the QRS's size."""
    if habits.atria == "sinus":
        return np.zeros(t.size)
    ripple = signal.sosfilt(signal.butter(2, (4, 9), "bandpass", fs=FS, output="sos"), rng.standard_normal(t.size))
    waves: Floats = rng.uniform(0.005, 0.05) * ripple / ripple.std()
    if habits.atria == "flutter":
        phase = 2 * np.pi * t / habits.cycle_s
        teeth = sum(np.sin(k * phase + rng.uniform(0, 2 * np.pi)) / k**1.7 for k in (1, 2, 3))
        return 0.4 * waves + rng.uniform(0.02, 0.13) * teeth
    return waves


class _Waves:
    """One made-up patient's P waves and complexes, each as offsets from the beat's mark and millivolts."""

    def __init__(self, normal: list[Piece], foci: list[list[Piece]], size_mv: float, rng: np.random.Generator) -> None:
        self._normal, self._foci, self._rng = normal, foci, rng
        self._gains = [
            size_mv / np.ptp(one[0].mv) * np.exp(rng.normal(0.15, 0.4)) * rng.choice([-1, 1]) for one in foci
        ]
        self._widths = rng.uniform(0.9, 1.25, len(foci))
        self._own_shares = rng.uniform(0.3, 0.7, len(foci)) * (rng.random(len(foci)) < 0.2)  # like the normal beat
        # An ectopic P wave is some of the sinus one, moved, and a bump of its own.
        self._ectopic_p = rng.uniform(-0.7, 0.8), rng.uniform(0.8, 1.3)
        self._p_bump = size_mv * rng.normal(0, 0.07), rng.uniform(-0.22, -0.11), rng.uniform(0.015, 0.03)
        # A tall T does not make a beat ventricular.
        tall_mv = size_mv * rng.uniform(-0.8, 1.4) * (rng.random() < 0.25)
        self._t_bump = tall_mv, rng.uniform(0.2, 0.3), rng.uniform(0.03, 0.06)
        # A blocked bundle branch leaves the start of the QRS alone, and adds a slow end with a T wave against it.
        slow_mv = size_mv * rng.uniform(0.2, 0.8) * rng.choice([-1, 1])
        self._slow_bump = slow_mv, rng.uniform(0.025, 0.07), rng.uniform(0.015, 0.03)
        self._against_bump = -slow_mv * rng.uniform(0, 0.3), 0.25, 0.05
        self._aberrant_gain, self._aberrant_width = rng.uniform(0.45, 1.2), rng.uniform(1, 1.35)

    def atria(self, ectopic: bool) -> tuple[Floats, Floats]:
        offsets_s, mv, _ = self._any(self._normal)
        mv = mv * (1 - _after_p_wave(offsets_s))
        if not ectopic:
            return offsets_s, mv
        height, distance = self._ectopic_p
        offsets_s = offsets_s + (distance - 1) * np.minimum(offsets_s + _QRS_HALF_S, 0)
        return offsets_s, height * mv + _bump(offsets_s, *self._p_bump) * np.minimum(
            (offsets_s - offsets_s[0]) / 0.02, 1
        )

    def ventricles(self, beat: Beat) -> tuple[Floats, Floats]:
        offsets_s, mv, usual_s = without_p_wave(self._any(self._normal))
        if beat.label == V:
            ectopic, own_share = self._any(self._foci[beat.focus]), self._own_shares[beat.focus]
            mv = own_share * np.interp(ectopic.offsets_s, offsets_s, mv)
            mv += (1 - own_share) * self._gains[beat.focus] * ectopic.mv
            offsets_s, usual_s = ectopic.offsets_s * self._widths[beat.focus], ectopic.interval_s
        else:
            added_mv = _bump(offsets_s, *self._t_bump)
            if beat.aberrant:
                degree = self._rng.uniform(0.4, 1)
                added_mv += degree * (_bump(offsets_s, *self._slow_bump) + _bump(offsets_s, *self._against_bump))
                mv = mv * self._aberrant_gain**degree
                offsets_s = offsets_s + degree * (self._aberrant_width - 1) * np.clip(offsets_s, 0, _QRS_HALF_S)
            mv = mv + added_mv * np.clip((offsets_s[-1] - offsets_s) / 0.06, 0, 1)
        quickening = np.clip(np.sqrt(beat.cycle_s / usual_s), 0.5, 1.2)  # the T wave follows the rate
        return offsets_s + (quickening - 1) * np.maximum(offsets_s - _QRS_HALF_S, 0), mv

    def _any(self, bank: list[Piece]) -> Piece:
        return bank[self._rng.integers(len(bank))]


def _after_p_wave(offsets_s: Floats) -> Floats:
    return np.interp(offsets_s, (-_QRS_HALF_S - 0.02, -_QRS_HALF_S), (0, 1))


def _bump(offsets_s: Floats, height_mv: float, at_s: float, width_s: float) -> Floats:
    return height_mv * np.exp(-0.5 * ((offsets_s - at_s) / width_s) ** 2)
