"""Heart-rate variability: the measures, beside a Poincaré plot of each NN interval against the next."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats
from edge.report.measures.findings import Findings
from edge.report.measures.variability import Variability, successive_pairs_ms
from edge.report.page.rendering import Table
from edge.report.page.words import number, percent

_SIZE = 200
_CELL = 2  # pairs that fall in one cell are one dot, so that a day is no larger than an hour
_SHADES = 4


class Plot(NamedTuple):
    """In the drawing's units, from its lower left corner."""

    ticks: dict[int, float]  # by their milliseconds
    dots: dict[float, str]  # a path for each opacity
    mean: float
    sd1: float
    sd2: float
    size: int = _SIZE


class Section(NamedTuple):
    plot: Plot
    measures: Table


def variability_section(findings: Findings) -> Section | None:
    if not (measures := findings.variability):
        return None
    rows = [
        ("NN intervals", f"{measures.nn_count:,}", f"{percent(measures.nn_count, findings.beats)} of all intervals"),
        ("Mean NN", number(measures.mean_nn_ms, "ms"), ""),
        ("SDNN", number(measures.sdnn_ms, "ms", 1), "standard deviation (SD) of all"),
        ("SDANN", number(measures.sdann_ms, "ms", 1), "SD of the 5-minute means"),
        ("SDNN index", number(measures.sdnn_index_ms, "ms", 1), "mean of the 5-minute SDs"),
        ("RMSSD", number(measures.rmssd_ms, "ms", 1), "root mean square of successive differences"),
        ("pNN50", number(measures.pnn50_percent, "%", 1), "successive differences over 50 ms"),
        ("Triangular index", number(measures.triangular_index, places=1), "count over the histogram's peak"),
        ("SD1", number(measures.sd1_ms, "ms", 1), "across the plot's diagonal"),
        ("SD2", number(measures.sd2_ms, "ms", 1), "along it"),
        ("LF", number(measures.lf_ms2, "ms²"), "power from 0.04 to 0.15 Hz"),
        ("HF", number(measures.hf_ms2, "ms²"), "power from 0.15 to 0.4 Hz"),
        ("LF/HF", number(measures.lf_hf, places=2), ""),
    ]
    return Section(_plot(successive_pairs_ms(findings.nn_ms), measures), Table((), rows))


def _plot(pairs_ms: Floats, measures: Variability) -> Plot:
    step_ms = 100 if np.ptp(pairs_ms) < 500 else 200 if np.ptp(pairs_ms) < 1000 else 400
    low_ms, high_ms = step_ms * int(pairs_ms.min() // step_ms), step_ms * int(pairs_ms.max() // step_ms + 1)
    scale = _SIZE / (high_ms - low_ms)
    ticks = {tick_ms: (tick_ms - low_ms) * scale for tick_ms in range(low_ms, high_ms + 1, step_ms)}
    dots, mean = dict(_dots((pairs_ms - low_ms) * scale)), (measures.mean_nn_ms - low_ms) * scale
    return Plot(ticks, dots, mean, measures.sd1_ms * scale, measures.sd2_ms * scale)


def _dots(points: Floats) -> Iterator[tuple[float, str]]:
    """Darker where more pairs fall."""
    cells, counts = np.unique(np.rint(points / _CELL).astype(int) * _CELL, axis=0, return_counts=True)
    shades = np.ceil(_SHADES * np.log1p(counts) / math.log1p(counts.max()) - 1e-9)
    for shade in range(1, _SHADES + 1):
        yield 0.15 + 0.85 * shade / _SHADES, "".join(f"M{x} -{y}h0" for x, y in cells[shades == shade].tolist())
