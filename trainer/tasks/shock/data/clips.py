"""Draws labelled clips of a heart's signal, evenly by rhythm and by patient, and makes rare cases from common ones."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from edge.arrays import Floats
from edge.dsp import RATE_HZ
from edge.dsp.front_end import FrontEnd
from edge.shock.measures import periodicity
from firmware_sim.heart import synthesize
from trainer.datasets import conduction
from trainer.datasets.artefacts import log_uniform, pulse_wave, slow_fibrillation, wandering
from trainer.datasets.augment import (
    ECTOPIC_BEAT_S,
    Noises,
    draw_noise,
    ectopic_run,
    quicken,
    with_flutter,
    with_raised_st,
)
from trainer.datasets.clip import Clip
from trainer.tasks.shock.data.labels import (
    BEATLESS,
    COMPRESSIONS,
    FLAT,
    HANDS_OFF,
    NOISE,
    NORMAL,
    ORGANISED,
    OTHER,
    VENTRICULAR,
    VF,
    VT,
    vt_at,
)
from trainer.tasks.shock.data.leads import Lead
from trainer.tasks.shock.data.pool import CLIP_S, FS, SIZE, Pool, Range, held, played

SYNTHETIC_LABELS = {"vt": VT, "vf": VF, "sinus": NORMAL} | dict.fromkeys(("svt", "af", "bigeminy", "paced"), OTHER)
SYNTHETIC_BPM = {"vt": (100, 260), "vf": (130, 420), "sinus": (25, 200), "svt": (150, 265), "af": (70, 190)}
WAXING_SHARE = 0.2  # of ventricular clips
INTERRUPTED_SHARE = 0.35  # of ventricular clips; a quarter as many of the others

# Speeds of playing. In a long arrest, VF slows towards 2 Hz and complexes grow broad.
USUAL, WIDER, SLOWED, HURRIED, FAST = (0.82, 1.22), (0.78, 1.3), (0.45, 0.82), (0.95, 1.4), (1.1, 1.5)
SLOW_VT_BPM, UNEVEN_VT_BPM, FAST_VF_BPM = (100, 148), (158, 220), (300, 450)
IDIOVENTRICULAR_BPM, INFARCT_BPM = (25, 99), (60, 145)
NOTCHED_SHARE = 0.45  # of runs of ectopic beats
BARE_SHARE = 0.2  # of rhythms built from one beat
AF_SHARE = 0.2  # likewise
ATRIAL_BPM = (40, 135)
COUNTABLE = 0.5  # of regularity
MOST_TRIES = 6  # at finding a patient whose beats are alike

_T = np.arange(SIZE) / FS


class ShockClipMaker:
    def __init__(self, leads: list[Lead], noises: Noises) -> None:
        self._leads, self._noises = leads, noises
        self._calm = Pool(leads, "annotated", ORGANISED, BEATLESS)
        self._narrow = [lead for lead in leads if lead.narrow_beats_s.size > 200]
        self._wide = [lead for lead in leads if lead.wide_beats_s.size >= 3]
        self.compressions = Pool(leads, "resuscitation", COMPRESSIONS)
        self._vf = vf = Pool(leads, "annotated", VF)
        self._vt = Pool(leads, "annotated", VT)
        self._resting = resting = Pool(leads, "resting", HANDS_OFF)
        self._sinus = Pool(leads, "resting", NORMAL, OTHER)
        recorded = [
            (0.17, vf, USUAL),
            (0.07, vf, SLOWED),
            (0.15, Pool(leads, "out_of_hospital", VF), WIDER),
            (0.14, self._calm, WIDER),
            (0.03, self._calm, SLOWED),
            (0.06, Pool(leads, "annotated", OTHER, NORMAL | BEATLESS), WIDER),
            (0.12, resting, WIDER),
            (0.09, Pool(leads, "bedside", HANDS_OFF), USUAL),
            (0.06, Pool(leads, "fast", HANDS_OFF), HURRIED),
            (0.08, Pool(leads, "moving", HANDS_OFF), WIDER),
            (0.03, Pool(leads, "loose", HANDS_OFF), WIDER),
            (0.02, Pool(leads, "annotated", BEATLESS), WIDER),
            (0.07, self.compressions, (0.8, 1.25)),
            (0.02, Pool(leads, "resuscitation", ORGANISED | VF, COMPRESSIONS), USUAL),
        ]
        kinds: list[tuple[float, object, Callable[[Generator], Clip]]] = [
            *((share, pool, lambda rng, p=pool, s=speeds: p.draw(rng, s)) for share, pool, speeds in recorded),
            (0.11, self._vt, self._recorded_vt),
            (0.09, vf, self._notched_vf),
            (0.025, True, self._slow_vf),
            (0.06, self._wide, lambda rng: self._ectopic_run(rng, UNEVEN_VT_BPM, foci=2)),
            (0.12, self._wide, self._ectopic_run),
            (0.04, True, self._broadened_run),
            (0.05, self._wide, lambda rng: self._ectopic_run(rng, IDIOVENTRICULAR_BPM)),
            (0.05, self._wide, lambda rng: self._ectopic_run(rng, SLOW_VT_BPM)),
            (0.045, self._narrow, lambda rng: self._quickened(rng, infarct=True)),
            (0.05, self._narrow, self._quickened),
            (0.08, self._narrow, self._fluttering),  # without these, atrial flutter is taken for VF under spikes
            (0.33, True, self._conducted),
            (0.1, True, self._standstill),
            (0.06, True, _synthetic),
            (0.13, True, self._asystole),
            (0.04, True, self._noise_alone),
            (0.01, True, lambda rng: _labelled(pulse_wave(_T, rng), NOISE)),
            (0.15, True, self._look_alike),
        ]
        self._makers = [make for _, material, make in kinds if material]
        shares = np.array([share for share, material, _ in kinds if material])
        self._shares = shares / shares.sum()

    def draw(self, rng: Generator) -> Clip:
        clip = self._makers[rng.choice(len(self._makers), p=self._shares)](rng)
        ventricular = np.mean(clip.labels & VENTRICULAR > 0) > 0.5
        if ventricular and rng.random() < WAXING_SHARE:
            swell = np.exp(rng.uniform(0.1, 0.45) * wandering(_T, rng.uniform(0.2, 1), rng))
            clip = replace(clip, mv=(clip.mv - np.median(clip.mv)) * swell)
        if clip.labels.all() and rng.random() < (INTERRUPTED_SHARE if ventricular else INTERRUPTED_SHARE / 3):
            _interrupt(clip, self._calm_like(clip, rng), rng)
            return replace(clip, beats_s=clip.beats_s[:0])
        return clip

    def _calm_like(self, clip: Clip, rng: Generator) -> Clip:
        """What may come before or after: the patient's own calm rhythm where there is some, or no beats."""
        if not (clip.labels & BEATLESS).all() and rng.random() < (0.2 if (clip.labels & VENTRICULAR).any() else 0.5):
            return self._asystole(rng) if rng.random() < 0.6 else self._standstill(rng)
        own = self._calm_leads(clip.record)
        calm = self._calm.draw(rng, USUAL, rng.choice(own)) if own else _synthetic(rng, "sinus")
        return replace(calm, mv=calm.mv * np.exp(rng.uniform(-0.6, 0.6)))

    def _calm_leads(self, name: str) -> list[int]:
        return [index for index in self._calm.places if self._leads[index].name == name]

    def _quickened(self, rng: Generator, *, infarct: bool = False) -> Clip:
        lead = self._narrow[rng.integers(len(self._narrow))]
        first = rng.integers(lead.narrow_beats_s.size - 100)
        beats_s = lead.narrow_beats_s[first : first + 100]
        start, end = max(int((beats_s[0] - 1) * lead.fs), 0), int((beats_s[-1] + 1) * lead.fs)
        mv, beats_s = held(lead.mv[start:end]), beats_s - start / lead.fs
        if infarct:
            mv = with_raised_st(mv, lead.fs, beats_s, rng)
        mv = quicken(mv, lead.fs, beats_s, rng.uniform(*INFARCT_BPM if infarct else (100, 260)), rng)
        trusted = bool((lead.labels[start:end] & ORGANISED).all())
        label = trusted * (OTHER | int(np.bitwise_or.reduce(lead.labels[start:end])) & NOISE | HANDS_OFF)
        return played(lead.name, mv, np.full(mv.size, label, dtype=np.uint16), lead.fs / FS, rng)

    def _fluttering(self, rng: Generator) -> Clip:
        name = self._narrow[rng.integers(len(self._narrow))].name
        own = self._calm_leads(name)
        is_built = rng.random() < 0.4
        clip = (
            self._conducted(rng, 1) if is_built else self._calm.draw(rng, (0.82, 1.7), rng.choice(own) if own else None)
        )
        labels = np.where(clip.labels & ORGANISED, clip.labels & (NOISE | HANDS_OFF) | OTHER, 0).astype(np.uint16)
        # Coarse AF has the very waves of VF. Only the beats among them, which keep no time, tell it from spikes on VF.
        waves_mv = self._vf.draw(rng, HURRIED).mv if is_built and self._vf and rng.random() < 0.6 else None
        return replace(clip, mv=with_flutter(clip.mv, FS, rng, waves_mv), labels=labels)

    def _typical_beat(self, pools: list[Pool], rng: Generator) -> conduction.Beat | None:
        for pool in [pool for pool in pools if pool] * MOST_TRIES:
            clip = pool.draw(rng, (0.9, 1.1))
            is_calm = (clip.labels & ORGANISED).all() and not (clip.labels & BEATLESS).any()
            if is_calm and (beat := conduction.typical_beat(clip.mv, FS, rng)):
                return beat
        return None

    def _conducted(self, rng: Generator, af_share: float = AF_SHARE) -> Clip:
        """A patient's beat at another rate. In some, the ventricles stop while the atria or a pacemaker go on."""
        beat = self._typical_beat([self._calm, self._resting][:: rng.choice([-1, 1])], rng)
        if beat is None or rng.random() < BARE_SHARE:
            beat = conduction.bare_beat(FS, rng)
        in_af = rng.random() < af_share
        ventricular_mv, bpm = conduction.reshaped(beat, FS, rng, in_af=in_af)
        cycles_s = beats_s = conduction.cycle_times_s(bpm, CLIP_S, rng, in_af=in_af)
        labels = np.full(SIZE, OTHER | HANDS_OFF, dtype=np.uint16)
        atrial_mv = beat.atrial_mv * (rng.random() < 0.75 and not in_af)
        if bpm < ATRIAL_BPM[1] and rng.random() < 0.45 and not in_af:
            stop_s = rng.uniform(-3, 12)
            return_s = stop_s + rng.uniform(5, 30)
            beats_s = cycles_s[(cycles_s < stop_s) | (cycles_s > return_s)]
            silent = FLAT if np.ptp(atrial_mv) < 0.05 else BEATLESS
            labels[max(round(stop_s * FS), 0) : round(return_s * FS)] = silent | HANDS_OFF
        # In complete block the atria keep their own time.
        blocked = bpm < 55 and rng.random() < 0.4
        atria_s = conduction.cycle_times_s(rng.uniform(60, 120), CLIP_S, rng) if blocked else cycles_s
        mv = conduction.repeated(ventricular_mv, beats_s, SIZE, FS, rng)
        mv += conduction.repeated(atrial_mv, atria_s, SIZE, FS, rng) + self._baseline_mv(0.012, rng)
        return Clip(FS, mv, cycles_s, labels=labels)

    def _recorded_vt(self, rng: Generator) -> Clip:
        """Its rate is measured, each second, where its cycles repeat."""
        clip = self._vt.draw(rng, WIDER)
        trace_mv = FrontEnd(FS).push(clip.mv).astype(np.float32)
        for second, labels in enumerate(clip.labels.reshape(CLIP_S, FS)):
            bpm, regularity = periodicity(trace_mv[max(second - 2, 0) * RATE_HZ :][: 3 * RATE_HZ])
            labels[labels & VENTRICULAR == VT] |= vt_at(bpm if regularity > COUNTABLE else 0)
        return clip

    def _notched_vf(self, rng: Generator) -> Clip:
        """A lead that lies across VF's fronts sees a small difference of large waves, with notches in it."""
        clip = self._vf.draw(rng, (0.7, 1.15))
        other = clip if rng.random() < 0.7 else self._vf.draw(rng, (0.6, 1.1))
        other = other if (other.labels & VF).all() else clip
        later_mv = np.roll(other.mv, round(rng.uniform(0.03, 0.14) * FS)) * clip.mv.std() / (other.mv.std() + 1e-9)
        mv = clip.mv - rng.uniform(0.5, 1) * later_mv
        mv += rng.uniform(-0.6, 0.6) * np.abs(mv)
        return replace(clip, mv=mv * rng.uniform(0.4, 1) * clip.mv.std() / (mv.std() + 1e-9))

    def _slow_vf(self, rng: Generator) -> Clip:
        mv = log_uniform((0.15, 1.2), rng) * slow_fibrillation(_T, rng)
        return _labelled(mv + self._baseline_mv(0.25 * mv.std(), rng), VF)

    def _broadened_run(self, rng: Generator) -> Clip:
        """Rapid VT in the many shapes of ordinary beats."""
        beat = self._typical_beat([self._resting, self._calm], rng) or conduction.bare_beat(FS, rng)
        ventricular_mv, bpm = conduction.reshaped(beat, FS, rng, as_vt=True)
        mv = conduction.repeated(ventricular_mv, conduction.cycle_times_s(bpm, CLIP_S, rng), SIZE, FS, rng)
        return _labelled(mv + self._baseline_mv(0.15 * mv.std(), rng), vt_at(bpm))

    def _standstill(self, rng: Generator) -> Clip:
        """P waves alone: a patient's, or drawn."""
        beat = self._typical_beat([self._sinus], rng) if rng.random() < 0.7 else None
        is_clear = beat is not None and 0.04 < np.ptp(beat.atrial_mv) < 0.35
        atrial_mv = beat.atrial_mv if beat and is_clear else conduction.drawn_p_wave(FS, rng)
        cycles_s = conduction.cycle_times_s(rng.uniform(*ATRIAL_BPM), CLIP_S, rng)
        mv = conduction.repeated(atrial_mv * rng.uniform(0.9, 1.6), cycles_s, SIZE, FS, rng)
        clip = _labelled(mv + self._baseline_mv(0.06 * np.ptp(atrial_mv), rng), BEATLESS)
        return replace(clip, beats_s=cycles_s)

    def _baseline_mv(self, most_mv: float, rng: Generator) -> Floats:
        mv = draw_noise(self._noises, SIZE, FS, rng)
        return np.asarray(mv / mv.std() * most_mv * rng.uniform(0.05, 1))

    def _look_alike(self, rng: Generator) -> Clip:
        """Fast VF is much like a tremor, and slow VT like compressions. The databases have little of either."""
        recorded = rng.random() < 0.5
        if rng.random() < 0.45:
            return (
                self._ectopic_run(rng, SLOW_VT_BPM) if recorded and self._wide else _synthetic(rng, "vt", SLOW_VT_BPM)
            )
        clip = self._vf.draw(rng, FAST) if recorded and self._vf else _synthetic(rng, "vf", FAST_VF_BPM)
        mv = clip.mv - np.median(clip.mv)
        rail_mv = mv.std() * rng.uniform(0.8, 4)
        return replace(clip, mv=np.clip(mv, -rail_mv, rail_mv))

    def _ectopic_run(self, rng: Generator, rates_bpm: Range = (140, 260), foci: int = 1) -> Clip:
        leads = [self._wide[index] for index in rng.integers(len(self._wide), size=foci)]
        beats_mv = np.array([_ectopic_beat(lead, rng) for lead in leads])
        mv = ectopic_run(beats_mv, FS, bpm := rng.uniform(*rates_bpm), CLIP_S, rng)
        return replace(_labelled(mv, vt_at(bpm) if bpm >= SLOW_VT_BPM[0] else OTHER), record=leads[0].name)

    def _asystole(self, rng: Generator) -> Clip:
        mv = draw_noise(self._noises, SIZE, FS, rng)
        return _labelled(mv / mv.std() * log_uniform((0.002, 0.03), rng), FLAT)

    def _noise_alone(self, rng: Generator) -> Clip:
        mv = draw_noise(self._noises, SIZE, FS, rng)
        return _labelled(mv / mv.std() * rng.uniform(0.2, 1), NOISE)


def _ectopic_beat(lead: Lead, rng: Generator) -> Floats:
    offsets_s = np.arange(-ECTOPIC_BEAT_S[0], ECTOPIC_BEAT_S[1], 1 / FS)
    places = (rng.choice(lead.wide_beats_s) + offsets_s) * lead.fs
    near_mv = held(lead.mv[(first := int(places[0])) : int(places[-1]) + 2])
    beat_mv: Floats = np.interp(places - first, np.arange(near_mv.size), near_mv)
    if rng.random() < NOTCHED_SHARE:  # a scarred ventricle is reached in two parts
        delayed = np.maximum(np.arange(beat_mv.size) - round(rng.uniform(0.04, 0.11) * FS), 0)
        beat_mv += rng.choice([-1, 1]) * rng.uniform(0.4, 1) * beat_mv[delayed]
    return beat_mv


def _synthetic(rng: Generator, rhythm: str | None = None, rates_bpm: Range | None = None) -> Clip:
    rhythm = rhythm or str(rng.choice([*SYNTHETIC_LABELS, "vt", "svt", "svt", "sinus"]))
    bpm = rng.uniform(*rates_bpm or SYNTHETIC_BPM[rhythm]) if rhythm in SYNTHETIC_BPM else None
    seed = int(rng.integers(10**6, 10**9))  # lower seeds are left to the demo and the tests
    tall_t = rng.uniform(0.6, 1.4) if rhythm == "sinus" and rng.random() < 0.4 else None
    label = vt_at(bpm or 0) if rhythm == "vt" else SYNTHETIC_LABELS[rhythm]
    return _labelled(synthesize(rhythm, CLIP_S, fs=FS, bpm=bpm, seed=seed, t_ratio=tall_t).mv, label)


def _labelled(mv: Floats, label: int) -> Clip:
    return Clip(FS, mv, labels=np.full(mv.size, label | HANDS_OFF, dtype=np.uint16))


def _interrupt(clip: Clip, calm: Clip, rng: Generator) -> None:
    """Puts stretches of `calm` into a clip, since the databases have few onsets and endings."""
    start = round(rng.uniform(-4, 7) * FS)
    while start < SIZE:
        end = start + round(rng.uniform(2, 7) * FS)
        part = slice(max(start, 0), max(end, 0))
        clip.mv[part], clip.labels[part] = calm.mv[part], calm.labels[part]
        start = end + round(rng.uniform(1.5, 8) * FS)
