"""All that is remembered of one patient's beats in one lead. It has a fixed size."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats, Floats32
from edge.beats import family, intervals, likeness
from edge.beats.shapes import BEAT_SAMPLES, MAX_SHAPES, SHAPE, ShapeRows

_LAST = np.dtype(
    [
        ("at_s", "f8"),
        ("mark", "f8"),  # in samples, lined up with the dominant beat
        ("likeness", "f8"),  # to the dominant beat
        ("was_dominant", "?"),
        ("dominant_row", "i8"),
    ],
    align=True,
)


class BeatStore(NamedTuple):
    shapes: ShapeRows  # a few shapes, oldest first
    shape_waves: Floats32  # the running mean of each
    beats: Floats32  # recent beats, each as it was and as its atrial wave
    traits: Floats32  # of each of those
    sinus: Floats32  # the mean of the dominant beats that were not early
    tail: Floats32  # what follows a dominant beat, up to the next P wave
    last_waves: Floats32  # the last beat, lined up with the dominant one, and its atrial wave
    last: NDArray[Any]  # one record of the last beat
    timing: NDArray[Any]  # one record of the intervals
    likeness_means: Floats
    family_means: Floats

    def doubt(self) -> None:
        """The electrodes may have moved: no interval spans that, and a new shape takes over within a few beats."""
        self.shapes["held_s"] *= 0.04
        self.last["at_s"] = -math.inf


def empty_store() -> BeatStore:
    return BeatStore(
        np.zeros(MAX_SHAPES, SHAPE),
        np.zeros((MAX_SHAPES, BEAT_SAMPLES), np.float32),
        np.zeros((family.SLOTS, 2, BEAT_SAMPLES), np.float32),
        np.zeros((family.SLOTS, family.TRAIT_COUNT), np.float32),
        np.zeros(BEAT_SAMPLES, np.float32),
        np.zeros(family.TAIL_SAMPLES, np.float32),
        np.zeros((2, BEAT_SAMPLES), np.float32),
        np.array([(-math.inf, 0.0, 1.0, False, -1)], _LAST),
        intervals.no_timing(),
        np.array(likeness.FIRST_MEANS),
        np.array(family.FIRST_MEANS),
    )
