"""Membership functions of the distance from a centre, counted in widths. All fall to a half at about 1.2 widths."""

from collections.abc import Callable

import numpy as np

from edge.arrays import Floats

HALF_WIDTHS = 1.2
_TRAPEZOID_TOP = 0.4

# Gives the membership, and its derivative by the distance.
Shape = Callable[[Floats], tuple[Floats, Floats]]


def gaussian(distance: Floats) -> tuple[Floats, Floats]:
    membership = np.exp(-0.5 * distance * distance)
    return membership, -distance * membership


def triangular(distance: Floats) -> tuple[Floats, Floats]:
    return _straight_sided(distance, top=0.0)


def trapezoidal(distance: Floats) -> tuple[Floats, Floats]:
    return _straight_sided(distance, top=_TRAPEZOID_TOP)


def _straight_sided(distance: Floats, top: float) -> tuple[Floats, Floats]:
    slope = 0.5 / (HALF_WIDTHS - top)
    line = 1 - slope * (np.abs(distance) - top)
    membership = np.clip(line, 0, 1)
    return membership, -slope * np.sign(distance) * (line == membership)


SHAPES: dict[str, Shape] = {"gaussian": gaussian, "triangular": triangular, "trapezoidal": trapezoidal}
