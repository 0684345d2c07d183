"""The right shock advice for each second of an annotated record, derived by rule.

The rule may look ahead and uses none of the monitor's code: it is what the monitor is judged by.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from edge.arrays import Floats
from trainer.datasets.records import Marks, Record, record_id
from trainer.datasets.rhythms import merged, noise_spans, rhythm_episodes

VIEW_S = 8
COARSE_MV = 0.2
RAPID_BPM = 150
SHOCKABLE = ("coarse_vf", "rapid_vt")
NOT_SHOCKABLE = ("sinus", "other", "asystole")
REPORT_ONLY = ("fine_vf", "slow_vt")


@dataclass(frozen=True)
class Second:
    """A second whose last 8 s lie in one annotated rhythm, which began at `onset_s`."""

    t: int
    kind: str
    noisy: bool
    onset_s: float


def reference_seconds(record: Record, marks: Marks) -> list[Second]:
    sos = signal.butter(2, [1, 30], "bandpass", fs=record.fs, output="sos")
    band_mv = signal.sosfiltfilt(sos, bridged(record.mv))
    name = record_id(record.path)
    noise = noise_spans(marks, name, record.duration_s)
    episodes = rhythm_episodes(marks, name, record.duration_s)
    seconds = []
    for episode in merged(replace(e, rhythm="other") if e.rhythm == "unstated" else e for e in episodes):
        for t in range(math.ceil(episode.start_s + VIEW_S), math.floor(episode.end_s) + 1):
            view_mv = band_mv[round((t - VIEW_S) * record.fs) : round(t * record.fs)]
            noisy = any(start_s < t and t - VIEW_S < end_s for start_s, end_s in noise)
            if episode.rhythm == "vf":
                kind = "coarse_vf" if _swing_mv(view_mv, record.fs) > COARSE_MV else "fine_vf"
            elif episode.rhythm == "vt":
                kind = "rapid_vt" if _rate_bpm(view_mv, record.fs) > RAPID_BPM else "slow_vt"
            else:
                kind = episode.rhythm
                noisy |= kind == "asystole" and _swing_mv(view_mv, record.fs) > COARSE_MV
            seconds.append(Second(t, kind, noisy, episode.start_s))
    return seconds


def bridged(mv: Floats) -> Floats:
    valid = np.flatnonzero(np.isfinite(mv))
    return np.interp(np.arange(mv.size), valid, mv[valid]) if valid.size else np.zeros_like(mv)


def _swing_mv(view_mv: Floats, fs: float) -> float:
    half_second = int(fs / 2)
    parts = view_mv[: view_mv.size // half_second * half_second].reshape(-1, half_second)
    return float(np.median(np.ptp(parts, axis=1)))


def _rate_bpm(view_mv: Floats, fs: float) -> float:
    """From the first autocorrelation peak between 0.15 and 1.5 s that reaches 60 % of the highest."""
    centred = view_mv - view_mv.mean()
    shortest = int(0.15 * fs)
    match = signal.correlate(centred, centred)[centred.size - 1 :][shortest : int(1.5 * fs)]
    peaks = signal.find_peaks(match, height=0)[0]
    if not peaks.size:
        return 0.0
    return float(60 * fs / (shortest + peaks[match[peaks] >= 0.6 * match[peaks].max()][0]))
