"""Examples for the default beat model: every beat that the monitor's own detector finds, as its own feed shows it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from edge.arrays import Floats
from edge.beats.feeds import BeatViewFeed
from edge.beats.view import FEATURES, WAVES_SHAPE
from edge.signal_path import SignalPath
from firmware_sim.artefacts import NOISES, Artefact
from trainer.datasets.augment import Noises, draw_noise, other_device
from trainer.tasks.beats import collage
from trainer.tasks.beats.sources import Labels, N, S, Source, V

CLIP_S = 60


@dataclass(frozen=True)
class Examples:
    waves: NDArray[np.float16]
    features: NDArray[np.float16]
    labels: Labels
    at_s: Floats
    sources: NDArray[np.str_]

    @classmethod
    def join(cls, parts: Iterable[Self]) -> Self:
        parts = list(parts)
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def thinned(self, rng: np.random.Generator) -> Self:
        """Most beats are normal, and much like the one before."""
        kept = (self.labels != N) | (rng.random(self.labels.size) < 0.35)
        return type(self)(*(column[kept] for column in vars(self).values()))

    def inputs(self, rows: NDArray[np.int64] | slice) -> list[NDArray[np.float32]]:
        return [self.waves[rows].astype(np.float32), self.features[rows].astype(np.float32)]


def examples_of(source: Source, lead: int = 0) -> Examples:
    path, feed = SignalPath(source.fs), BeatViewFeed()
    found = [example for frame in path.feed(source.leads_mv[lead]) for example in feed.step(frame, frame.peaks_s)]
    at_s = np.array([at_s for at_s, _ in found])
    waves = np.array([inputs[0] for _, inputs in found], dtype=np.float16).reshape(-1, *WAVES_SHAPE)
    features = np.array([inputs[1] for _, inputs in found], dtype=np.float16).reshape(-1, len(FEATURES))
    labels = source.label(at_s)
    known = labels > 0
    return Examples(waves[known], features[known], labels[known], at_s[known], np.full(known.sum(), source.name))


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
    if rng.random() < 0.12:
        tremor = NOISES["tremor"](Artefact("tremor", hz=rng.uniform(3.5, 7)), rng)(t)
        mv = mv + qrs_mv * rng.uniform(0.15, 1.1) * tremor * (t > rng.uniform(-10, 0.6 * CLIP_S))
    elif rng.random() < 0.5:
        high_pass = signal.butter(1, 1, "highpass", fs=clip.fs, output="sos")
        noise = draw_noise(noises, mv.size, clip.fs, rng)
        noise *= qrs_mv * np.exp(rng.uniform(np.log(0.03), np.log(0.5))) / signal.sosfilt(high_pass, noise).std()
        if rng.random() < 0.7:  # in bursts
            knots = rng.integers(8, 40)
            noise *= np.interp(np.linspace(0, knots - 1, mv.size), np.arange(knots), rng.random(knots) < 0.3)
        mv = mv + noise
    return replace(clip, leads_mv=[mv])
