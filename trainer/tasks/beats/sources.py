"""The recordings that the default beat model learns from, and what is known of the beats in each."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.annotations.matching import MATCH_S
from edge.arrays import Floats
from edge.errors import InputError
from edge.qrs.detector import BeatDetector
from trainer.datasets.chapman import chapman_rhythms
from trainer.datasets.cinc import cinc_labels
from trainer.datasets.records import read_leads, read_marks, record_id
from trainer.datasets.rhythms import noise_spans, rhythm_episodes
from trainer.datasets.splits import records_in

# A label is the set of classes that a detection may be in, as bits. The empty set means "do not learn from this".
CLASSES = ("N", "S", "V", "Q")
N, S, V, Q = 1, 2, 4, 8
Labels = NDArray[np.uint8]

# Fusion beats lie between N and V, and a pacing spike hardly shows below 45 Hz: neither is a class of its own.
LABEL_OF_SYMBOL = {
    symbol: label
    for symbols, label in (("NLRejB", N), ("AaJSn", S), ("VEr", V), ("F", N | V), ("/f", N | Q), ("Q?", 0))
    for symbol in symbols
}
LABEL_OF_RHYTHM = {
    **dict.fromkeys(("N", "sinus", "sinus_bradycardia", "sinus_tachycardia"), N),
    **dict.fromkeys(("A", "af"), N | V),
    **dict.fromkeys(("svt", "atrial_tachycardia"), N | S),
    "flutter": N | V,
    "~": N | Q,
}


@dataclass(frozen=True)
class Source:
    """A detection takes the label of the beat that it matches, else of the last span that holds it, else Q."""

    name: str
    fs: float
    leads_mv: list[Floats]
    beats_s: Floats = field(default_factory=lambda: np.empty(0))
    labels: Labels = field(default_factory=lambda: np.empty(0, dtype=np.uint8))
    spans: list[tuple[float, float, int]] = field(default_factory=list)

    @property
    def duration_s(self) -> float:
        return self.leads_mv[0].size / self.fs

    def label(self, detected_s: Floats) -> Labels:
        labels = np.full(detected_s.size, Q, dtype=np.uint8)
        for start_s, end_s, label in self.spans:
            labels[(start_s <= detected_s) & (detected_s < end_s)] = label
        if self.beats_s.size and detected_s.size:
            nearest = np.searchsorted((detected_s[1:] + detected_s[:-1]) / 2, self.beats_s)
            matched = np.abs(detected_s[nearest] - self.beats_s) <= MATCH_S
            labels[nearest[matched]] = self.labels[matched]
        return labels


def beat_records(data_dir: Path) -> list[Path]:
    """Those of MIT-BIH, SVDB and QTDB with an `.atr` file; or, in a folder of the user's own, every such record."""
    found = records_in(data_dir, "mitdb", "svdb", "qtdb", suffix="atr") or records_in(
        data_dir.resolve(), ".", suffix="atr"
    )
    if len(found) < 2:
        raise InputError(
            f"too few records with beat annotations in {data_dir}: give the folder that holds mitdb and svdb "
            "(see 'vigil fetch'), or one with two or more of your own WFDB records and their .atr files"
        )
    return found


def annotated_source(path: Path) -> Source:
    leads, marks, name = read_leads(path), read_marks(path), record_id(path)
    beats_s, symbols = marks.beats()
    labels = np.array([LABEL_OF_SYMBOL[symbol] for symbol in symbols], dtype=np.uint8)
    episodes = rhythm_episodes(marks, name, leads[0].duration_s)
    flutter = [(episode.start_s, episode.end_s, V) for episode in episodes if episode.rhythm == "vf"]
    return Source(name, leads[0].fs, [np.nan_to_num(lead.mv) for lead in leads], beats_s, labels, flutter)


def tachycardia_sources(paths: Iterable[Path]) -> list[Source]:
    """VFDB marks no beats, but all that are found in its VT are ventricular."""
    sources = []
    for path in paths:
        leads, marks, name = read_leads(path), read_marks(path), record_id(path)
        duration_s = leads[0].duration_s
        episodes = rhythm_episodes(marks, name, duration_s)
        runs = [(one.start_s + 0.3, one.end_s - 0.5, V) for one in episodes if one.rhythm == "vt"]
        noisy = [(start_s, end_s, 0) for start_s, end_s in noise_spans(marks, name, duration_s)]
        if runs:
            leads_mv = [np.nan_to_num(lead.mv) for lead in leads]
            sources.append(Source(name, leads[0].fs, leads_mv, spans=[(0, duration_s, 0), *runs, *noisy]))
    return sources


def short_records(data_dir: Path) -> dict[Path, int]:
    """Thousands more patients with no beat marks, each with the classes that their rhythm allows."""
    rhythms = cinc_labels(data_dir, required=False) | chapman_rhythms(data_dir)
    known = {path: LABEL_OF_RHYTHM[rhythm] for path, rhythm in rhythms.items() if rhythm in LABEL_OF_RHYTHM}
    return known | dict.fromkeys(records_in(data_dir, "ad8232"), N | Q)


def short_source(path: Path, label: int, rng: np.random.Generator) -> Source:
    leads = read_leads(path)
    lead = leads[rng.integers(len(leads))]
    mv, spans = np.nan_to_num(lead.mv), [(0.0, lead.duration_s, label)]
    if path.parent.name == "cinc2017":
        mv = mv[: round(30 * lead.fs)]
        spans.append((0, 4, label | Q))  # at first the hands are still settling
    elif label == N:  # the name of a rhythm says nothing of its ectopic beats, so only an even one is believed
        intervals_s = np.diff(BeatDetector(lead.fs).push(mv - mv[0]))
        spans = (
            spans if intervals_s.size and intervals_s.max() < 1.25 * intervals_s.min() else [(0, lead.duration_s, 0)]
        )
    return Source(record_id(path), lead.fs, [mv], spans=spans)
