"""The beats that our detector finds, as a system's feed shows them, each with its reference class."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edge.annotations.matching import match
from edge.arrays import Bools, Floats, Floats32, Ints
from edge.beats.feeds import Example, Feed
from edge.errors import InputError
from trainer.cache import Arrays, cached_arrays, fingerprint
from trainer.datasets.records import read_leads, read_marks, record_id
from trainer.datasets.splits import DS2
from trainer.frame.feeding import FEED_CODE, run_feed
from trainer.frame.learner import weighted_rows
from trainer.progress import progress

UNLABELLED = -1
PACED_TEST = ("104", "107")  # DS1 and DS2 have no paced beats, so the four paced records are shared out as in Wang 2024
_CODE = (*FEED_CODE, "edge/papers", "trainer/datasets/records.py", "trainer/papers/beats.py")


@dataclass(frozen=True)
class Source:
    """Records, those of them that a shipped model must never see, and the class of each beat found in one."""

    title: str  # of the unseen records
    paths: Sequence[Path]
    unseen: Sequence[Path]
    label: Callable[[Path, Floats], Ints]
    lead: int = 0


@dataclass(frozen=True)
class Beats:
    """Rows are in time order within each record. `labels` index `classes`."""

    arrays: list[Floats32]  # one for each array that the feed gives
    labels: Ints
    records: NDArray[np.str_]
    classes: tuple[str, ...]

    def __len__(self) -> int:
        return self.labels.size

    def take(self, rows: Ints | Bools | slice) -> Self:
        return type(self)([array[rows] for array in self.arrays], self.labels[rows], self.records[rows], self.classes)

    def join(self, other: Self) -> Self:
        arrays = [np.concatenate(pair) for pair in zip(self.arrays, other.arrays, strict=True)]
        return type(self)(arrays, np.r_[self.labels, other.labels], np.r_[self.records, other.records], self.classes)

    def counts(self) -> Ints:
        return np.bincount(self.labels, minlength=len(self.classes))

    def digest(self) -> str:
        """For the name of a checkpoint."""
        digest = hashlib.sha256(self.labels.tobytes())
        for array in self.arrays:
            digest.update(array.tobytes())
        return digest.hexdigest()

    def sampler(self, balance: float) -> Callable[[int, np.random.Generator], Self]:
        """Draws beats. With a `balance` of 0 the classes come as often as they occur, and with 1 equally often."""
        draw_rows = weighted_rows(self.counts()[self.labels] ** -float(balance))
        return lambda count, rng: self.take(draw_rows(count, rng))

    def allowed(self) -> Bools:
        allowed: Bools = self.labels[:, None] == np.arange(len(self.classes))
        return allowed

    def of_each_class(self, most: int, rng: np.random.Generator) -> Ints:
        """The rows of up to `most` beats of each class."""
        rows = [rng.permutation(np.flatnonzero(self.labels == label))[:most] for label in range(len(self.classes))]
        return np.concatenate(rows)

    def capped(self, most: int, rng: np.random.Generator) -> Self:
        return self.take(capped_rows(self.records, self.labels, most, rng))

    def held_out(self, share: float, rng: np.random.Generator) -> Bools:
        """Marks a random `share` of each class: at least one beat of it, and never all."""
        marked = np.zeros(len(self), dtype=np.bool_)
        for label, count in enumerate(self.counts().tolist()):
            rows = rng.permutation(np.flatnonzero(self.labels == label))
            marked[rows[: min(max(round(share * count), 1), count - 1)]] = True
        return marked


def capped_rows(records: NDArray[np.str_], labels: Ints, most: int, rng: np.random.Generator) -> Ints:
    """Up to `most` rows of one class from one record, so that no patient stands for a class."""
    groups = np.unique(records, return_inverse=True)[1] * (labels.max() + 1) + labels
    order = np.lexsort((rng.random(groups.size), groups))
    ranks = np.arange(groups.size) - np.searchsorted(groups[order], groups[order])
    return np.sort(order[ranks < most])


def annotated_source(data_dir: Path, symbols: Mapping[str, str]) -> Source:
    """MIT-BIH, or else a folder of the user's own records. `symbols` gives the annotation symbols of each class."""
    class_of = {symbol: label for label, group in enumerate(symbols.values()) for symbol in group}

    def label(path: Path, at_s: Floats) -> Ints:
        reference_s, marks = read_marks(path).beats()
        true, found = match(reference_s, at_s)
        labels = np.full(at_s.size, UNLABELLED)
        labels[found] = [class_of.get(marks[index], UNLABELLED) for index in true]
        return labels

    folder = data_dir / "mitdb" if (data_dir / "mitdb").is_dir() else data_dir.resolve()
    paths = [path.with_suffix("") for path in sorted(folder.glob("*.atr"))]
    if folder.name == "mitdb":
        title, unseen = "MIT-BIH DS2, 104 and 107", [path for path in paths if path.name in (*DS2, *PACED_TEST)]
    else:
        title, unseen = "every third record", paths[1::3]
    if not 0 < len(unseen) < len(paths):
        raise InputError(
            f"too few records with beat annotations in {folder}: give the folder that holds all of mitdb "
            "(see 'vigil fetch'), or one with two or more of your own WFDB records and their .atr files"
        )
    return Source(title, paths, unseen, label)


def gather(source: Source, classes: Sequence[str], feed: type[Feed], minutes: float) -> Beats:
    """Every labelled beat of `source`."""
    make = partial(_feed_all, source.paths, feed, minutes, source.lead)
    made_from = feed.__module__, feed.__name__, fingerprint(source.paths), minutes, source.lead
    saved = dict(cached_arrays("beat-examples", make, *made_from, code=_CODE))
    counts, at_s = saved.pop("counts"), saved.pop("at_s")
    arrays = list(saved.values())
    times_s = np.split(at_s, np.cumsum(counts)[:-1])
    labels = np.concatenate([source.label(path, part) for path, part in zip(source.paths, times_s, strict=True)])
    records = np.repeat([record_id(path) for path in source.paths], counts)
    return Beats(arrays, labels, records, tuple(classes)).take(labels != UNLABELLED)


def feed_record(record: Path, feed: Feed, minutes: float, lead: int = 0) -> list[Example]:
    """All that `feed` gives on the first `minutes` of a lead, if the record has that lead."""
    leads = read_leads(record)
    fs = leads[0].fs
    return run_feed(feed, leads[lead].mv[: round(60 * minutes * fs)], fs) if lead < len(leads) else []


def _feed_all(paths: Sequence[Path], feed: type[Feed], minutes: float, lead: int) -> Arrays:
    found = [feed_record(path, feed(), minutes, lead) for path in progress(paths, "Finding beats")]
    examples = [example for record in found for example in record]
    arrays = [np.array(column, np.float32) for column in zip(*(inputs for _, inputs in examples), strict=True)]
    named = {f"input_{index}": array for index, array in enumerate(arrays)}
    return {**named, "at_s": [at_s for at_s, _ in examples], "counts": [len(record) for record in found]}
