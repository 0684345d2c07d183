"""The shapes that one patient's beats take, and which of them is the patient's own: learned live, with no labels."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats32
from edge.dsp.jit import kernel

BEFORE, AFTER = 36, 44  # a beat is the trace from 0.29 s before its mark to 0.35 s after
BEAT_SAMPLES = BEFORE + AFTER
QRS_START, QRS_END = BEFORE - 12, BEFORE + 16
P_START, P_END = BEFORE - 32, BEFORE - 7
MAX_SHIFT = 6  # a mark may sit on the R of one beat and the S of the next
MARGIN = MAX_SHIFT + 3  # trace needed on each side of a beat, to shift and interpolate it

MAX_SHAPES = 8
SAME_LIKENESS = 0.9
SAME_SIZE_RATIO = 1.6
MEMORY_S = 40.0
SETTLED_S = 4.0
NARROW = 0.75  # the sharpness of a normal QRS; a spike earns no more credit than that

# The running means of beats that look alike. Their wave is kept apart, as a plain array.
SHAPE = np.dtype(
    [
        ("size_mv", "f8"),
        ("sharpness", "f8"),
        ("interval_s", "f8"),  # before such a beat
        ("earliness", "f8"),  # log of the interval after such a beat over the one before
        ("beats", "i8"),  # 0 in a row that is not yet used
        ("held_s", "f8"),  # how much of the recent past these beats took up
    ]
)
ShapeRows = NDArray[Any]  # of SHAPE, whose fields numba reads as attributes


@kernel
def cut(trace: Floats32, start: float, out: Floats32) -> None:
    """Fill `out` from the fractional index `start` on, by cubic interpolation."""
    first = int(start)
    x = start - first
    near = trace[first - 1 :]
    for i in range(out.size):
        a, b, c, d = near[i], near[i + 1], near[i + 2], near[i + 3]
        out[i] = b + 0.5 * x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))


@kernel
def correlation(first: Floats32, second: Floats32) -> float:
    a = b = aa = bb = ab = np.float32(0)
    for i in range(first.size):
        x, y = first[i] - first[0], second[i] - second[0]  # without its level, a wave keeps its precision
        a, b, aa, bb, ab = a + x, b + y, aa + x * x, bb + y * y, ab + x * y
    n = first.size
    return float(ab - a * b / n) / math.sqrt(max(float((aa - a * a / n) * (bb - b * b / n)), 0.0) + 1e-18)


@kernel
def match(padded: Floats32, beat: Floats32) -> tuple[float, float]:
    """The best correlation of two QRS complexes, and the shift that gives it. `padded` starts MAX_SHIFT early."""
    size, qrs, near = QRS_END - QRS_START, beat[QRS_START:], padded[QRS_START:]
    mean = spread = total = squares = 0.0
    for i in range(size):
        mean, total, squares = mean + qrs[i] / size, total + near[i], squares + float(near[i]) ** 2
    for i in range(size):
        spread += (qrs[i] - mean) ** 2
    best, best_shift, before, after, last = -2.0, 0, 0.0, 0.0, 0.0
    for shift in range(2 * MAX_SHIFT + 1):
        moved, shared = near[shift:], 0.0
        if shift:
            entering, leaving = float(moved[size - 1]), float(near[shift - 1])
            total, squares = total + entering - leaving, squares + entering**2 - leaving**2
        for i in range(size):
            shared += moved[i] * (qrs[i] - mean)
        likeness = shared / math.sqrt(max(spread * (squares - total**2 / size), 0.0) + 1e-18)
        if likeness > best:
            best, best_shift, before = likeness, shift, last
        after, last = likeness if shift == best_shift + 1 else after, likeness
    if best_shift == 0 or best_shift == 2 * MAX_SHIFT:
        return best, float(best_shift - MAX_SHIFT)
    offset = 0.5 * (after - before) / (2 * best - before - after + 1e-9)
    return min(best + 0.25 * (after - before) * offset, 1.0), best_shift - MAX_SHIFT + offset


@kernel
def measure(part: Floats32) -> tuple[float, float]:
    """Size (the standard deviation) and sharpness (that of the slope, over the size): wide complexes are blunt."""
    total, squares, slopes = float(part[0]), float(part[0]) ** 2, 0.0
    for i in range(part.size - 1):
        value = float(part[i + 1])
        total, squares, slopes = total + value, squares + value * value, slopes + (value - part[i]) ** 2
    size = math.sqrt(max(squares / part.size - (total / part.size) ** 2, 0.0)) + 1e-6
    return size, math.sqrt(slopes / part.size) / size + 1e-3


@kernel
def learn_shape(
    rows: ShapeRows, waves: Floats32, dominant: int, padded: Floats32, before_s: float, after_s: float, early: bool
) -> tuple[int, int]:
    """Takes in one beat, with MARGIN samples on each side. Gives the rows of its own shape and the dominant one."""
    count, aligned = 0, np.empty(BEAT_SAMPLES, np.float32)
    while count < MAX_SHAPES and rows[count].beats:
        count += 1
    own = _nearest(rows, waves, count, dominant, padded, aligned)
    if own < 0:
        if count == MAX_SHAPES:
            dominant = _drop_least_seen(rows, waves, dominant)
        own = min(count, MAX_SHAPES - 1)
        new = rows[own]
        new.size_mv, new.sharpness, new.interval_s, new.earliness, new.beats, new.held_s = 1, 1, before_s, 0, 0, 0
        for i in range(BEAT_SAMPLES):
            waves[own, i] = aligned[i]
    return own, _blend(rows, waves, own, dominant, aligned, before_s, after_s, early)


@kernel
def _drop_least_seen(rows: ShapeRows, waves: Floats32, dominant: int) -> int:
    """Frees the last row, and gives the dominant shape's new one."""
    least = int(dominant == 0)
    for row in range(MAX_SHAPES):
        if row != dominant and rows[row].held_s < rows[least].held_s:
            least = row
    for row in range(least, MAX_SHAPES - 1):
        rows[row] = rows[row + 1]
        for i in range(BEAT_SAMPLES):
            waves[row, i] = waves[row + 1, i]
    return dominant - (least < dominant)


@kernel
def _nearest(rows: ShapeRows, waves: Floats32, count: int, dominant: int, padded: Floats32, aligned: Floats32) -> int:
    """The row of the likest shape, or -1. Also leaves the beat in `aligned`, lined up with that."""
    size_mv = measure(padded[MARGIN + QRS_START : MARGIN + QRS_END])[0]
    nearest, best, best_shift = -1, SAME_LIKENESS, 0.0
    for row in range(count):
        if 1 / SAME_SIZE_RATIO < size_mv / rows[row].size_mv < SAME_SIZE_RATIO:
            likeness, shift = match(padded[MARGIN - MAX_SHIFT :], waves[row])
            likeness += 0.03 * (row == dominant)  # or chance would split it into twins
            if likeness > best:
                nearest, best, best_shift = row, likeness, shift
    cut(padded, MARGIN + best_shift, aligned)
    return nearest


@kernel
def _move_towards(mean: Floats32, beat: Floats32, share: float) -> None:
    for i in range(mean.size):
        mean[i] += np.float32(share) * (beat[i] - mean[i])


@kernel
def _blend(
    rows: ShapeRows,
    waves: Floats32,
    own: int,
    dominant: int,
    beat: Floats32,
    before_s: float,
    after_s: float,
    early: bool,
) -> int:
    """Takes the beat into its own shape. Gives the row that is dominant now."""
    shape, usual = rows[own], rows[dominant]
    shape.beats += 1
    share = max(1 / shape.beats, 0.08)
    shape.interval_s += share * (min(before_s, 2.0) - shape.interval_s)
    shape.earliness += share * (math.log(after_s / before_s) - shape.earliness)
    _move_towards(waves[own], beat, share / 8 if early and own == dominant else share)  # to keep the sinus P wave
    shape.size_mv, shape.sharpness = measure(waves[own, QRS_START:QRS_END])

    # A fast, blunt newcomer must never become the patient's normal, however long it lasts.
    is_fast = before_s < min(0.6, 0.85 * usual.interval_s)
    if usual.held_s > SETTLED_S and is_fast and shape.sharpness < 0.85 * usual.sharpness:
        shape.held_s = max(shape.held_s, min(shape.held_s + before_s, SETTLED_S))
        return dominant
    passed_s = min(before_s, 1.5)
    kept, strongest, best = math.exp(-passed_s / MEMORY_S), 0, -1.0
    for row in range(MAX_SHAPES):
        other = rows[row]
        other.held_s = other.held_s * kept + passed_s * (row == own)
        # In bigeminy the ectopic beats are as many, but they come early and are blunt.
        on_time = math.exp(-2 * max(other.earliness, 0.0))
        claim = other.held_s * min(other.beats, 4) * on_time * min(other.sharpness, NARROW) ** 3
        claim *= 1.3 if row == dominant else 1.0
        if claim > best:
            strongest, best = row, claim
    return strongest
