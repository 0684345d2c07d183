"""What comes between a heart and the monitor: a pacemaker, another device, artefacts, and a link that loses samples."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import signal

from edge.arrays import Floats
from edge.block import FRAME_ROW
from edge.quality.input_check import GAP_S, PRESENT, InputCheck
from firmware_sim.resuscitation import shock_recovery
from firmware_sim.rhythms import fade
from trainer.datasets import artefacts
from trainer.datasets.artefacts import log_uniform
from trainer.datasets.augment import Noises, draw_noise, other_device
from trainer.datasets.clip import Clip
from trainer.tasks.shock.data.labels import (
    BEATLESS,
    COMPRESSIONS,
    FINE_VF,
    HANDS_OFF,
    NOISE,
    ORGANISED,
    RHYTHM,
    SLOW,
    VENTRICULAR,
    VF,
    Labels,
)
from trainer.tasks.shock.data.pool import CLIP_S, FS, SIZE, Pool

# Sizes over the heart's, in RMS after filtering.
NOISE_RATIOS = {"ventricular": (0.05, 0.7), "organised": (0.1, 2.5), "beatless": (0.1, 1.5), "unsure": (0.1, 2.5)}
COMPRESSION_RATIOS = (0.4, 5.0)
ON_ASYSTOLE_MV = (0.08, 1.0)
# How far each kind hides the heart, beside noise of its size. Complexes show through slow waves and through a tone.
HIDING = {"noise": 1.0, "shock": 1.0, "compressions": 0.6, "hum": 0.3}
# Their size from peak to peak, over the complexes'.
TREMOR_SHARES, SWAY_SHARES = (0.24, 1.15), (0.25, 1.4)
HUM_SHARES = (0.1, 2.5)  # its amplitude, likewise
PER_MIN = (55, 110, 180)  # least, most usual and most
LIKE_RUNNING_PER_MIN = 130  # from here on, compressions on a beating heart cannot be told from a runner's steps
UNSEEN_UNDER_SPIKES = 150  # a spike so many times VF's RMS leaves nothing of it in int8
LOST_S, LOST_EVERY_S = (0.04, 0.5), (0.9, 3.5)

# Shares of the clips.
PACED = {"ventricular": 0.38, "organised": 0.19, "beatless": 0.4, "unsure": 0.0}
PACED_IN_STEP = 0.3  # of those whose cycles are known
SMALL_SHARE, LOSSY_SHARE, COARSE_SHARE, SLOW_BOARD_SHARE = 0.12, 0.12, 0.08, 0.1
FINE_SHARE = 0.14  # of VF
REAL_HANDS_SHARE = 0.3  # of those with compressions
KINDS = ("clean", "noise", "tremor", "sway", "compressions", "hum", "shock")
SHARES = {
    "ventricular": (0.53, 0.19, 0.0, 0.0, 0.22, 0.04, 0.02),
    "organised": (0.26, 0.12, 0.19, 0.19, 0.18, 0.05, 0.01),
    "beatless": (0.33, 0.1, 0.0, 0.0, 0.48, 0.07, 0.02),
    "unsure": (0.8, 0.17, 0.0, 0.0, 0.0, 0.03, 0.0),
}

_T = np.arange(SIZE) / FS
_BAND = signal.butter(2, [1, 40], "bandpass", fs=FS)


@dataclass(frozen=True)
class Recording:
    """A clip as a board would give it, with its gaps bridged. The other arrays are at the clip's own rate."""

    fs: float
    mv: Floats
    labels: Labels
    heart_mv: Floats  # filtered
    hiding_mv: Floats  # likewise


def record(clip: Clip, noises: Noises, real_hands: Pool, rng: Generator) -> Recording:
    heart, labels = _kind_of_heart(clip.labels), clip.labels.copy()
    mv = other_device(clip.mv, FS, rng)
    heart_mv = _filtered(mv)
    swing_mv = float(np.median(np.ptp(heart_mv.reshape(10, -1), axis=1)))
    if heart in ("ventricular", "organised") and swing_mv > 0.4 and rng.random() < SMALL_SHARE:
        scale = rng.uniform(0.3 if heart == "ventricular" else 0.16, 0.5) / swing_mv
        mv, heart_mv, swing_mv = scale * mv, scale * heart_mv, scale * swing_mv
    elif (labels & RHYTHM == VF).all() and rng.random() < FINE_SHARE:
        scale = rng.uniform(0.06, 0.2) / swing_mv
        mv, heart_mv, swing_mv = scale * mv + _hiss_mv(rng), scale * heart_mv, scale * swing_mv
        labels |= FINE_VF
    rms_mv = float(heart_mv.std()) + 1e-9

    in_step = clip.beats_s.size > 0 and rng.random() < PACED_IN_STEP
    if in_step or rng.random() < PACED[heart]:
        times_s = clip.beats_s - rng.uniform(0.03, 0.09) if in_step else artefacts.pacing_clock_s(CLIP_S, rng)
        spikes_mv = artefacts.pacing_spikes(times_s, SIZE, FS, rng)
        mv = mv + spikes_mv
        if np.ptp(spikes_mv) > UNSEEN_UNDER_SPIKES * rms_mv:
            labels[labels & VF > 0] |= BEATLESS
        silent = labels & (BEATLESS | ORGANISED | VENTRICULAR) == BEATLESS  # there the spikes are what is to be seen
        heart_mv = heart_mv + silent * _filtered(spikes_mv)
        labels[silent] &= ~np.uint16(NOISE)

    kind, added_mv = rng.choice(KINDS, p=SHARES[heart]), np.zeros(SIZE)
    if kind == "noise":
        added_mv = _sized(draw_noise(noises, SIZE, FS, rng), log_uniform(NOISE_RATIOS[heart], rng) * rms_mv)
        added_mv *= _bouts(rng) if rng.random() < 0.3 else 1
    elif kind == "tremor":
        added_mv = rng.uniform(*TREMOR_SHARES) * swing_mv * artefacts.tremor(_T, rng)
        added_mv *= _bouts(rng) if rng.random() < 0.6 else 1
    elif kind == "sway":
        added_mv = rng.uniform(*SWAY_SHARES) * swing_mv * artefacts.running_sway(_T, rng)
        added_mv *= _bouts(rng) if rng.random() < 0.4 else 1
    elif kind == "compressions":
        added_mv, pressing, per_min = _compressions(real_hands, rng)
        size_mv = log_uniform(COMPRESSION_RATIOS, rng) * rms_mv
        added_mv = _sized(added_mv, log_uniform(ON_ASYSTOLE_MV, rng) if heart == "beatless" else size_mv) * pressing
        labels[pressing > 0.5] &= ~np.uint16(HANDS_OFF)
        if heart != "organised" or per_min < LIKE_RUNNING_PER_MIN:
            labels[pressing > 0.5] |= COMPRESSIONS
    elif kind == "hum":
        size_mv = log_uniform(HUM_SHARES, rng) * swing_mv if swing_mv > 0.2 else log_uniform((0.02, 1.5), rng)
        added_mv = size_mv * artefacts.hum(_T, rng)
    elif kind == "shock":
        at_s = rng.uniform(0, CLIP_S - 4)
        added_mv = rng.uniform(3, 12) * shock_recovery(rng)(_T - at_s) * fade(_T, at_s, np.inf, 0.05)
    return Recording(*_through_board(mv + added_mv, rng), labels, heart_mv, HIDING.get(kind, 0) * _filtered(added_mv))


def _kind_of_heart(labels: Labels) -> str:
    if (labels & COMPRESSIONS).any():
        return "unsure"
    if (labels & SLOW).any() and (labels & (SLOW | ORGANISED)).all():  # it too must not be shocked
        return "organised"
    if np.mean(labels & VENTRICULAR > 0) > 0.2:
        return "ventricular"
    if (labels & BEATLESS).all() and not (labels & ORGANISED).any():
        return "beatless"
    return "organised" if (labels & ORGANISED).all() and np.mean(labels & NOISE > 0) < 0.5 else "unsure"


def _compressions(real_hands: Pool, rng: Generator) -> tuple[Floats, Floats, float]:
    """Their artefact, from 0 to 1 when they go on, and their rate."""
    if real_hands and rng.random() < REAL_HANDS_SHARE:
        clip = real_hands.draw(rng, (0.8, 1.25))
        going_on = (clip.labels & COMPRESSIONS > 0) & (clip.labels & NOISE > 0)
        pressing = np.convolve(going_on, np.full(FS // 5, 5 / FS), "same") * _bouts(rng)
        mv = artefacts.other_chest(clip.mv, FS, rng) if rng.random() < 0.6 else clip.mv
        return other_device(mv, FS, rng), pressing, PER_MIN[1]
    per_min = rng.triangular(*PER_MIN) if rng.random() < 0.5 else rng.uniform(PER_MIN[0], PER_MIN[2] - 5)
    return other_device(artefacts.compressions(_T, per_min, rng), FS, rng), _bouts(rng), per_min


def _hiss_mv(rng: Generator) -> Floats:
    """White, or within a recorder's band."""
    mv = np.convolve(rng.standard_normal(SIZE), np.ones(rng.integers(1, 5)), "same")
    return np.asarray(rng.uniform(0.007, 0.022) * mv / mv.std())


def _through_board(mv: Floats, rng: Generator) -> tuple[float, Floats]:
    """The amplifier's noise, the converter's steps and rate, and gaps, which the monitor's own first stage bridges."""
    mv = mv + rng.choice([0, rng.uniform(0.002, 0.015)]) * rng.standard_normal(SIZE)
    if rng.random() < COARSE_SHARE:
        step_mv = rng.uniform(0.004, 0.025)
        mv = step_mv * np.round(mv / step_mv + rng.random())
    skip = 2 if rng.random() < SLOW_BOARD_SHARE else 1
    mv, t = mv[::skip].copy(), _T[::skip]
    if rng.random() < LOSSY_SHARE:
        every_s, begin_s = rng.uniform(*LOST_EVERY_S), rng.choice([0, 0, rng.uniform(0, CLIP_S)])
        clock_s = t + rng.uniform(0, every_s) + rng.choice([0, 0.25]) * every_s * np.sin(t / every_s * 2.3)
        lost = (clock_s % every_s < rng.uniform(*LOST_S)) & (t > begin_s)
        whole = np.zeros(1, FRAME_ROW)
        whole["samples"] = mv.size
        InputCheck(FS / skip).clean(mv, whole, np.where(lost, GAP_S, PRESENT), PRESENT)
    return FS / skip, mv


def _bouts(rng: Generator) -> Floats:
    """1 for some seconds, then 0 for a few, and so on."""
    strength, start_s, edge_s = np.zeros(SIZE), rng.uniform(-8, 7), rng.uniform(0.02, 0.6)
    while start_s < CLIP_S:
        end_s = start_s + rng.uniform(5, 19)
        strength += fade(_T, start_s, end_s, edge_s)
        start_s = end_s + rng.uniform(3, 8)
    return strength


def _filtered(mv: Floats) -> Floats:
    band_mv: Floats = signal.lfilter(*_BAND, mv - mv[0])
    return band_mv


def _sized(mv: Floats, rms_mv: float) -> Floats:
    return mv * rms_mv / (float(_filtered(mv).std()) + 1e-9)
