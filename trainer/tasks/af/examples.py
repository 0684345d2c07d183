"""Examples for the AF model: the monitor's own views of recorded, varied and made-up rhythms."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats
from edge.dsp.front_end import FrontEnd
from edge.dsp.trace import Trace
from edge.qrs.detector import BeatDetector
from edge.rhythm.af_view import WINDOW_S, AfViews, View
from firmware_sim.heart import synthesize
from trainer.cache import Arrays
from trainer.datasets.af_labels import noted_rhythm
from trainer.datasets.augment import Noises, draw_noise, other_device
from trainer.datasets.chapman import chapman_rhythms
from trainer.datasets.cinc import cinc_labels
from trainer.datasets.clip import Clip
from trainer.datasets.leads import recorded_noise
from trainer.datasets.records import Record, read_leads, read_marks, record_id
from trainer.datasets.splits import records_in
from trainer.tasks.af import retiming

INPUTS = ("beats", "waves", "summaries")
MADE_UP = "made_up"
EARLY_S = 14.0  # the first views of a signal are the hardest, so more of them are kept
NOT_AF, AF, FLUTTER = range(3)  # the labels of a clip's samples
_SYNTHETIC_BPM = {"af": (45, 165), "svt": (140, 240)}
# The share of a clip's views that is kept.
_KEPT_OF_SHORT, _KEPT_OF_LONG, _KEPT_OF_VARIED = 0.6, 0.12, 0.25


def af_records(data_dir: Path) -> dict[Path, str]:
    """Each record's rhythm, in its database's words; empty where its annotations tell."""
    rhythms = cinc_labels(data_dir) | chapman_rhythms(data_dir) | dict.fromkeys(records_in(data_dir, "ad8232"), "sinus")
    rhythms |= dict.fromkeys(records_in(data_dir, "mitdb", "svdb", "qtdb", suffix="atr"), "")
    return {path: rhythm for path, rhythm in rhythms.items() if rhythm != "flutter"}  # it is often as uneven as AF


def make_examples(
    data_dir: Path, records: list[Path], variants: int, synthetic: int, rng: np.random.Generator
) -> Iterator[Arrays]:
    """For each view: the INPUTS, `is_af`, its clip's database among the `kinds`, and its share of that clip."""
    for clip, kept in _clips(data_dir, records, variants, synthetic, rng):
        views, is_af = [], []
        for at_s, due in due_views(clip.mv, clip.fs):
            if rng.random() < kept * (2 if at_s < EARLY_S else 1) and (truth := _truth(clip, at_s)) is not None:
                views.append([part.astype(np.float16) for part in due()])
                is_af.append(truth)
        if count := len(views):
            inputs = dict(zip(INPUTS, map(np.array, zip(*views, strict=True)), strict=True))
            kind = clip.record.partition("/")[0] or MADE_UP
            yield inputs | {"is_af": is_af, "kinds": [kind] * count, "weights": [1 / count] * count}


def due_views(mv: Floats, fs: float) -> Iterator[tuple[float, Callable[[], View]]]:
    """Pauses at each beat at which the monitor would take a view."""
    trace_mv = FrontEnd(fs).push(mv - mv[0])
    trace, views = Trace().extended(trace_mv), AfViews()
    for at_s in _beats_s(mv, fs).tolist():
        if views.add(trace, at_s):
            yield at_s, partial(views.view, trace)


def _beats_s(mv: Floats, fs: float) -> Floats:
    return np.array(BeatDetector(fs).push(mv - mv[0]))


def _truth(clip: Clip, at_s: float) -> bool | None:
    """Only views that are nearly all AF count, and those with no AF and no flutter."""
    labels = clip.labels[np.clip((at_s - np.linspace(0, WINDOW_S, 30)) * clip.fs, 0, clip.mv.size - 1).astype(int)]
    if np.mean(labels == AF) > 0.8:
        return True
    return None if (labels != NOT_AF).any() else False


def _clips(
    data_dir: Path, records: list[Path], variants: int, synthetic: int, rng: np.random.Generator
) -> Iterator[tuple[Clip, float]]:
    """Each with the share of its views to keep."""
    noises = [channel for channels in recorded_noise(data_dir).values() for channel in channels]
    rhythms = af_records(data_dir)

    def varied(mv: Floats, fs: float, is_af: bool, loudest: float, record: str = "") -> tuple[Clip, float]:
        mv, fs = _varied(mv, fs, noises, loudest, rng)
        return Clip(fs, mv, labels=np.full(mv.size, AF if is_af else NOT_AF), record=record), _KEPT_OF_VARIED

    for path in records:
        name, rhythm, leads = record_id(path), rhythms[path], read_leads(path)
        mv, fs, is_af = np.nan_to_num(leads[0].mv), leads[0].fs, rhythm in ("A", "af")
        labels = np.full(mv.size, AF if is_af else NOT_AF) if rhythm else _annotated(leads[0])
        for lead in leads:
            clip = Clip(fs, np.nan_to_num(lead.mv), labels=labels, record=name)
            yield clip, _KEPT_OF_SHORT if rhythm else _KEPT_OF_LONG
        if rhythm and leads[0].duration_s > 20:
            for _ in range(variants):
                yield varied(mv[rng.integers(mv.size // 2) :], fs, is_af, 0.5 if is_af else 0.9, name)
            for made_mv, made_af in _other_rhythms(mv, fs, rhythm, rng):
                yield varied(made_mv, fs, made_af, 0.5)
    for seed in rng.integers(1000, 2**31, (synthetic,)).tolist():
        rhythm = str(rng.choice(["af", "af", "sinus", "pvc", "bigeminy", "svt", "paced"]))
        ecg = synthesize(rhythm, WINDOW_S, bpm=rng.uniform(*_SYNTHETIC_BPM.get(rhythm, (45, 120))), seed=seed)
        yield varied(ecg.mv, ecg.fs, rhythm == "af", 0.6)


def _annotated(lead: Record) -> NDArray[np.int64]:
    notes = noted_rhythm(read_marks(lead.path), np.arange(lead.mv.size) / lead.fs)
    return np.select([notes == "(AFIB", notes == "(AFL"], [AF, FLUTTER], NOT_AF)


def _other_rhythms(mv: Floats, fs: float, rhythm: str, rng: np.random.Generator) -> Iterator[tuple[Floats, bool]]:
    """From a record of AF or of a normal rhythm; each with whether it is AF."""
    beats_s = _beats_s(mv, fs)[:45]
    count = beats_s.size - 1
    if count < 15 or rhythm not in ("N", "A"):
        return
    if rhythm == "A":
        yield retiming.retimed(mv, fs, beats_s, retiming.fibrillating(count, rng)), True
        return
    for height in (1, *rng.uniform(0, 0.7, 3)):  # a wearable's lead may hardly show the P wave, and muscle buries it
        faint_mv = retiming.with_p_waves_scaled(mv, fs, beats_s, height)
        breathing_mv = retiming.retimed(faint_mv, fs, beats_s[:25], retiming.breathing(min(count, 24), rng))
        yield retiming.with_ripple(breathing_mv, fs, (rng.uniform(3, 12), rng.uniform(15, 40)), rng), False
    yield retiming.retimed(mv, fs, beats_s, retiming.with_early_beats(np.diff(beats_s), rng)), False
    for _ in range(3):
        yield retiming.in_heart_block(mv, fs, beats_s[:30], rng), False
    uneven_mv = retiming.retimed(
        retiming.with_p_waves_scaled(mv, fs, beats_s, 0), fs, beats_s, retiming.fibrillating(count, rng)
    )
    yield retiming.with_ripple(uneven_mv, fs, (4, 9), rng), True


def _varied(mv: Floats, fs: float, noises: Noises, loudest: float, rng: np.random.Generator) -> tuple[Floats, float]:
    """From another device, at another size and speed, and often with noise: steady, or in bursts."""
    mv = other_device(mv, fs, rng)
    if rng.random() < 0.6:
        noise = draw_noise(noises, mv.size, fs, rng)
        noise = (noise - noise.mean()) * mv.std() / noise.std() * rng.uniform(0.05, loudest)
        if rng.random() < 0.5:
            bursts = rng.random(rng.integers(6, 20)) < 0.3
            bursts[0] = rng.random() < 0.7  # as the hands settle
            noise *= 2.5 * np.interp(np.linspace(0, bursts.size - 1, mv.size), np.arange(bursts.size), bursts)
        mv = mv + noise
    return mv * np.exp(rng.uniform(-0.6, 0.8)), fs * np.exp(rng.uniform(-0.2, 0.2))
