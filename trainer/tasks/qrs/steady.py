"""Model-labelled beats, for records in which one lead leaves no doubt: an even rhythm of complexes that are alike.

The other leads get the same beats, also where the detector misses them or counts them twice.
"""

import numpy as np

from edge.arrays import Floats
from edge.dsp.perceptron import Perceptron
from edge.qrs.detector import BeatDetector
from trainer.datasets.clip import Clip
from trainer.datasets.records import Record
from trainer.tasks.qrs.waves import CLIP_S

MAX_CHANGE = 0.15  # from one interval to the next
MIN_LIKENESS = 0.7


def steady_clips(leads: list[Record], network: Perceptron, least_s: float = 10.0) -> list[Clip]:
    """The run must last `least_s`, and hold as many beats."""
    fs = leads[0].fs
    signals = [lead.mv for lead in leads if np.isfinite(lead.mv).all()]
    runs = [_longest_even_run(np.array(BeatDetector(fs, network).push(np.ascontiguousarray(mv)))) for mv in signals]
    beats_s = max(runs, key=lambda run: float(np.ptp(run)) if run.size else 0.0, default=np.empty(0))
    if beats_s.size < least_s or np.ptp(beats_s) < least_s:
        return []
    beats_s = beats_s[beats_s < beats_s[0] + CLIP_S]
    first, last = (int((beats_s[i] + 0.6 * (beats_s[i + 1] - beats_s[i])) * fs) for i in (0, -2))
    clips = [Clip(fs, mv[first:last], beats_s[1:-1] - first / fs, narrow=True) for mv in signals]
    return [clip for clip in clips if clip.swing_mv > 0.15 and _likeness(clip) > MIN_LIKENESS]


def _longest_even_run(beats_s: Floats) -> Floats:
    breaks = np.flatnonzero(np.abs(np.diff(np.log(np.diff(beats_s)))) > MAX_CHANGE) + 2
    return max(np.split(beats_s, breaks), key=len)


def _likeness(clip: Clip) -> float:
    """How well all but the worst tenth of the complexes match their median."""
    around = (clip.beats_s[:, None] * clip.fs).astype(int) + np.arange(-int(0.1 * clip.fs), int(0.1 * clip.fs))
    complexes = clip.mv.take(around, mode="clip")
    complexes -= complexes.mean(axis=1, keepdims=True)
    usual = np.median(complexes, axis=0)
    matches = complexes @ usual / (np.linalg.norm(complexes, axis=1) * np.linalg.norm(usual) + 1e-12)
    return float(np.percentile(matches, 10))
