"""Beats beyond a paper's own, for a shipped model: second leads, and other databases where the data folder has them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from edge.annotations.marks import AAMI_SYMBOLS
from edge.arrays import Bools, Floats, Ints
from edge.beats.feeds import Feed
from trainer.datasets.chapman import LEADS, SIDES, chapman_rhythms
from trainer.datasets.records import read_leads, record_id
from trainer.datasets.splits import records_in
from trainer.papers.beats import UNLABELLED, Beats, Source, annotated_source, gather
from trainer.papers.blocks import chapman_side, evened_rows
from trainer.recipe import Recipe

_LEADS = (0, 1)
_MOST_UNEVEN = 0.15  # of the median interval
_QRS_S = np.linspace(-0.1, 0.1, 51)
_LEAST_LIKENESS = 0.8


def widened(
    beats: Beats, source: Source, data_dir: Path, aami: Mapping[str, str], feed: type[Feed], recipe: Recipe
) -> Beats:
    """`beats`, which are the first lead of `source` less its unseen records, and the others."""
    rng, minutes = np.random.default_rng(recipe["seed"]), recipe["data.minutes"]
    sources = [replace(source, paths=[path for path in source.paths if path not in source.unseen], lead=1)]
    sources += _other_sources(data_dir, aami)
    parts = [beats, *(_side(one, gather(one, beats.classes, feed, minutes), unseen=False) for one in sources)]
    wide = reduce(Beats.join, (part.capped(recipe["shipped.most"], rng) for part in parts if len(part)))
    if not (blocked := np.isin(np.array(wide.classes)[wide.labels], SIDES)).any():
        return wide
    return wide.take(evened_rows(wide.records, wide.labels, blocked, recipe["shipped.blocked"], rng))


def unseen_svdb(data_dir: Path, feed: type[Feed], minutes: float) -> Beats | None:
    """The first lead of the third of SVDB that `widened` leaves out, by AAMI class."""
    if not _has_svdb(data_dir):
        return None
    source = annotated_source(data_dir / "svdb", AAMI_SYMBOLS)
    return _side(source, gather(source, tuple(AAMI_SYMBOLS), feed, minutes), unseen=True)


def _has_svdb(data_dir: Path) -> bool:
    return len(records_in(data_dir, "svdb", suffix="atr")) > 1


def _side(source: Source, beats: Beats, *, unseen: bool) -> Beats:
    return beats.take(np.isin(beats.records, [record_id(path) for path in source.unseen]) == unseen)


def _other_sources(data_dir: Path, aami: Mapping[str, str]) -> Iterator[Source]:
    """SVDB does not mark bundle branch block, so a beat takes the system's first class of its AAMI class."""
    kinds = list(aami.values())
    if _has_svdb(data_dir):
        symbols = {name: AAMI_SYMBOLS[kind] * (kinds.index(kind) == i) for i, (name, kind) in enumerate(aami.items())}
        yield from (replace(annotated_source(data_dir / "svdb", symbols), lead=lead) for lead in _LEADS)

    # A system that names blocks meets every lead and rhythm both with and without one, so that neither gives it away.
    rhythms, names_blocks = chapman_rhythms(data_dir), set(SIDES) <= aami.keys()
    sinus = {path: "" for path, rhythm in rhythms.items() if rhythm.startswith("sinus")}
    blocks = chapman_side(data_dir, unseen=False) if names_blocks else sinus

    def label(path: Path, at_s: Floats) -> Ints:
        """The name of a rhythm says nothing of its ectopic beats, so those that may be are left out."""
        if path in sinus and not blocks[path]:
            intervals_s = np.diff(at_s)
            even = intervals_s.size > 1 and np.abs(intervals_s / np.median(intervals_s) - 1).max() < _MOST_UNEVEN
            return np.full(at_s.size, kinds.index("N") if even else UNLABELLED)
        own = list(aami).index(blocks[path]) if blocks[path] else kinds.index("N")
        return np.where(_look_usual(path, at_s), own, UNLABELLED)

    if blocks:
        yield from (
            Source("Chapman", list(blocks), [], label, n) for n in (range(len(LEADS)) if names_blocks else _LEADS)
        )


def _look_usual(path: Path, at_s: Floats) -> Bools:
    """Whether each beat's QRS has the shape of the median one, over all the leads."""
    if not at_s.size:
        return np.zeros(0, np.bool_)
    leads = read_leads(path)
    places = np.rint(leads[0].fs * (at_s[:, None] + _QRS_S)).astype(np.int64)
    cuts_mv = [np.nan_to_num(lead.mv).take(places, mode="clip") for lead in leads]
    beats_mv = np.hstack([cut_mv - cut_mv.mean(axis=1, keepdims=True) for cut_mv in cuts_mv])
    usual_mv = np.median(beats_mv, axis=0)
    return np.asarray(
        beats_mv @ usual_mv > _LEAST_LIKENESS * np.linalg.norm(beats_mv, axis=1) * np.linalg.norm(usual_mv)
    )
