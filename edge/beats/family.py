"""A beat beside its family: the earlier beats of much the same shape, that came about as early.

One beat's P wave is lost in noise and in the T wave before it, and one pause may be chance. Their mean over the family
is neither. An atrial beat has a P wave at a fixed distance, and resets the sinus node, so that the interval after it
is steady. A ventricular one has none, and leaves the node alone, so that the sum of its two intervals is.
"""

import math

import numpy as np

from edge.arrays import Floats, Floats32
from edge.beats.shapes import BEAT_SAMPLES, BEFORE, P_END, P_START, QRS_END, QRS_START, correlation, measure
from edge.dsp import RATE_HZ
from edge.dsp.jit import kernel

_TIMINGS = ("earliness", "interval after", "both intervals")
_TRAITS = (
    *_TIMINGS,
    "the two intervals before",
    "follows a dominant beat",
    "P wave against the sinus one",
    "QRS against the sinus one",
    "start of the QRS against the sinus one",
    "end of the QRS against the sinus one",
    "T wave against the sinus one",
    "size against the sinus beat",
    "sharpness against the sinus beat",
)
FEATURES = (
    *_TRAITS,
    *(f"family's {trait}" for trait in _TRAITS),
    *(f"{whose} {timing}" for whose in ("shape's", "family's spread of", "shape's spread of") for timing in _TIMINGS),
    "size of its family",
    "beats of its shape lately",
    "P wave against the family's",
    "family's mean P wave against the sinus one",
    "size of the family's P wave",
    "family's mean QRS against the sinus one",
    "size of the sinus P wave",
    "P wave against the next beat's",
    "next P wave against the sinus one",
    "P wave against the last beat's",
    "last P wave against the sinus one",
    "P waves lately",
    "even intervals lately",
    "early beats lately",
    "early beats in a row",
)
CHANNELS = 5  # the family's mean; then the atrial waves of the beat, its family, the sinus beat and the next
TAIL_SAMPLES = 100  # 0.8 s from a beat's mark

_TIMING_COUNT, TRAIT_COUNT = len(_TIMINGS), len(_TRAITS)
_SQUARES, _COUNT = TRAIT_COUNT, TRAIT_COUNT + _TIMING_COUNT  # after the traits' sums: the timings' squares, a count
_SUMS = _COUNT + 1
_ORDINARY_SLOTS, SLOTS = 16, 112  # ordinary beats have a ring of their own, or they would crowd out the rare ones
_EARLY = 0.07  # as the logarithm of the usual interval over this one
_FAMILY_REACH = 0.1  # in earliness
_LEAST_WEIGHT = 0.02
_CORE = BEFORE - 8  # of the QRS, clear of the P wave
_P, _QRS = (P_START, P_END), (_CORE, QRS_END)

# Running means, and other single numbers.
_P_WAVES, _EVEN, _EARLY_SHARE, _EARLY_RUN, _MISFIT, _LAST_S, _SINUS_BEATS, _ORDINARY, _OTHERS = range(9)
FIRST_MEANS = (0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0)
_FEATURE_COUNT = len(FEATURES)


@kernel
def describe_family(
    kept: tuple[Floats32, Floats32, Floats32, Floats32, Floats32, Floats],
    beat: Floats32,
    dominant: Floats32,
    since_last: Floats32,
    next_beat: Floats32,
    place: tuple[float, float, float, bool, bool],
    waves: Floats32,
    features: Floats32,
) -> None:
    """Takes in a beat, and fills the last channels of `waves` and the last of the `features`.

    `since_last` is the trace from the last beat's mark.
    """
    beats, traits, sinus, tail, last_atrial, state = kept
    before_s, _, usual_s, is_dominant, follows_dominant = place
    work, sums = np.zeros((5, BEAT_SAMPLES), np.float32), np.empty((2, _SUMS))
    slot = _keep(beat, dominant, *place, state, sinus, tail, beats, traits, work[0])
    _describe(beats, traits, slot, sinus, last_atrial, next_beat, state, work, sums, waves, features[-_FEATURE_COUNT:])
    if is_dominant and before_s > 0.98 * usual_s:
        _learn(beat, since_last, before_s * RATE_HZ * follows_dominant, state, sinus, tail)


@kernel
def _misfit(one: Floats32, other: Floats32) -> float:
    """0 for the same shape and size, 1 for no likeness, 2 for opposites. Their levels do not count."""
    a = b = squares = ab = np.float32(0)
    for i in range(one.size):
        x, y = one[i], other[i]
        a, b, squares, ab = a + x, b + y, squares + x * x + y * y, ab + x * y
    both, either = float(ab - a * b / one.size), float(squares - (a * a + b * b) / one.size)
    return max(1 - 2 * both / (max(either, 0.0) + 1e-9), 0.0)


@kernel
def _likeness(one: Floats32, other: Floats32, part: tuple[int, int], typical: float) -> float:
    """0 at the typical misfit, and more for less."""
    return -0.5 * math.log(_misfit(one[part[0] : part[1]], other[part[0] : part[1]]) / typical + 0.03)


@kernel
def _level(wave: Floats32, out: Floats32) -> None:
    """Takes out the line through the stretch that holds the P wave."""
    middle, mean, slope, spread = (P_START + P_END - 1) / 2, 0.0, 0.0, 0.0
    for i in range(P_START, P_END):
        mean, slope, spread = mean + wave[i], slope + (i - middle) * wave[i], spread + (i - middle) ** 2
    for i in range(BEAT_SAMPLES):
        out[i] = wave[i] - mean / (P_END - P_START) - slope / spread * (min(i, P_END) - middle)


@kernel
def _keep(
    beat: Floats32,
    dominant: Floats32,
    before_s: float,
    after_s: float,
    usual_s: float,
    is_dominant: bool,
    follows_dominant: bool,
    state: Floats,
    sinus: Floats32,
    tail: Floats32,
    beats: Floats32,
    all_traits: Floats32,
    sinus_atrial: Floats32,
) -> int:
    """Stores the beat, its traits and its atrial wave, which is the beat less the T wave before. Gives their slot."""
    if correlation(sinus[QRS_START:QRS_END], dominant[QRS_START:QRS_END]) < 0.9:
        state[_SINUS_BEATS] = 1
        for i in range(TAIL_SAMPLES):
            tail[i] = 0
        for i in range(BEAT_SAMPLES):
            sinus[i] = dominant[i]
    early = math.log(usual_s / before_s)
    if is_dominant and early < _EARLY:
        slot = int(state[_ORDINARY])
        state[_ORDINARY] = (slot + 1) % _ORDINARY_SLOTS
    else:
        slot = _ORDINARY_SLOTS + int(state[_OTHERS])
        state[_OTHERS] = (state[_OTHERS] + 1) % (SLOTS - _ORDINARY_SLOTS)
    atrial, traits = beats[slot, 1], all_traits[slot]
    for i in range(BEAT_SAMPLES):
        beats[slot, 0, i] = atrial[i] = beat[i]
        since = before_s * RATE_HZ + i - BEFORE
        if follows_dominant and 0 <= since < TAIL_SAMPLES - 1:
            whole = int(since)
            atrial[i] -= tail[whole] + (since - whole) * (tail[whole + 1] - tail[whole])
    _level(atrial, atrial)
    _level(sinus, sinus_atrial)
    size_mv, sharpness = measure(beat[QRS_START:QRS_END])
    sinus_mv, sinus_sharpness = measure(sinus[QRS_START:QRS_END])
    traits[0] = 3 * early
    traits[1] = 3 * math.log(after_s / usual_s)
    traits[2] = 5 * math.log((before_s + after_s) / (2 * usual_s))
    traits[3] = 2 * math.log((state[_LAST_S] + before_s) / (1.5 * usual_s))
    traits[4] = follows_dominant
    traits[5] = _likeness(atrial, sinus_atrial, _P, 0.4)
    traits[6] = _likeness(beat, sinus, _QRS, 0.08)
    traits[7] = _likeness(beat, sinus, (BEFORE - 10, BEFORE + 1), 0.08)
    traits[8] = _likeness(beat, sinus, (BEFORE + 1, QRS_END), 0.08)
    traits[9] = _likeness(beat, sinus, (QRS_END, BEAT_SAMPLES), 0.25)
    traits[10] = 2 * math.log(size_mv / sinus_mv)
    traits[11] = 3 * math.log(sharpness / sinus_sharpness)
    state[_P_WAVES] += 0.08 * (traits[5] - state[_P_WAVES])
    state[_EVEN] += 0.06 * (4 * (abs(math.log(before_s / state[_LAST_S])) < 0.05) - 2 - state[_EVEN])
    state[_EARLY_SHARE] += 0.03 * (4 * (early > _EARLY) - 1 - state[_EARLY_SHARE])
    state[_EARLY_RUN] = min(state[_EARLY_RUN] + 1, 50.0) * (early > _EARLY)
    state[_LAST_S] = before_s
    return slot


@kernel
def _learn(beat: Floats32, since_last: Floats32, since: float, state: Floats, sinus: Floats32, tail: Floats32) -> None:
    """From a sinus beat. `since` counts the samples from the last beat, or is 0 if that was not a dominant one."""
    state[_SINUS_BEATS] = min(state[_SINUS_BEATS] + 1, 12.0)
    share = 1 / state[_SINUS_BEATS]
    state[_MISFIT] += 0.1 * (min(_misfit(beat[_CORE:QRS_END], sinus[_CORE:QRS_END]), 0.1) - state[_MISFIT])
    for i in range(BEAT_SAMPLES):
        sinus[i] += share * (beat[i] - sinus[i])
    if since:
        clear = max(since - 30, 0.6 * since)  # of this beat's P wave
        for i in range(TAIL_SAMPLES):
            tail[i] += share * (since_last[i] * min(max((clear - i) / 6 + 1, 0.0), 1.0) - tail[i])


@kernel
def _gather(
    beats: Floats32, traits: Floats32, slot: int, reach: float, total: Floats32, sums: Floats, out: Floats32
) -> None:
    """Sums the family's waves in `total`, and writes the features that come of the traits.

    `sums` has a row for the family and one for all beats of the shape.
    """
    for group in range(2):
        for i in range(_SUMS):
            sums[group, i] = 0
        for i in range(BEAT_SAMPLES):
            total[group, i] = 0
    for other in range(SLOTS):
        misfit = (other != slot) * _misfit(beats[slot, 0, _CORE:QRS_END], beats[other, 0, _CORE:QRS_END]) / reach
        if misfit > -math.log(_LEAST_WEIGHT):
            continue
        alike = math.exp(-misfit)
        related = alike * math.exp(-0.5 * ((traits[other, 0] - traits[slot, 0]) / (3 * _FAMILY_REACH)) ** 2)
        related *= related > _LEAST_WEIGHT
        for group, weight in enumerate((related, alike)):
            sums[group, _COUNT] += weight
            for i in range(TRAIT_COUNT):
                sums[group, i] += weight * traits[other, i]
            for i in range(_TIMING_COUNT):
                sums[group, _SQUARES + i] += weight * traits[other, i] ** 2
        for kind in range(2 if related else 0):
            for i in range(BEAT_SAMPLES):
                total[kind, i] += np.float32(related) * beats[other, kind, i]
    for i in range(TRAIT_COUNT):
        out[i], out[TRAIT_COUNT + i] = traits[slot, i], sums[0, i] / sums[0, _COUNT]
    for i in range(_TIMING_COUNT):
        out[2 * TRAIT_COUNT + i] = sums[1, i] / sums[1, _COUNT]
        for group in range(2):
            count = sums[group, _COUNT]
            spread = math.sqrt(max(sums[group, _SQUARES + i] / count - (sums[group, i] / count) ** 2, 0.0))
            out[2 * TRAIT_COUNT + (1 + group) * _TIMING_COUNT + i] = 0.7 * math.log(spread / 0.2 + 0.15)


@kernel
def _describe(
    beats: Floats32,
    traits: Floats32,
    slot: int,
    sinus: Floats32,
    last: Floats32,
    next_beat: Floats32,
    state: Floats,
    work: Floats32,
    sums: Floats,
    waves: Floats32,
    out: Floats32,
) -> None:
    """The first row of `work` holds the sinus beat's atrial wave."""
    atrial, sinus_atrial, next_atrial, others, mean = beats[slot, 1], work[0], work[1], work[2], work[3:]
    _level(next_beat, next_atrial)
    _gather(beats, traits, slot, 0.015 + 3 * state[_MISFIT], mean, sums, out)
    counts = sums[0, _COUNT], sums[1, _COUNT]
    peak = 1e-6
    for value in sinus[QRS_START:QRS_END]:
        peak = value if abs(value) > abs(peak) else peak
    for i in range(BEAT_SAMPLES):
        others[i] = (mean[1, i] - atrial[i]) / max(counts[0] - 1, 0.5)
        mean[0, i] /= counts[0]
        mean[1, i] /= counts[0]
        next_atrial[i] *= i < QRS_END
        for channel, value in enumerate((mean[0, i], atrial[i], mean[1, i], sinus_atrial[i], next_atrial[i])):
            scaled = value / peak
            waves[i, channel - CHANNELS] = scaled / math.sqrt(scaled * scaled + (0.03 if channel else 0.3))
    sinus_p_mv = measure(sinus_atrial[P_START:P_END])[0]
    rest = (
        0.6 * math.log(counts[0] / 5),
        0.6 * math.log(counts[1] / 10),
        _likeness(atrial, others, _P, 0.4),
        _likeness(mean[1], sinus_atrial, _P, 0.3),
        math.log(measure(mean[1, P_START:P_END])[0] / sinus_p_mv),
        _likeness(mean[0], sinus, _QRS, 0.05),
        math.log(sinus_p_mv / abs(peak) / 0.03),
        _likeness(atrial, next_atrial, _P, 0.4),
        _likeness(next_atrial, sinus_atrial, _P, 0.4),
        _likeness(atrial, last, _P, 0.4),
        _likeness(last, sinus_atrial, _P, 0.4),
        state[_P_WAVES],
        state[_EVEN],
        state[_EARLY_SHARE],
        0.7 * math.log((state[_EARLY_RUN] + 1) / 4),
    )
    for i, feature in enumerate(rest):
        out[out.size - len(rest) + i] = feature
    for i in range(BEAT_SAMPLES):
        last[i] = atrial[i]
