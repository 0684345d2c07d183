"""What the beat detector remembers, and how it describes a candidate peak. Positions count samples at 125 Hz.

The description is the same on an inverted lead. Only its last two numbers change with the size of the signal, and
only for peaks under `SURE_MV`. Where the gain is unknown, the trace's own roughness stands in for the millivolt.
"""

from typing import Any

import numpy as np

from edge.arrays import Floats32
from edge.dsp import RATE_HZ
from edge.dsp.jit import kernel

VERSION = 1
FEATURES = 80

RING = 512
MASK = RING - 1
SHAPE = 24  # samples around the peak
AHEAD = 33  # how far past a candidate the prominence must be known
BEATS = 8
REJECTS = 16
SURE_MV = 0.3  # no P wave has so much prominence
USUAL_ROUGHNESS_MV = 0.025  # of an ordinary ECG. Noise alone that is scaled to this has next to no candidates
BY_SHAPE = 0.0  # in place of a scale

STATE = np.dtype(
    [
        ("count", "i8"),
        ("scale", "f8"),  # from the trace to millivolts, or BY_SHAPE
        ("trace", "f8", RING),
        ("prominence", "f8", RING),  # how far the trace stands out from its surroundings
        ("surroundings", "f8"),
        ("activity_now", "f8"),  # running means of the prominence's size, and of the trace's roughness
        ("activity", "f8"),
        ("roughness_now", "f8"),
        ("roughness", "f8"),
        ("recent_top", "f8"),  # the largest prominence behind the candidate, fading
        ("shape", "f4", SHAPE),  # the candidate, scaled to a length of 1
        ("length", "f8"),  # its length before that
        ("sharpness", "f8"),
        ("beats", "i8"),
        ("beat_at", "f8", BEATS),  # newest first
        ("beat_length", "f8", BEATS),
        ("beat_shape", "f4", (BEATS, SHAPE)),
        ("usual_length", "f8"),
        ("usual_interval", "f8"),
        ("usual_sharpness", "f8"),
        ("unsteadiness", "f8"),
        ("confidence", "f8"),
        ("polarity", "f8"),
        ("rejects", "i8"),
        ("reject_length", "f8", REJECTS),
        ("reject_shape", "f4", (REJECTS, SHAPE)),
        ("reserve_at", "i8"),  # the best candidate that was turned down since the last beat, or 0
        ("reserve_logit", "f8"),
        ("sorting", "f8", BEATS),
    ],
    align=True,
)
State = Any  # one record of STATE, whose fields numba reads as attributes


@kernel
def _versus(a: float, b: float) -> float:
    """Compares two sizes, from -2 to 2. It is near the logarithm of their ratio, but bounded and cheaper."""
    return 2 * (a - b) / (a + b + 1e-12)


@kernel
def mv_per_unit(scale: float, roughness: float) -> float:
    return scale if scale != BY_SHAPE else USUAL_ROUGHNESS_MV / max(roughness, 1e-8)


@kernel
def take_shape(state: State, at: int) -> None:
    trace, shape = state.trace, state.shape
    first = at - SHAPE // 2
    mean = tilt = 0.0
    for i in range(SHAPE):
        mean += trace[(first + i) & MASK] / SHAPE
        tilt += trace[(first + i) & MASK] * (i - (SHAPE - 1) / 2) * (12 / (SHAPE * (SHAPE * SHAPE - 1)))
    energy = steepest = 0.0
    for i in range(SHAPE):
        value = trace[(first + i) & MASK] - mean - tilt * (i - (SHAPE - 1) / 2)
        shape[i] = value
        energy += value * value
    for i in range(SHAPE // 2 - 5, SHAPE // 2 + 5):
        steepest = max(steepest, abs(shape[i + 1] - shape[i]))
    state.length = np.sqrt(energy) + 1e-9
    state.sharpness = steepest
    scale = np.float32(1 / state.length)
    for i in range(SHAPE):
        shape[i] *= scale


@kernel
def _largest_prominence(state: State, first: int, last: int) -> float:
    prominence = state.prominence
    largest = 0.0
    for i in range(first, last):
        largest = max(largest, abs(prominence[i & MASK]))
    return largest


@kernel
def _describe_wave(state: State, at: int, out: Floats32) -> None:
    """The peak in detail, then its neighbourhood in outline: 56 numbers."""
    trace, shape = state.trace, state.shape
    peak = state.prominence[at & MASK]
    size = abs(peak)
    for i in range(SHAPE):
        out[i] = shape[i] * (4 if peak > 0 else -4)
    level = trace[at & MASK] - peak
    for i in range(20):
        middle = at + (4 * i - 48 if i < 11 else 4 * i - 36)
        value = (trace[(middle - 1) & MASK] + trace[middle & MASK] + trace[(middle + 1) & MASK]) / 3 - level
        out[24 + i] = 3 * (value if peak > 0 else -value) / (2 * size + abs(value))
    for i, (first, last) in enumerate(((-70, -44), (-44, -26), (-26, -11), (11, 19), (19, 26), (26, AHEAD + 1))):
        out[44 + i] = _versus(size, _largest_prominence(state, at + first, at + last))
    out[50] = _versus(size, state.recent_top)
    out[51] = _versus(size, 4 * state.activity_now)
    out[52] = _versus(size, 4 * state.activity)
    out[53] = _versus(state.sharpness, 5 * state.roughness_now)
    out[54] = _versus(state.sharpness, 5 * state.roughness)
    out[55] = _versus(state.sharpness, 0.5 * size)


@kernel
def _describe_likeness(state: State, out: Floats32) -> None:
    """How like the latest beats it is, and how like the latest peaks that were not beats: 8 numbers."""
    shape, shapes, lengths, length = state.shape, state.beat_shape, state.beat_length, state.length
    best = twin = total = 0.0
    known = min(state.beats, BEATS)
    for beat in range(known):
        match: Any = np.float32(0)  # single precision, so that the sum vectorises
        for i in range(SHAPE):
            match += shape[i] * shapes[beat, i]
        if beat == 0:
            out[0] = match * abs(match) * 2
        if match > best:
            best = match
            out[1] = _versus(length, lengths[beat])
        twin = max(twin, match * min(length, lengths[beat]) / max(length, lengths[beat]))
        total += max(match, 0.0) ** 4
    out[2] = _versus(0.1, 1.001 - best)
    out[3] = 3 * twin - 1.5
    out[4] = 3 * total / max(known, 1) - 1
    shapes, lengths = state.reject_shape, state.reject_length
    best = twin = total = 0.0
    for reject in range(min(state.rejects, REJECTS)):
        match = np.float32(0)
        for i in range(SHAPE):
            match += shape[i] * shapes[reject, i]
        best = max(best, match)
        alike = match * min(length, lengths[reject]) / max(length, lengths[reject])
        twin = max(twin, alike)
        total += max(alike, 0.0) ** 4
    out[5] = _versus(0.1, 1.001 - best)
    out[6] = 3 * twin - 1.5
    out[7] = _versus(total, 1.0)


@kernel
def _describe_timing(state: State, at: int, out: Floats32) -> None:
    """Its size and its place against the rhythm so far: 14 numbers."""
    out[0] = _versus(float(min(state.beats, BEATS)), 2.0)
    if state.beats == 0:
        return
    beat_at = state.beat_at
    since = min(at - beat_at[0], 6 * RATE_HZ)
    out[1] = _versus(state.length, state.usual_length)
    out[2] = _versus(state.length, state.beat_length[0])
    out[3] = _versus(state.sharpness, state.usual_sharpness)
    out[4] = _versus(since, float(RATE_HZ))
    out[5] = min(since / RATE_HZ, 0.5) * 8 - 3
    out[6] = state.confidence / 4
    if state.beats == 1:
        return
    usual, last = state.usual_interval, beat_at[0] - beat_at[1]
    out[7] = 2 * _versus(since, usual)
    out[8] = 2 * _versus(since, last)
    out[9] = 2 * _versus(usual, 0.7 * RATE_HZ)
    out[10] = _versus(state.unsteadiness, 0.1)
    out[11] = _versus(abs(since - usual), 0.1 * usual)
    off_beat = min(abs(since + last - usual), abs(since + last - 2 * usual), abs(since - 2 * usual))
    out[12] = _versus(off_beat, 0.1 * usual)
    due = int(beat_at[0] + usual)  # a peak just before a larger one that is on time is rarely a beat
    if at + 10 < due < at + AHEAD + 5:
        rival = _largest_prominence(state, max(due - 6, at + 10), min(due + 7, at + AHEAD + 1))
        out[13] = 2 - _versus(abs(state.prominence[at & MASK]), rival)


@kernel
def describe(state: State, at: int, out: Floats32) -> None:
    """Fill `out` for the candidate at `at`, whose shape has been taken."""
    for i in range(56, FEATURES):
        out[i] = 0
    _describe_wave(state, at, out)
    _describe_likeness(state, out[56:])
    _describe_timing(state, at, out[64:])
    scale = mv_per_unit(state.scale, state.roughness)
    out[78] = 2 * _versus(min(scale * abs(state.prominence[at & MASK]), SURE_MV), SURE_MV / 2)
    out[79] = 2 * _versus(min(scale * state.sharpness, SURE_MV / 3), SURE_MV / 6)
