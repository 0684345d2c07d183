"""Heart-rate variability, from the intervals between normal beats (NN), after the Task Force of 1996."""

import math
from dataclasses import asdict, dataclass, fields

import numpy as np
from scipy.ndimage import median_filter

from edge.arrays import Bools, Floats
from edge.report.history import RunHistory
from edge.report.measures import pauses, rates
from edge.report.measures.spectrum import band_powers_ms2

FEWEST_INTERVALS = 10
SEGMENT_S = 300
FEWEST_SEGMENTS = 3
BIN_MS = 1000 / 128
SHORTEST_HISTOGRAM_S = 1200
# A missed beat doubles an interval and a false one at least halves it. Breathing stays within this of its neighbours.
MOST_RATIO, NEIGHBOURS = 1.5, 11


@dataclass(frozen=True, slots=True)
class Variability:
    """NaN is a measure that needs more beats than there are."""

    nn_count: int
    mean_nn_ms: float
    sdnn_ms: float
    sdann_ms: float
    sdnn_index_ms: float
    rmssd_ms: float
    pnn50_percent: float
    triangular_index: float
    sd1_ms: float
    sd2_ms: float
    lf_ms2: float
    hf_ms2: float
    lf_hf: float


def as_figures(measures: Variability | None) -> dict[str, float]:
    return asdict(measures) if measures else {field.name: math.nan for field in fields(Variability)}


def normal_intervals(run: RunHistory) -> Bools:
    """For each beat, whether the interval that ends at it is an NN interval."""
    beats = run.beats
    is_normal = np.frombuffer(f" {beats.labels}".encode(), "S1") == b"N"
    not_sinus = (run.alarmed("af") | run.ventricular | run.compressions).widened(rates.MARGIN_S)
    is_nn: Bools = is_normal[1:] & is_normal[:-1]
    is_nn &= ~(not_sinus | run.not_good.widened(1)).touch(beats.at_s, beats.at_s)
    return without_outliers(beats.rr_s, is_nn)


def without_outliers(rr_s: Floats, may_be_nn: Bools) -> Bools:
    is_nn: Bools = may_be_nn & (rr_s < pauses.SHORTEST_S) & (rr_s > 0)
    if len(nn_s := rr_s[is_nn]):
        ratio = nn_s / median_filter(nn_s, min(NEIGHBOURS, len(nn_s)), mode="mirror")
        is_nn[is_nn.copy()] = (ratio < MOST_RATIO) & (ratio > 1 / MOST_RATIO)
    return is_nn


def successive_pairs_ms(nn_ms: Floats) -> Floats:
    """Each NN interval beside the next, where nothing lies between them."""
    pairs = np.column_stack([nn_ms[:-1], nn_ms[1:]])
    return pairs[np.isfinite(pairs).all(axis=1)]


def measure_variability(nn_ms: Floats, at_s: Floats) -> Variability | None:
    """`nn_ms` has the interval that ends at each beat, or NaN if that is no NN interval. None if there are too few."""
    pairs, is_nn = successive_pairs_ms(nn_ms), np.isfinite(nn_ms)
    if len(pairs) < FEWEST_INTERVALS:
        return None
    known_ms, steps_ms = nn_ms[is_nn], pairs[:, 1] - pairs[:, 0]
    segments = np.split(known_ms, np.flatnonzero(np.diff(at_s[is_nn] // SEGMENT_S)) + 1)
    segments = [segment for segment in segments if segment.sum() / 1000 >= SEGMENT_S / 2]
    is_long = len(segments) >= FEWEST_SEGMENTS
    peak = int(np.bincount((known_ms // BIN_MS).astype(int)).max())
    lf_ms2, hf_ms2 = band_powers_ms2(known_ms, at_s[is_nn])
    return Variability(
        nn_count=len(known_ms),
        mean_nn_ms=float(known_ms.mean()),
        sdnn_ms=float(known_ms.std(ddof=1)),
        sdann_ms=float(np.std([segment.mean() for segment in segments], ddof=1)) if is_long else math.nan,
        sdnn_index_ms=float(np.mean([segment.std(ddof=1) for segment in segments])) if is_long else math.nan,
        rmssd_ms=math.sqrt(np.mean(steps_ms**2)),
        pnn50_percent=100 * float(np.mean(np.abs(steps_ms) > 50)),
        triangular_index=len(known_ms) / peak if known_ms.sum() >= 1000 * SHORTEST_HISTOGRAM_S else math.nan,
        sd1_ms=float(steps_ms.std(ddof=1)) / math.sqrt(2),
        sd2_ms=float(pairs.sum(axis=1).std(ddof=1)) / math.sqrt(2),
        lf_ms2=lf_ms2,
        hf_ms2=hf_ms2,
        lf_hf=lf_ms2 / hf_ms2 if hf_ms2 > 1e-6 else math.nan,  # a paced heart has neither
    )


def nn_series(is_nn: dict[RunHistory, Bools]) -> tuple[Floats, Floats]:
    """The arguments of `measure_variability` for runs laid end to end, so that no segment holds two."""
    runs = list(is_nn)
    starts_s = np.cumsum([0, *(SEGMENT_S * (run.last_t // SEGMENT_S + 1) for run in runs)])
    nn_ms = [np.where(is_nn[run], np.rint(1000 * run.beats.rr_s), math.nan) for run in runs]
    at_s = [start_s + run.beats.at_s for start_s, run in zip(starts_s, runs, strict=False)]
    return np.concatenate(nn_ms), np.concatenate(at_s)
