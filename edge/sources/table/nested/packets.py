"""Whether the numbers in each row are a packet of one signal, or one sample of each channel.

A signal changes little from one sample to the next. So in packets the small steps lie along a row, and from its end to
the start of the next. In a table of channels they lie down the columns.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from edge.arrays import Floats
from edge.sources.channels import Channel
from edge.sources.table.axis import Axis
from edge.sources.table.cells import Numbers, decimal_mark, trimmed
from edge.sources.table.stamps import Stamps, is_stamp
from edge.sources.table.timing import measure_pace
from edge.sources.table.units import time_unit_s

MIN_PACKET = 4
_MAX_EXTRAS = 6  # cells before or after the samples: times, counters, flags


def numbers_of(cells: Sequence[str]) -> Floats:
    """Roughly read, to judge a layout by. Dates and clock times are seconds."""
    cells = [trimmed(cell) for cell in cells]
    if any(map(is_stamp, cells[:3])):
        return Stamps().read(cells)
    return np.clip(Numbers("", None, mark=decimal_mark(cells[:50]) or ".").read(cells), -1e30, 1e30)


def runs_on(rows: Sequence[Floats]) -> bool | None:
    """None if the numbers do not show it, as in noise or a flat line."""
    if len(rows) < 3:
        return None
    matrix = _matrix(rows)
    along, down = _roughness(np.diff(matrix, axis=1)), _roughness(np.diff(matrix, axis=0))
    across = _roughness(np.array([later[0] - earlier[-1] for earlier, later in pairwise(rows)]))
    if down > 1.25 * along:
        return across < (along + down) / 2
    return None if down >= 0.85 * along and across <= 1.4 * along else False


def is_too_slow(title: str, cells: Sequence[str]) -> bool:
    """Whether these are times at which single samples could not come."""
    unit_s = 1.0 if is_stamp(trimmed(cells[0])) else time_unit_s(Channel(title))
    axis = Axis(0, measure_pace(numbers_of(cells)), unit_s, True)
    return axis.pace is not None and not axis.counts_rows and axis.unit_for(None) is None


def rises(values: Floats) -> bool:
    return len(values) > 1 and bool(np.mean(np.diff(values) > 0) > 0.8)


def extra_cells(rows: Sequence[Floats]) -> tuple[int, int]:
    """How many cells at the start of each row, and at its end, are unlike the samples between them."""
    return _leading_extras(_matrix(rows)), _leading_extras(_matrix([row[::-1] for row in rows]))


def _leading_extras(matrix: Floats) -> int:
    downs = [_roughness(np.diff(column)) for column in matrix.T]
    alongs = [_roughness(steps) for steps in np.diff(matrix, axis=1).T]
    usual_down, usual_along = float(np.median(downs)), float(np.median(alongs))
    for index in reversed(range(min(_MAX_EXTRAS, len(downs) - MIN_PACKET))):
        is_odd = rises(matrix[:, index]) or not 0.3 * usual_down < downs[index] < 3 * usual_down
        if np.isnan(matrix[:, index]).mean() > 0.5 or (is_odd and alongs[index] > 1.5 * usual_along):
            return index + 1
    return 0


def _matrix(rows: Sequence[Floats]) -> Floats:
    width = min(map(len, rows))
    return np.array([row[:width] for row in rows])


def _roughness(steps: Floats) -> float:
    """By roots, so that the few steps of a QRS do not decide."""
    steps = steps[~np.isnan(steps)]
    return float(np.mean(np.sqrt(np.abs(steps)))) if len(steps) else 0.0
