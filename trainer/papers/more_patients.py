"""Beats beyond a paper's own, for a shipped model: second leads, and other databases where the data folder has them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from edge.annotations.marks import AAMI_SYMBOLS
from edge.arrays import Floats, Ints
from edge.beats.feeds import Feed
from trainer.datasets.chapman import chapman_rhythms
from trainer.datasets.records import record_id
from trainer.datasets.splits import records_in
from trainer.papers.beats import UNLABELLED, Beats, Source, annotated_source, gather
from trainer.recipe import Recipe

_LEADS = (0, 1)
_MOST_UNEVEN = 0.15  # of the median interval


def widened(
    beats: Beats, source: Source, data_dir: Path, aami: Mapping[str, str], feed: type[Feed], recipe: Recipe
) -> Beats:
    """`beats`, which are the first lead of `source` less its unseen records, and the others."""
    rng, minutes = np.random.default_rng(recipe["seed"]), recipe["data.minutes"]
    sources = [replace(source, paths=[path for path in source.paths if path not in source.unseen], lead=1)]
    sources += [replace(other, lead=lead) for other in _other_sources(data_dir, aami) for lead in _LEADS]
    parts = [beats, *(_side(one, gather(one, beats.classes, feed, minutes), unseen=False) for one in sources)]
    return reduce(Beats.join, (part.capped(recipe["shipped.most"], rng) for part in parts if len(part)))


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
    """These do not mark bundle branch block, so a beat takes the system's first class of its AAMI class."""
    kinds = list(aami.values())
    if _has_svdb(data_dir):
        symbols = {name: AAMI_SYMBOLS[kind] * (kinds.index(kind) == i) for i, (name, kind) in enumerate(aami.items())}
        yield annotated_source(data_dir / "svdb", symbols)

    def normal_if_even(path: Path, at_s: Floats) -> Ints:
        """The name of a rhythm says nothing of its ectopic beats, so only an even one is believed."""
        intervals_s = np.diff(at_s)
        even = intervals_s.size > 1 and np.abs(intervals_s / np.median(intervals_s) - 1).max() < _MOST_UNEVEN
        return np.full(at_s.size, kinds.index("N") if even else UNLABELLED)

    if sinus := [path for path, rhythm in chapman_rhythms(data_dir).items() if rhythm.startswith("sinus")]:
        yield Source("Chapman", sinus, [], normal_if_even)
