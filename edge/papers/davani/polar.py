"""The inputs of `polar` (Davani 2026): a segment's period, its mean cycle as a polar image, and seven intervals."""

import math

import numpy as np

from edge.arrays import Floats, Floats32
from edge.beats.waves import Waves
from edge.dsp.jit import kernel

RATE_HZ = 128
SEGMENT_SAMPLES = 500
BEAT_INDEX = SEGMENT_SAMPLES - RATE_HZ  # a segment ends 1 s after its beat
SHORTEST_PERIOD, LONGEST_PERIOD = 100, 200  # an octave: a faster heart has just one multiple of its period in it
ANGLES = 192
IMAGE_SHAPE = (128, 128, 2)  # the mean cycle, and the beat's own
INTERVALS = ("RR before", "RR after", "mean RR", "PR", "QRS", "QT", "ST level")

_BEAT_PHASE = 0.5  # of a cycle
_SMALLEST_PEAK_MV = 0.1
_SQUASH = 0.3  # lifts P and T waves to a few pixels
_COSINES, _SINES = (wave(np.linspace(0, 2 * np.pi, ANGLES + 1)) for wave in (np.cos, np.sin))


@kernel
def cycle_variance(segment: Floats, period: int) -> float:
    """The variance between the cycles of this period, pooled over their phases."""
    sums = np.zeros(period)
    for start in range(0, segment.size, period):
        cycle = segment[start : start + period]
        for phase in range(cycle.size):
            sums[phase] += cycle[phase]
    whole, rest = divmod(segment.size, period)
    spread = 0.0
    for value in segment:
        spread += value * value
    for phase in range(period):
        spread -= sums[phase] ** 2 / (whole + (phase < rest))
    return spread / (segment.size - period)


@kernel
def best_period(segment: Floats) -> int:
    """By trying all 101, which is quicker than the paper's Wild Horse search, and never wrong."""
    best, least = SHORTEST_PERIOD, np.inf
    for period in range(SHORTEST_PERIOD, LONGEST_PERIOD + 1):
        variance = cycle_variance(segment, period)
        if variance < least:
            best, least = period, variance
    return best


def cycles(segment_mv: Floats, period: int) -> Floats32:
    """The mean cycle and the beat's own, [2, ANGLES], in -1..1, with the beat half way round."""
    scaled = segment_mv / max(float(np.abs(segment_mv).max()), _SMALLEST_PEAK_MV)
    start = BEAT_INDEX - round(_BEAT_PHASE * period)
    phases = (np.arange(SEGMENT_SAMPLES) - start) % period
    mean = np.bincount(phases, scaled) / np.bincount(phases)
    known, wanted = np.arange(period), np.arange(ANGLES) * (period / ANGLES)
    return np.array([np.interp(wanted, known, cycle) for cycle in (mean, scaled[start : start + period])], np.float32)


def polar_image(both_cycles: Floats32) -> Floats32:
    image = np.zeros(IMAGE_SHAPE, np.float32)
    draw(both_cycles, image)
    return image


@kernel
def draw(both_cycles: Floats32, image: Floats32) -> None:
    """Each cycle as a closed, anti-aliased line on a blank image. -1 is the centre, and +1 the rim."""
    centre = (image.shape[0] - 1) / 2
    last_x = last_y = 0.0
    for channel in range(both_cycles.shape[0]):
        for point in range(ANGLES + 1):
            value = min(max(both_cycles[channel, point % ANGLES], -1.0), 1.0)
            radius = (centre - 1) / 2 * (1 + value * math.sqrt((1 + _SQUASH) / (value * value + _SQUASH)))
            x, y = centre + radius * _COSINES[point], centre + radius * _SINES[point]
            length = math.hypot(x - last_x, y - last_y) if point else 0.0
            dots = math.ceil(length)
            for dot in range(dots):
                share = (dot + 0.5) / dots
                dot_x, dot_y = last_x + share * (x - last_x), last_y + share * (y - last_y)
                column, row = int(dot_x), int(dot_y)
                for near_row in (row, row + 1):
                    for near_column in (column, column + 1):
                        ink = (1 - abs(dot_x - near_column)) * (1 - abs(dot_y - near_row)) * length / dots
                        image[near_row, near_column, channel] = min(image[near_row, near_column, channel] + ink, 1.0)
            last_x, last_y = x, y


def intervals(before_s: float, after_s: float, mean_s: float, waves: Waves) -> Floats32:
    """INTERVALS in -1..1, with an ordinary beat near 0. The first two are against the mean. A missing wave is -1."""
    values = [
        2 * math.log(before_s / mean_s),
        2 * math.log(after_s / mean_s),
        1.5 * math.log(mean_s / 0.8),
        (waves.pr_s - 0.16) / 0.15,
        (waves.qrs_s - 0.1) / 0.08,
        (waves.qt_s - 0.4) / 0.2,
        waves.st_mv / 0.4,
    ]
    return np.array([-1.0 if math.isnan(value) else math.tanh(value) for value in values], np.float32)
