"""A beat's shape beside the dominant one, and beside the beats before and after it."""

import math
from math import log

import numpy as np

from edge.arrays import Floats, Floats32
from edge.beats.intervals import TIMING_FEATURES
from edge.beats.shapes import (
    BEAT_SAMPLES,
    MARGIN,
    MAX_SHAPES,
    MAX_SHIFT,
    P_END,
    P_START,
    QRS_END,
    QRS_START,
    ShapeRows,
    correlation,
    cut,
    match,
    measure,
)
from edge.dsp.jit import kernel

FEATURES = (
    "likeness to the dominant beat",
    "size",
    "sharpness",
    "dominant sharpness",
    "sharpness against the dominant",
    "is dominant",
    "share of its shape",
    "beats of its shape",
    "earliness of its shape",
    "share of the dominant shape",
    "beats of the dominant shape",
    "P wave likeness",
    "usual P wave likeness",
    "P wave surprise",
    "QRS surprise",
    "usual QRS error",
    "new shapes lately",
    "last beat's likeness",
    "next beat's likeness",
    "likeness to the last beat",
    "likeness to the next beat",
    "next beat's size",
    "activity around",
    "sharpness around",
)
CHANNELS = 4  # the beat, the dominant beat, their difference, and the mean of its shape

_FIRST = len(TIMING_FEATURES)
# The first three are running means over the dominant beats that were not early.
_P_LIKENESS, _P_ERROR, _QRS_ERROR, _NOVELTY, _LAST_LIKENESS = range(5)
FIRST_MEANS = (0.5, 0.03, 0.05, 0.0, 1.0)


@kernel
def _draw(beat: Floats32, dominant: Floats32, own: Floats32, waves: Floats32) -> tuple[float, float]:
    """Scales by the dominant beat's peak, and squashes so that P waves survive int8. Gives the P and QRS errors."""
    peak, difference = 1e-6, np.empty(BEAT_SAMPLES, np.float32)
    for value in dominant[QRS_START:QRS_END]:
        if abs(value) > abs(peak):
            peak = value
    for i in range(BEAT_SAMPLES):
        difference[i] = beat[i] - dominant[i]
        for channel, value in enumerate((beat[i], dominant[i], difference[i], own[i])):
            scaled = value / peak
            waves[i, channel] = scaled / math.sqrt(scaled * scaled + 0.3)
    return measure(difference[P_START:P_END])[0] / abs(peak), measure(difference[QRS_START:QRS_END])[0] / abs(peak)


@kernel
def _closeness(likeness: float) -> float:
    """Spreads out the correlations near 1, where the differences matter."""
    return -0.5 * log((1.005 - min(likeness, 1.0)) / 0.12)


@kernel
def describe_likeness(
    shapes: tuple[ShapeRows, Floats32, int, int],
    state: Floats,
    beat: Floats32,
    early: bool,
    padded: Floats32,
    following: Floats32,
    around: Floats32,
    waves: Floats32,
    out: Floats32,
) -> tuple[float, float]:
    """Fills the first channels of `waves`, and the features after those of timing.

    `beat` holds the last beat, and is left with this one, lined up with the dominant beat. `following` is the next beat
    with MAX_SHIFT samples to each side, or empty. Gives the beat's likeness to the dominant one, and its shift.
    """
    rows, means, own_row, dominant_row = shapes
    own, dominant, dominant_beat = rows[own_row], rows[dominant_row], means[dominant_row]
    shiftable = padded[MARGIN - MAX_SHIFT :]
    to_last = match(shiftable, beat)[0]
    likeness, shift = match(shiftable, dominant_beat)
    shift *= likeness > 0.6
    cut(padded, MARGIN + shift, beat)
    p_error, qrs_error = _draw(beat, dominant_beat, means[own_row], waves)
    p_error, qrs_error = p_error + 0.003, qrs_error + 0.01
    p_likeness = correlation(beat[P_START:P_END], dominant_beat[P_START:P_END])
    size_mv, sharpness = measure(beat[QRS_START:QRS_END])
    around_mv, around_sharpness = measure(around)
    held_s = next_to_dominant = next_to_this = next_size = 0.0
    for row in range(MAX_SHAPES):
        held_s += rows[row].held_s
    if following.size:
        next_to_dominant = _closeness(match(following, dominant_beat)[0])
        next_to_this = _closeness(match(following, beat)[0])
        next_size = log(measure(following[MAX_SHIFT + QRS_START : MAX_SHIFT + QRS_END])[0] / dominant.size_mv)
    features = (
        _closeness(likeness),
        1.5 * log(size_mv / dominant.size_mv),
        1.5 * log(sharpness / 0.5),
        1.5 * log(dominant.sharpness / 0.5),
        2 * log(sharpness / dominant.sharpness),
        1.0 * (own_row == dominant_row),
        2 * math.sqrt(own.held_s / held_s) - 1,
        0.5 * log(own.beats / 6),
        2 * own.earliness,
        2 * dominant.held_s / held_s - 1,
        0.7 * log(min(dominant.beats, 30) / 8),
        _closeness(p_likeness),
        _closeness(state[_P_LIKENESS]),
        0.7 * log(p_error / state[_P_ERROR]),
        0.6 * log(qrs_error / state[_QRS_ERROR]),
        log(state[_QRS_ERROR] / 0.05),
        2 * state[_NOVELTY] - 1,
        _closeness(state[_LAST_LIKENESS]),
        next_to_dominant,
        _closeness(to_last),
        next_to_this,
        next_size,
        0.7 * log(2 * around_mv / dominant.size_mv),
        log(around_sharpness / dominant.sharpness),
    )
    for i in range(len(features)):
        out[_FIRST + i] = features[i]
    if own_row == dominant_row and not early:
        state[_P_LIKENESS] += 0.1 * (p_likeness - state[_P_LIKENESS])
        state[_P_ERROR] += 0.1 * (p_error - state[_P_ERROR])
        state[_QRS_ERROR] += 0.1 * (qrs_error - state[_QRS_ERROR])
    state[_NOVELTY] += 0.15 * ((own.beats < 3) - state[_NOVELTY])
    state[_LAST_LIKENESS] = likeness
    return likeness, shift
