"""Beats in groups of one shape, the commonest first."""

import numpy as np

from edge.arrays import Floats, Floats32, Ints
from edge.report.editor.outline import ABSENT, RATE_HZ, Levels

MOST_SHAPES = 20
OTHER = MOST_SHAPES  # the number of all that are left
ALIKE = 0.9
_WINDOW = np.arange(round(-0.1 * RATE_HZ), round(0.16 * RATE_HZ))
_SHIFTS = range(-2, 3)
_FEWEST = 3
_TRIED, _AT_ONCE = 300, 10_000  # beats


def shapes_of(levels: Levels, at_s: Floats) -> Ints:
    """Each round takes the beat that most others are like, and gives all that are like their mean one number."""
    at, shapes = np.rint(at_s * RATE_HZ).astype(np.int64), np.full(len(at_s), OTHER)
    for number in range(MOST_SHAPES):
        if len(left := np.flatnonzero(shapes == OTHER)) < _FEWEST:
            break
        tried = _waves(levels, at[left[:: 1 + len(left) // _TRIED]])
        are_alike = _likeness(tried, tried) >= ALIKE
        if (fellows := are_alike[are_alike.sum(axis=1).argmax()]).sum() < _FEWEST:
            break
        mean = tried[fellows].mean(axis=0, keepdims=True)
        for some in np.array_split(left, 1 + len(left) // _AT_ONCE):
            best = np.max([_likeness(_waves(levels, at[some] + shift), mean)[:, 0] for shift in _SHIFTS], axis=0)
            shapes[some[best >= ALIKE]] = number
    return shapes


def _waves(levels: Levels, at: Ints) -> Floats32:
    """A row for each beat, with its leads end to end."""
    steps = levels[:, (at[:, None] + _WINDOW).clip(0, levels.shape[1] - 1)]
    waves = np.where(steps == ABSENT, 0, steps).astype(np.float32)
    return np.hstack(list(waves - waves.mean(axis=2, keepdims=True)))


def _likeness(some: Floats32, others: Floats32) -> Floats32:
    """1 for the same wave. Unlike a correlation, it falls with a difference in size."""
    likeness: Floats32 = 2 * some @ others.T / (np.sum(some**2, axis=1)[:, None] + np.sum(others**2, axis=1) + 1e-6)
    return likeness
