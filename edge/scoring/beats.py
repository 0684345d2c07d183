"""Beat by beat, after `bxb`."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from edge.annotations.marks import BXB_SYMBOLS, Marks, classes_of
from edge.annotations.matching import match
from edge.arrays import Bools, Floats, Ints
from edge.scoring.share import Share

LEARNING_S = 300.0
CLASSES = "NSVFQ"
NONE = len(CLASSES)  # the row of extra beats, and the column of missed ones
_EXCUSED = {"N": "", "S": "Q", "V": "FQ"}  # reference classes that do not count against each +P


class Pairing(NamedTuple):
    """Indices into the reference's beats and the test's, of those that count."""

    true: Ints
    found: Ints  # the partner of each of `true`
    missed: Ints
    extra: Ints


def pair_beats(reference: Marks, test: Marks, from_s: float = LEARNING_S) -> Pairing:
    """Nothing counts in the reference's VF. In the test's own VF, the reference's beats are missed."""
    reference_s, test_s = reference.beats()[0], test.beats()[0]
    vf = reference.vf(math.inf)

    def counts(at_s: Floats) -> Bools:
        return (at_s >= from_s) & ~vf.touch(at_s, at_s)

    kept = np.flatnonzero(~test.vf(math.inf).touch(test_s, test_s))
    true, found = match(reference_s, test_s[kept])
    found = kept[found]
    is_scored = counts(reference_s)
    missed = np.setdiff1d(np.flatnonzero(is_scored), true)
    extra = np.setdiff1d(kept[counts(test_s[kept])], found)
    return Pairing(true[is_scored[true]], found[is_scored[true]], missed, extra)


def confusion(
    reference: Marks, test: Marks, from_s: float = LEARNING_S, symbols_of: Mapping[str, str] = BXB_SYMBOLS
) -> Ints:
    """Counts by the reference's class and the test's."""
    rows, columns = (
        np.array([CLASSES.index(name) for name in classes_of(marks.beats()[1], symbols_of)], np.int64)
        for marks in (reference, test)
    )
    true, found, missed, extra = pair_beats(reference, test, from_s)
    counts = np.zeros((NONE + 1, NONE + 1), np.int64)
    np.add.at(counts, (rows[true], columns[found]), 1)
    counts[:, NONE] = np.bincount(rows[missed], minlength=NONE + 1)
    counts[NONE] = np.bincount(columns[extra], minlength=NONE + 1)
    return counts


def qrs_share(counts: Ints) -> Share:
    paired = int(counts[:NONE, :NONE].sum())
    return Share(paired, int(counts[:NONE].sum()), paired, int(counts[:, :NONE].sum()))


def class_share(name: str, counts: Ints) -> Share:
    index, excused = CLASSES.index(name), [CLASSES.index(other) for other in _EXCUSED[name]]
    right = int(counts[index, index])
    return Share(right, int(counts[index].sum()), right, int(counts[:, index].sum() - counts[excused, index].sum()))
