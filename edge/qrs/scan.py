"""The beat detector's loop over the 125 Hz trace: find candidates, score them, keep track of the beats."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats, Floats32
from edge.dsp import RATE_HZ
from edge.dsp.jit import kernel
from edge.dsp.perceptron import logit
from edge.qrs.features import AHEAD, BEATS, FEATURES, MASK, REJECTS, SHAPE, State, describe, mv_per_unit, take_shape

FLOOR_MV = 0.018  # of prominence, which a narrow QRS of about 0.03 mV has
SURROUND = 8  # prominence is measured against the mean of 64 ms to each side
ALONE = 10  # a candidate is the largest prominence within 80 ms
REFRACTORY = 22  # 176 ms
SETTLING = 6  # the filters know nothing of the time before the start
NEGLIGIBLE = 0.06  # of the usual beat; not worth scoring while beats keep coming
RESERVE_LOGIT = -1.5  # a candidate above this is kept for a search back
OVERDUE = 1.5  # usual intervals without a beat, before a search back
OUTSIZE = 3.0  # nothing is remembered as larger than so many usual beats, so an artefact casts no long shadow
MAX_SEARCH = 2 * RATE_HZ


@kernel
def _median(values: Floats, count: int) -> float:
    for i in range(1, count):
        while i > 0 and values[i] < values[i - 1]:
            values[i], values[i - 1] = values[i - 1], values[i]
            i -= 1
    return float(values[(count - 1) // 2] + values[count // 2]) / 2


@kernel
def _ceiling(state: State) -> float:
    return float(OUTSIZE * state.usual_length) if state.beats >= BEATS // 2 else np.inf


@kernel
def _summit(state: State, at: int) -> float:
    """Where to mark the beat. If R and S are about as large it keeps to one, so that intervals do not jitter."""
    prominence, trace, sorting = state.prominence, state.trace, state.sorting
    steps = (-30, -22, -16, -11, 11, 16, 24)
    for i, step in enumerate(steps):
        sorting[i] = trace[(at + step) & MASK]
    baseline = _median(sorting, len(steps))
    best, sign = 0.0, 1.0 if prominence[at & MASK] > 0 else -1.0
    for i in range(at - 7, at + 9):
        side = 1.0 if prominence[i & MASK] > 0 else -1.0
        top = side * trace[i & MASK]
        height = (top - side * baseline + abs(prominence[i & MASK])) * (1 + 0.2 * side * state.polarity)
        if height > best and top >= max(side * trace[(i - 1) & MASK], side * trace[(i + 1) & MASK]):
            best, sign, at = height, side, i
    state.polarity += 0.2 * (sign - state.polarity)
    before, top, after = sign * trace[(at - 1) & MASK], sign * trace[at & MASK], sign * trace[(at + 1) & MASK]
    if top <= max(before, after):
        return float(at)
    return float(at + 0.5 * (after - before) / (2 * top - before - after))


@kernel
def _accept(state: State, at: int, score: float) -> float:
    beat_at, lengths, shapes, sorting = state.beat_at, state.beat_length, state.beat_shape, state.sorting
    for beat in range(BEATS - 1, 0, -1):
        beat_at[beat], lengths[beat] = beat_at[beat - 1], lengths[beat - 1]
        for i in range(SHAPE):
            shapes[beat, i] = shapes[beat - 1, i]
    shrink = min(_ceiling(state) / state.length, 1.0)
    beat_at[0], lengths[0] = _summit(state, at), shrink * state.length
    for i in range(SHAPE):
        shapes[0, i] = state.shape[i]
    state.beats += 1
    state.reserve_at = 0
    weight = max(1 / state.beats, 0.2)
    state.usual_sharpness += weight * (shrink * state.sharpness - state.usual_sharpness)
    state.confidence += weight * (min(score, 8.0) - state.confidence)
    known = min(state.beats, BEATS)
    for beat in range(known):
        sorting[beat] = lengths[beat]
    state.usual_length = _median(sorting, known)
    if known > 1:
        for beat in range(known - 1):
            sorting[beat] = min(beat_at[beat] - beat_at[beat + 1], 3.0 * RATE_HZ)
        state.usual_interval = _median(sorting, known - 1)
        state.unsteadiness = 0.0
        for beat in range(known - 1):
            state.unsteadiness += min(abs(sorting[beat] / state.usual_interval - 1), 0.5) / (known - 1)
    return float(beat_at[0])


@kernel
def _reject(state: State, at: int, score: float) -> None:
    slot = state.rejects % REJECTS
    state.rejects += 1
    state.reject_length[slot] = state.length
    for i in range(SHAPE):
        state.reject_shape[slot, i] = state.shape[i]
    could_fill_gap = state.beats > 2 and 0.6 * state.usual_interval < at - state.beat_at[0] < MAX_SEARCH
    if could_fill_gap and score > (state.reserve_logit if state.reserve_at else RESERVE_LOGIT):
        state.reserve_at, state.reserve_logit = at, score


@kernel
def _advance(state: State, samples: Floats, start: int) -> int:
    """Take in samples from `start` until there is something to decide. Returns how far it got."""
    trace, prominence = state.trace, state.prominence
    count, surroundings, recent_top = state.count, state.surroundings, state.recent_top
    activity_now, activity = state.activity_now, state.activity
    roughness_now, roughness = state.roughness_now, state.roughness
    search_at = int(max(state.beat_at[0] + OVERDUE * state.usual_interval, state.reserve_at + REFRACTORY))
    ceiling, scale = _ceiling(state), state.scale
    while start < samples.size:
        surroundings += samples[start] - trace[(count - 2 * SURROUND - 1) & MASK]
        trace[count & MASK] = samples[start]
        middle = count - SURROUND
        here, sides = trace[middle & MASK], trace[(middle - 1) & MASK] + trace[(middle + 1) & MASK]
        height = here / 2 + sides / 4 - surroundings / (2 * SURROUND + 1)
        prominence[middle & MASK] = height
        slow = 1 / min(count + 1, 3 * RATE_HZ)
        size, bend = max(abs(height), 1e-20), max(abs(here - sides / 2), 1e-20)  # keeps clear of slow denormals
        activity_now += (size - activity_now) / 50
        activity += (min(size, ceiling / 3) - activity) * slow
        roughness_now += (bend - roughness_now) / 50
        roughness += (min(bend, ceiling / 6) - roughness) * slow
        at = middle - AHEAD
        recent_top = max(recent_top * 0.996, min(abs(prominence[(at - ALONE) & MASK]), ceiling / 2), 1e-9)
        count += 1
        start += 1
        size = abs(prominence[at & MASK])
        peak = (size >= abs(prominence[(at - 1) & MASK])) & (size > abs(prominence[(at + 1) & MASK]))
        peak &= size * mv_per_unit(scale, roughness) > FLOOR_MV
        if peak or (state.reserve_at and at >= search_at):
            break
    state.count, state.surroundings, state.recent_top = count, surroundings, recent_top
    state.activity_now, state.activity = activity_now, activity
    state.roughness_now, state.roughness = roughness_now, roughness
    return start


@kernel
def _is_candidate(state: State, at: int) -> bool:
    prominence = state.prominence
    size = abs(prominence[at & MASK])
    for step in range(1, ALONE + 1):
        if abs(prominence[(at - step) & MASK]) > size or abs(prominence[(at + step) & MASK]) >= size:
            return False
    return bool(size * mv_per_unit(state.scale, state.roughness) > FLOOR_MV and at >= SETTLING)


@kernel
def scan(
    states: NDArray[Any],
    first: Floats32,
    second: Floats32,
    last: Floats32,
    scratch: Floats32,
    samples: Floats,
    scale: float,
    found: Floats,
    log: Floats32,
) -> tuple[int, int]:
    """Returns how many rows it filled of `found` and of `log`.

    Each new beat takes a row of `found`: how many samples had come when it was settled, and its position. Each
    candidate takes a row of `log`: its features, whether it was scored, and its position. With only one row, that row
    is reused.
    """
    state = states[0]
    state.scale = scale
    taken = beats = rows = 0
    if state.count == 0 and samples.size:
        for i in range(MASK + 1):
            state.trace[i] = samples[0]
        state.surroundings = (2 * SURROUND + 1) * samples[0]
    while taken < samples.size:
        taken = _advance(state, samples, taken)
        at = state.count - 1 - SURROUND - AHEAD
        overdue = at >= int(max(state.beat_at[0] + OVERDUE * state.usual_interval, state.reserve_at + REFRACTORY))
        if state.reserve_at and overdue:
            take_shape(state, state.reserve_at)
            found[beats, 0], found[beats, 1] = state.count, _accept(state, state.reserve_at, state.reserve_logit)
            beats += 1
        if not _is_candidate(state, at):
            continue
        row = log[min(rows, len(log) - 1)]
        rows += 1
        row[FEATURES], row[FEATURES + 1] = 0, at
        since = at - state.beat_at[0] if state.beats else np.inf
        if since < REFRACTORY:
            continue
        take_shape(state, at)
        if since < RATE_HZ and state.length < NEGLIGIBLE * state.usual_length:
            _reject(state, at, -np.inf)
            continue
        describe(state, at, row)
        row[FEATURES] = 1
        score = logit(first, second, last, row, scratch)
        if score > 0:
            found[beats, 0], found[beats, 1] = state.count, _accept(state, at, score)
            beats += 1
        else:
            _reject(state, at, score)
    return beats, rows
