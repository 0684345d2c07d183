"""Rhythms built from one patient's beat: at any rate, broad or with a tall T wave, and with ventricles that stop."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from edge.arrays import Floats, Ints

BEFORE_S, AFTER_S = 0.3, 0.46  # of the QRS's middle
QRS_HALF_S = 0.07
NARROW_BPM, BROAD_BPM, AF_BPM, VT_BPM = (28, 210), (28, 142), (50, 195), (158, 250)
WIDEST_IN_AF = 1.8  # times a narrow beat
BROAD_S = 0.125
BROAD_STROKE_S = 0.03  # the whole swing at the steepest slope
ALIKE = 0.9  # the correlation of a patient's beats with their median


class Beat(NamedTuple):
    """Both waves span BEFORE_S and AFTER_S, and begin and end at zero."""

    atrial_mv: Floats
    ventricular_mv: Floats
    interval_s: float
    is_broad: bool


def typical_beat(mv: Floats, fs: float, rng: Generator) -> Beat | None:
    """None unless the beats are alike, and slow enough that each one's waves stand apart."""
    peaks = _peaks(mv, fs)
    before, after, half = round(BEFORE_S * fs), round(AFTER_S * fs), round(QRS_HALF_S * fs)
    peaks = peaks[(peaks > before) & (peaks < mv.size - after)]
    if peaks.size < 6 or (interval_s := float(np.median(np.diff(peaks))) / fs) < 0.62:
        return None
    beats_mv = signal.detrend(mv[peaks[:, None] + np.arange(-before, after)])
    median_mv = np.median(beats_mv, axis=0)
    if np.ptp(median_mv) < 0.15 or np.median(np.corrcoef(median_mv, beats_mv)[0, 1:]) < ALIKE:
        return None
    beat_mv = median_mv if rng.random() < 0.7 else beats_mv[rng.integers(len(beats_mv))]
    steep = np.flatnonzero(
        (slopes := np.abs(np.diff(median_mv[before - 2 * half : before + 2 * half]))) > slopes.max() / 6
    )
    onset = min(before - 2 * half + steep[0] - round(0.02 * fs), before - half // 2)
    atrial_mv, ventricular_mv = np.zeros((2, beat_mv.size))
    p_wave = slice(max(onset - round(rng.uniform(0.14, 0.2) * fs), 0), onset)
    atrial_mv[p_wave], ventricular_mv[onset:] = _levelled(beat_mv[p_wave]), _levelled(beat_mv[onset:])
    stroke_s = np.ptp(median_mv) / (slopes.max() * fs)
    return Beat(atrial_mv, ventricular_mv, interval_s, bool(np.ptp(steep) > BROAD_S * fs or stroke_s > BROAD_STROKE_S))


def _peaks(mv: Floats, fs: float) -> Ints:
    """Offline, and good only for a clean record: the middle of each burst of steep slopes."""
    steepness = ndimage.gaussian_filter1d(ndimage.gaussian_filter1d(mv, 0.006 * fs, order=1) ** 2, 0.03 * fs)
    peaks: Ints = signal.find_peaks(steepness, height=np.percentile(steepness, 99) / 3, distance=0.35 * fs)[0]
    return peaks


def _levelled(mv: Floats) -> Floats:
    return mv - np.linspace(mv[0], mv[-1], mv.size)


def drawn_p_wave(fs: float, rng: Generator) -> Floats:
    """Round, peaked, notched or biphasic, in the place of a `Beat`'s."""
    t = np.arange(-round(BEFORE_S * fs), round(AFTER_S * fs)) / fs + rng.uniform(0.13, 0.19)
    apart_s, (right_s, left_s) = rng.uniform(0.005, 0.026), rng.uniform(0.012, 0.025, 2)
    wave = np.exp(-0.5 * ((t + apart_s) / right_s) ** 2)
    wave += rng.uniform(-0.9, 1.4) * np.exp(-0.5 * ((t - apart_s) / left_s) ** 2)
    wave -= rng.uniform(0, 0.12) * np.exp(-0.5 * ((t - 0.17) / 0.06) ** 2)  # the atria repolarise
    p_wave_mv: Floats = rng.uniform(0.04, 0.3) * wave / np.ptp(wave)
    return p_wave_mv


def cycle_times_s(bpm: float, duration_s: float, rng: Generator, *, in_af: bool = False) -> Floats:
    spread = rng.uniform(0.15, 0.28) if in_af else rng.choice([0, 0.015, 0.04], p=[0.4, 0.35, 0.25])
    intervals_s = 60 / bpm * np.exp(spread * rng.standard_normal(round((duration_s + 3) * bpm / 45)))
    times_s = np.cumsum(np.maximum(intervals_s, 0.25)) - rng.uniform(2, 3)
    return np.asarray(times_s[times_s < duration_s + 1])


def bare_beat(fs: float, rng: Generator) -> Beat:
    """One hump with hardly a T wave. It is wider than a pacing spike, and narrower or wider than a P wave."""
    t = np.arange(-round(BEFORE_S * fs), round(AFTER_S * fs)) / fs
    is_broad = rng.random() < 0.35
    width_s = rng.uniform(0.045, 0.075) if is_broad else rng.uniform(0.0085, 0.017)
    lean = rng.choice([1, rng.uniform(0.8, 1.25)])
    mv = np.exp(-0.5 * np.abs(t / width_s * np.where(t < 0, lean, 1 / lean)) ** rng.choice([2, rng.uniform(1.5, 3)]))
    mv -= rng.choice([0, rng.uniform(-0.1, 0.15)]) * np.exp(-0.5 * ((t - rng.uniform(0.15, 0.3)) / 0.05) ** 2)
    return Beat(np.zeros(t.size), rng.uniform(0.7, 3) * mv, 1.0, is_broad)


def reshaped(
    beat: Beat, fs: float, rng: Generator, *, as_vt: bool = False, in_af: bool = False
) -> tuple[Floats, float]:
    """The ventricular wave at a new rate, and that rate. The QT shortens with speed, and the QRS does not."""
    t = np.arange(beat.ventricular_mv.size) / fs - BEFORE_S
    widening = rng.choice([1, rng.uniform(0.65, 0.9), rng.uniform(1.3, 2.2)], p=[0.58, 0.14, 0.28])
    widening = 1.0 if beat.is_broad else widening
    if as_vt:
        widening = rng.uniform(1.5, 2) if beat.is_broad else rng.uniform(2.8, 3.6)
    rates_bpm = VT_BPM if as_vt else BROAD_BPM if beat.is_broad or widening > 1 else NARROW_BPM
    if in_af and widening < WIDEST_IN_AF:  # VT keeps time, so even broad beats can be told from it
        rates_bpm = AF_BPM
    # Few, slow beats are the most easily lost among other waves.
    bpm = rng.uniform(*rates_bpm) if rng.random() < 0.65 else float(np.exp(rng.uniform(*np.log(rates_bpm))))
    mv, swing_mv = beat.ventricular_mv, np.ptp(beat.ventricular_mv)
    if rng.random() < 0.3:
        t_wave = np.exp(-0.5 * ((t - rng.uniform(0.2, 0.3)) / rng.uniform(0.03, 0.06)) ** 2)
        mv = mv + rng.choice([-1, 1]) * rng.uniform(0.3, 1.1) * swing_mv * t_wave
    elif rng.random() < 0.1:
        mv = mv * np.interp(t, [QRS_HALF_S, 2 * QRS_HALF_S], [1, rng.uniform(0, 0.4)])
    half_s = QRS_HALF_S * widening
    tail_s = (AFTER_S - QRS_HALF_S) * min(60 / bpm / beat.interval_s, 1.2) ** rng.uniform(0.3, 0.8)
    knots_s = [-BEFORE_S, -half_s, half_s, half_s + tail_s]
    source_s = np.interp(
        np.arange(-BEFORE_S, knots_s[-1], 1 / fs), knots_s, [-BEFORE_S, -QRS_HALF_S, QRS_HALF_S, t[-1]]
    )
    return np.interp(source_s, t, mv), bpm


def repeated(wave_mv: Floats, times_s: Floats, size: int, fs: float, rng: Generator) -> Floats:
    """The wave with its BEFORE_S at each of those times, swelling a little with the breath."""
    mv, t = np.zeros(size), np.arange(wave_mv.size) - BEFORE_S * fs
    sizes = 1 + rng.choice([0, rng.uniform(0, 0.07)]) * rng.standard_normal(times_s.size)
    for at, scale in zip(times_s * fs, sizes, strict=True):
        places = np.arange(max(int(at + t[0]), 0), min(int(at + t[-1]), size))
        mv[places] += scale * np.interp(places - at, t, wave_mv, left=0, right=0)
    return mv
