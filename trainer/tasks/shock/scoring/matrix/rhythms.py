"""The rows of the matrix: each rhythm, from what a patient lends."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from edge.arrays import Floats
from trainer.tasks.shock.scoring import artefacts
from trainer.tasks.shock.scoring.matrix.patients import BEAT_S, BEFORE_S, CASE_S, FS, Beating, Patient

# The alarms that name each.
LETHAL = {
    "coarse_vf": {"vf", "vt"},
    "fine_vf": {"vf", "vt", "asystole"},
    "flat": {"asystole"},
    "p_waves": {"asystole"},
}
# The shape of each one's beats, and its highest rate.
ORGANISED = {
    "narrow": ("narrow", 200),
    "broad": ("broad", 140),
    "paced": ("paced", 140),
    "small": ("narrow", 200),
    "tall_t": ("narrow", 200),
}
SLOWEST_BPM = 30
NOISE_MV = 0.01
_QRS_S = {"narrow": 0.06, "broad": 0.1, "paced": 0.1}  # on either side of the mark, which keeps its width at any rate


@dataclass(frozen=True)
class Rhythm:
    """The collapse, or the disturbance, comes at `onset_s`. `about` says what was drawn."""

    mv: Floats
    beats_s: Floats
    onset_s: int
    about: dict[str, float | str]


def can_lend(patient: Patient, rhythm: str, warm: bool) -> bool:
    if rhythm in ORGANISED:
        return ORGANISED[rhythm][0] in patient.beats.keys() | patient.steady.keys()
    has = {
        "coarse_vf": "coarse_vf" in patient.arrests,
        "fine_vf": bool({"coarse_vf", "fine_vf"} & patient.arrests.keys()),
        "flat": patient.before is not None or "asystole" in patient.arrests,
        "p_waves": patient.before is not None and bool(patient.p_waves),
    }
    return has[rhythm] and (patient.before is not None or not warm)


def make_rhythm(patient: Patient, rhythm: str, warm: bool, rng: Generator) -> Rhythm:
    onset_s = BEFORE_S if warm else 0
    if rhythm in ORGANISED:
        return _organised(patient, rhythm, onset_s, rng)
    mv = _arrest(patient, rhythm, rng)
    about: dict[str, float | str] = {"swing_mv": artefacts.swing_mv(mv, FS, 0.5)}
    if not warm or patient.before is None:
        return Rhythm(mv, np.empty(0), 0, about)
    step_mv = (patient.before.mv[-1] - mv[0]) * np.exp(-np.arange(mv.size) / (0.1 * FS))  # so that the join has none
    return Rhythm(np.r_[patient.before.mv, mv + step_mv], patient.before.beats_s, onset_s, about)


def _arrest(patient: Patient, rhythm: str, rng: Generator) -> Floats:
    if recorded := patient.arrests.get("asystole" if rhythm == "flat" else rhythm):
        return recorded[rng.integers(len(recorded))]
    if rhythm == "fine_vf":  # little is recorded, so coarse VF is made small too
        mv = _arrest(patient, "coarse_vf", rng)
        return mv * rng.uniform(0.08, 0.2) / artefacts.swing_mv(mv, FS, 0.5)
    t = np.arange(CASE_S * FS) / FS
    if rhythm == "flat" or patient.before is None:
        return rng.normal(0, rng.uniform(0.003, 0.015), t.size) + rng.uniform(0, 0.03) * artefacts.drift(t, 2, rng)
    mv, pp_s = rng.normal(0, NOISE_MV, t.size + FS), float(np.median(np.diff(patient.before.beats_s)))
    for number, at_s in enumerate(np.arange(rng.uniform(0, pp_s), CASE_S, pp_s)):
        wave, first = patient.p_waves[number % len(patient.p_waves)], round(at_s * FS)
        mv[first : first + wave.size] += wave
    return mv[: t.size]


def _organised(patient: Patient, rhythm: str, onset_s: int, rng: Generator) -> Rhythm:
    """A third are as recorded. Holter records have few steady extremes, so the rest are beats laid at a drawn rate."""
    (shape, fastest_bpm), length_s = ORGANISED[rhythm], onset_s + CASE_S
    as_recorded = shape in patient.steady and (shape not in patient.beats or rng.random() < 1 / 3)
    if as_recorded:
        mv, beats_s = patient.steady[shape][rng.integers(len(patient.steady[shape]))]
        mv, beats_s = mv[: length_s * FS], beats_s[beats_s < length_s]
    else:
        mv, beats_s = _laid(patient.beats[shape], _QRS_S[shape], rng.uniform(SLOWEST_BPM, fastest_bpm), length_s, rng)
    rr_s, swing_mv = float(np.diff(beats_s).mean()), artefacts.swing_mv(mv, FS)
    about: dict[str, float | str] = {"beats": "recorded" if as_recorded else "laid", "bpm": 60 / rr_s}
    if rhythm == "small" or swing_mv < 0.2:
        mv = mv * rng.uniform(0.2, 0.45) / swing_mv
    if rhythm == "tall_t":
        about["t_ratio"] = ratio = rng.uniform(0.5, 1)
        mv = _with_t_waves(mv, beats_s, rr_s, ratio * swing_mv)
    about["swing_mv"] = artefacts.swing_mv(mv, FS)
    return Rhythm(mv if as_recorded else mv + rng.normal(0, NOISE_MV, mv.size), beats_s, onset_s, about)


def _laid(beats: list[Floats], qrs_s: float, bpm: float, length_s: int, rng: Generator) -> Beating:
    """The QRS keeps its width, while PR and QT shorten with the rate."""
    t, rr_s = np.arange(length_s * FS) / FS, 60 / bpm
    steps_s = rr_s * (1 + 0.015 * rng.standard_normal(int(length_s / rr_s) + 3))
    beats_s = np.cumsum(steps_s) - rng.uniform(0, rr_s)
    beats_s = np.round(beats_s[(beats_s > 0) & (beats_s < length_s)] * FS) / FS
    own_s = BEAT_S[0] + np.arange(beats[0].size) / FS
    qrs_part_s = np.clip(own_s, -qrs_s, qrs_s)
    offsets_s = qrs_part_s + (own_s - qrs_part_s) * min(rr_s / 0.85, 1.3) ** 0.6
    mv = np.zeros(t.size)
    for at_s in beats_s:
        mv += np.interp(t, at_s + offsets_s, beats[rng.integers(len(beats))], left=0, right=0)
    return Beating(mv, beats_s)


def _with_t_waves(mv: Floats, beats_s: Floats, rr_s: float, height_mv: float) -> Floats:
    """Each T wave is raised to this height, the way that it already points."""
    t, scale = np.arange(mv.size) / FS, min(rr_s, 1.2) ** 0.5
    peaks_s, width_s = beats_s + 0.28 * scale, 0.05 * scale
    own_mv = float(np.median(np.interp(peaks_s, t, mv) - np.interp(beats_s - 0.08, t, mv)))
    bumps: Floats = np.exp(-0.5 * ((t[:, None] - peaks_s) / width_s) ** 2).sum(axis=1)
    return mv + float(np.copysign(max(height_mv - abs(own_mv), 0), own_mv)) * bumps
