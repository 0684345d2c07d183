"""Examples for the default beat model: every beat that the monitor's own detector finds, as its own feed shows it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
from scipy import signal

from edge.arrays import Floats
from edge.beats.feeds import BeatViewFeed
from trainer.cache import Arrays
from trainer.datasets import artefacts
from trainer.datasets.augment import Noises, draw_noise, other_device
from trainer.datasets.leads import recorded_noise
from trainer.frame.feeding import run_feed
from trainer.tasks.beats import collage
from trainer.tasks.beats.sources import (
    N,
    S,
    Source,
    V,
    annotated_source,
    beat_records,
    short_records,
    short_source,
    tachycardia_sources,
)

CLIP_S = 60
INPUTS = ("waves", "features")
_KEPT_NORMAL = 0.35  # of a clip's normal beats, each of which is much like the one before


def make_examples(
    data_dir: Path, records: list[Path], counts: Mapping[str, int], rng: np.random.Generator
) -> Iterator[Arrays]:
    """`counts` is the recipe's table `data`."""
    annotated, short = set(beat_records(data_dir)), short_records(data_dir)
    noises = list(chain.from_iterable(recorded_noise(data_dir).values()))
    sources = [annotated_source(path) for path in records if path in annotated]
    tachycardias = tachycardia_sources(path for path in records if path not in annotated and path not in short)
    for source in sources:
        for mv in source.leads_mv:
            yield from examples_of(replace(source, leads_mv=[mv[: round(60 * counts["minutes"] * source.fs)]]), 1, rng)
    for clip in chain(
        varied_clips(sources, noises, counts["varied"] * bool(sources), rng),
        collages(sources, noises, counts["collages"], rng),
        varied_clips(tachycardias, noises, counts["tachycardias"] * bool(tachycardias), rng),
        (short_source(path, short[path], rng) for path in records if path in short),
    ):
        yield from examples_of(clip, _KEPT_NORMAL, rng)


def examples_of(source: Source, kept_normal: float, rng: np.random.Generator) -> Iterator[Arrays]:
    """The INPUTS, `labels` and `sources` of the first lead's labelled beats, if it has any."""
    found = run_feed(BeatViewFeed(), source.leads_mv[0], source.fs)
    labels = source.label(np.array([at_s for at_s, _ in found]))
    kept = np.flatnonzero((labels > 0) & ((labels != N) | (rng.random(labels.size) < kept_normal)))
    if kept.size:
        inputs = {name: np.array([found[row][1][i] for row in kept], np.float16) for i, name in enumerate(INPUTS)}
        yield inputs | {"labels": labels[kept], "sources": np.full(kept.size, source.name)}


def varied_clips(sources: list[Source], noises: Noises, count: int, rng: np.random.Generator) -> Iterator[Source]:
    """Excerpts at another speed, from another lead and device, and often with noise."""
    for _ in range(count):
        yield _spoil(_excerpt(sources[rng.integers(len(sources))], rng), noises, rng)


def collages(sources: list[Source], noises: Noises, count: int, rng: np.random.Generator) -> Iterator[Source]:
    def bank(source: Source, label: int, size: int) -> list[collage.Piece]:
        near_s = rng.choice(source.beats_s[source.labels == label])
        return collage.pieces(source, _any_lead(source.leads_mv, rng), label, near_s, size)

    def focus() -> list[collage.Piece]:
        if rng.random() < 0.88:
            return bank(donors[rng.integers(len(donors))], V, rng.choice([1, 1, 3]))
        # A ventricular beat can be almost as narrow as someone else's normal one.
        narrow = map(collage.without_p_wave, bank(hosts[rng.integers(len(hosts))], N, 1))
        return [piece._replace(offsets_s=1.25 * piece.offsets_s) for piece in narrow]

    hosts, donors = ([source for source in sources if (source.labels == label).sum() >= 10] for label in (N, V))
    for _ in range(count if hosts and donors else 0):
        host = hosts[rng.integers(len(hosts))]
        normal, foci = bank(host, N, 30), [focus() for _ in range(rng.integers(1, 3))]
        if all(map(collage.are_clean, (normal, *foci))):
            yield _spoil(collage.collage(f"{host.name} collage", normal, foci, CLIP_S, rng), noises, rng)


def _any_lead(leads_mv: list[Floats], rng: np.random.Generator) -> Floats:
    """A recorded lead, or one that lies between two."""
    if len(leads_mv) < 2 or rng.random() < 0.4:
        return leads_mv[0]
    angle = rng.uniform(0, np.pi)
    mixed: Floats = np.cos(angle) * leads_mv[0] + np.sin(angle) * leads_mv[1]
    return mixed


def _excerpt(source: Source, rng: np.random.Generator) -> Source:
    """Most are placed to hold something ectopic."""
    runs = [(start_s, end_s) for start_s, end_s, label in source.spans if label == V and end_s > start_s]
    ectopic_s = source.beats_s[np.isin(source.labels, (S, V))]
    if runs and not source.beats_s.size:
        start_s, end_s = runs[rng.integers(len(runs))]
        moment_s = start_s if rng.random() < 0.6 else rng.uniform(start_s, end_s)
    else:
        moment_s = rng.choice(ectopic_s) if ectopic_s.size and rng.random() < 0.7 else rng.uniform(0, source.duration_s)
    first = round(max(min(moment_s - rng.uniform(0, 0.9 * CLIP_S), source.duration_s - CLIP_S), 0) * source.fs)
    leads_mv = [mv[first : first + round(CLIP_S * source.fs)] for mv in source.leads_mv]
    leads_mv = [mv - np.median(mv) for mv in leads_mv]
    mv = _any_lead(leads_mv, rng).copy()
    if rng.random() < 0.2:  # the lead is changed on the way
        change = rng.integers(mv.size // 5, mv.size)
        mv[change:] = _any_lead(leads_mv, rng)[change:] * rng.choice([-1, 1]) * np.exp(rng.normal(0, 0.5))
    speed, first_s = np.exp(rng.uniform(-0.2, 0.22)), first / source.fs
    spans = [((start_s - first_s) / speed, (end_s - first_s) / speed, label) for start_s, end_s, label in source.spans]
    return Source(
        f"{source.name} varied", source.fs * speed, [mv], (source.beats_s - first_s) / speed, source.labels, spans
    )


def _spoil(clip: Source, noises: Noises, rng: np.random.Generator) -> Source:
    mv = other_device(clip.leads_mv[0], clip.fs, rng)
    seconds = mv[: mv.size // round(clip.fs) * round(clip.fs)].reshape(-1, round(clip.fs))
    qrs_mv, t = np.median(np.ptp(seconds, axis=1)), np.arange(mv.size) / clip.fs
    if rng.random() < 0.22:
        shaking = (artefacts.tremor if rng.random() < 0.55 else artefacts.running_sway)(t, rng)
        mv = mv + qrs_mv * rng.uniform(0.15, 1.2) * shaking * (t > rng.uniform(-20, 0.6 * CLIP_S))
    elif rng.random() < 0.05:
        mv = mv + artefacts.pacing_spikes(artefacts.pacing_clock_s(t[-1], rng), mv.size, clip.fs, rng)
    elif rng.random() < 0.5:
        high_pass = signal.butter(1, 1, "highpass", fs=clip.fs, output="sos")
        noise = draw_noise(noises, mv.size, clip.fs, rng)
        noise *= qrs_mv * np.exp(rng.uniform(np.log(0.03), np.log(0.5))) / signal.sosfilt(high_pass, noise).std()
        if rng.random() < 0.7:  # in bursts
            knots = rng.integers(8, 40)
            noise *= np.interp(np.linspace(0, knots - 1, mv.size), np.arange(knots), rng.random(knots) < 0.3)
        mv = mv + noise
    return replace(clip, leads_mv=[mv])
