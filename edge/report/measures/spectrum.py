"""The power of the NN intervals' slow and fast swings, by Welch's method."""

import math

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import periodogram

from edge.arrays import Floats

LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
WINDOW_S = 120  # the least that the Task Force allows for LF
LONGEST_GAP_S = 5.0
LEAST_NN_SHARE = 0.8
RATE_HZ = 4
_WINDOW = WINDOW_S * RATE_HZ


def band_powers_ms2(nn_ms: Floats, at_s: Floats) -> tuple[float, float]:
    """LF and HF, from NN intervals and when each ends. NaN if no window has enough of them."""
    breaks = np.flatnonzero(np.diff(at_s) - nn_ms[1:] / 1000 > LONGEST_GAP_S) + 1
    stretches = zip(np.split(nn_ms, breaks), np.split(at_s, breaks), strict=True)
    if not (windows := [window for stretch in stretches for window in _windows(*stretch)]):
        return math.nan, math.nan
    hz, density = periodogram(np.array(windows), RATE_HZ, "hann", 5 * _WINDOW, "linear")
    lf, hf = (density.mean(axis=0)[(low <= hz) & (hz < high)].sum() * hz[1] for low, high in (LF_HZ, HF_HZ))
    return float(lf), float(hf)


def _windows(nn_ms: Floats, at_s: Floats) -> list[Floats]:
    """They overlap by half or more, so as to reach both ends."""
    if len(at_s) < 2 or (spare_s := at_s[-1] - at_s[0] - WINDOW_S) < 0:
        return []
    spline, seen_s = CubicSpline(*_bridged(nn_ms, at_s)), np.cumsum(nn_ms) / 1000
    starts_s = at_s[0] + np.linspace(0, spare_s, 1 + math.ceil(2 * spare_s / WINDOW_S))
    shares = (np.interp(starts_s + WINDOW_S, at_s, seen_s) - np.interp(starts_s, at_s, seen_s)) / WINDOW_S
    return [spline(start_s + np.arange(_WINDOW) / RATE_HZ) for start_s in starts_s[shares >= LEAST_NN_SHARE]]


def _bridged(nn_ms: Floats, at_s: Floats) -> tuple[Floats, Floats]:
    """With points on a straight line across each gap, where a spline would swing out and add power."""
    steps = np.maximum(1, np.rint(1000 * np.diff(at_s) / nn_ms[1:]))
    counted = np.concatenate([[0], np.cumsum(steps)])
    every = np.arange(counted[-1] + 1)
    return np.interp(every, counted, at_s), np.interp(every, counted, nn_ms)
