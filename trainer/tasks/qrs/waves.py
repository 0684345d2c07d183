"""Single waves, cut out or drawn, so that they can be put where the databases have too few of them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats
from trainer.datasets.clip import Clip

FS = 250
CLIP_S = 30.0
P_WAVE_S = (-0.27, -0.065)  # from the beat's mark
COMPLEX_S = (-0.13, 0.44)
LEAST_P_MV = 0.04


class Wave(NamedTuple):
    """It eases to zero at both ends."""

    offsets_s: Floats
    mv: Floats

    def sized(self, swing_mv: float, stretch: float = 1.0) -> "Wave":
        """A negative swing turns it over."""
        return Wave(stretch * self.offsets_s, self.mv * swing_mv / np.ptp(self.mv))


def p_wave(clip: Clip) -> Wave | None:
    """The median of what comes before each beat, if that is one clear wave, apart from the T wave and the QRS."""
    beats_s = clip.beats_s[1:][np.diff(clip.beats_s) > 0.62]
    if beats_s.size < 4:
        return None
    each = [cut(clip, at_s, P_WAVE_S) for at_s in beats_s]
    mv = np.median([wave.mv for wave in each], axis=0)
    scatter_mv = np.median([np.std(wave.mv - mv) for wave in each])
    ends_mv = np.abs([*mv[:6], *mv[-6:]]).max()
    is_clear = np.ptp(mv) > max(LEAST_P_MV, 5 * scatter_mv, 4 * ends_mv)
    return Wave(each[0].offsets_s, mv) if is_clear else None


def drawn_p_wave(rng: np.random.Generator) -> Wave:
    """One hump for each atrium. Against each other, as in V1, they make a wave nearly as sharp as a QRS."""
    offsets_s = np.arange(*P_WAVE_S, 1 / FS)
    width_s, apart_s, second = rng.uniform(0.013, 0.028), rng.uniform(0.02, 0.045), rng.uniform(-1.2, 1)
    right, left = (np.exp(-0.5 * ((offsets_s + 0.167 + side * apart_s / 2) / width_s) ** 2) for side in (1, -1))
    return Wave(offsets_s, right + second * left)


def cut(clip: Clip, at_s: float, span_s: tuple[float, float]) -> Wave:
    offsets_s = np.arange(*span_s, 1 / FS)
    first = max(int((at_s - 1) * clip.fs), 0)
    near_mv = clip.mv[first : first + int(2 * clip.fs)]
    mv = np.interp((at_s + offsets_s) * clip.fs - first, np.arange(near_mv.size), near_mv)
    return Wave(offsets_s, mv - np.linspace(mv[:3].mean(), mv[-3:].mean(), mv.size))


def add_waves(clip: Clip, times_s: Floats, wave: Wave) -> Clip:
    mv, t = clip.mv.copy(), clip.t
    for at_s in times_s:
        near = slice(*np.searchsorted(t, at_s + wave.offsets_s[[0, -1]]))
        mv[near] += np.interp(t[near] - at_s, *wave)
    return replace(clip, mv=mv)


def add_bumps(clip: Clip, times_s: Floats, height_mv: float, width_s: float) -> Clip:
    mv, t = clip.mv.copy(), clip.t
    for at_s in times_s:
        near = slice(*np.searchsorted(t, (at_s - 4 * width_s, at_s + 4 * width_s)))
        mv[near] += height_mv * np.exp(-0.5 * ((t[near] - at_s) / width_s) ** 2)
    return replace(clip, mv=mv)
