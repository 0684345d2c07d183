"""A beat, cut halfway to each neighbour and drawn as a line on a square image (Kumar 2023)."""

import math

import numpy as np

from edge.arrays import Floats32
from edge.dsp import RATE_HZ
from edge.dsp.jit import kernel
from edge.dsp.trace import Trace
from edge.papers.beat_queue import Spaced

SIDE = 128
IMAGE_SHAPE = (SIDE, SIDE)
CURVE_POINTS = 2 * SIDE + 1  # both edges and the middle of each column
_PEN_PX = 3.0
_LEAST_SWING_MV = 0.05  # a flat line is not blown up into a beat
_STEPS = np.linspace(0, 1, CURVE_POINTS)


def cut_beat(trace: Trace, beat: Spaced) -> Floats32:
    """The trace between the two midpoints, in millivolts, at CURVE_POINTS even steps."""
    start, end = RATE_HZ * (beat.at_s - beat.before_s / 2), RATE_HZ * (beat.at_s + beat.after_s / 2)
    first = math.floor(start)
    mv = trace.span(first, math.ceil(end) - first + 1)
    return np.interp(start - first + (end - start) * _STEPS, np.arange(mv.size), mv).astype(np.float32)


def draw_beats(curves_mv: Floats32) -> Floats32:
    """[beat, point] to [beat, row, column]: ink from 0 to 1, each beat scaled to the full height, highest on top."""
    images = np.zeros((len(curves_mv), *IMAGE_SHAPE), np.float32)
    _draw(np.ascontiguousarray(curves_mv, np.float32), images)
    return images


@kernel
def _draw(curves_mv: Floats32, images: Floats32) -> None:
    for beat in range(len(curves_mv)):
        mv = curves_mv[beat]
        highest_mv = lowest_mv = mv[0]
        for value in mv:
            highest_mv, lowest_mv = max(highest_mv, value), min(lowest_mv, value)
        px_per_mv = (SIDE - _PEN_PX) / max(highest_mv - lowest_mv, _LEAST_SWING_MV)
        for column in range(SIDE):
            left, middle, right = mv[2 * column], mv[2 * column + 1], mv[2 * column + 2]
            top = (highest_mv - max(left, middle, right)) * px_per_mv
            bottom = (highest_mv - min(left, middle, right)) * px_per_mv + _PEN_PX
            for row in range(max(int(top), 0), min(math.ceil(bottom), SIDE)):
                images[beat, row, column] = min(bottom, row + 1.0) - max(top, float(row))
