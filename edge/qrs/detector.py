"""The causal R-peak detector.

Pacing spikes and mains are taken out, and the signal is brought to 125 Hz. Each peak that stands out from its
surroundings by more than a fixed floor is a candidate. A small network then judges it by its shape, by the 0.3 s
after it, and by how it compares with the beats and the other peaks before it. There is no adaptive threshold that an
artefact could raise or a flat line could sink, and no learning period. It remembers the samples as they came, so
the gain may be unknown at first, or change, and no beat is lost by that.
"""

import numpy as np

from edge.arrays import Floats, Floats32
from edge.dsp import RATE_HZ
from edge.dsp.filters import Cascade, mains_sos
from edge.dsp.perceptron import Perceptron, shipped
from edge.dsp.resample import Resampler
from edge.qrs.features import FEATURES, STATE, VERSION
from edge.qrs.scan import ALONE, scan
from edge.qrs.spikes import SpikeRemover

_BLOCK = 8192  # a long push is worked through in pieces that stay in the cache


class BeatDetector:
    """Finds the same beats however the samples are cut, most of them 0.4 s after their peak."""

    def __init__(self, fs: float, network: Perceptron | None = None) -> None:
        self._network = network or shipped("qrs", VERSION)
        self._scratch = self._network.scratch()
        self._spikes = SpikeRemover(fs)
        self._mains = Cascade(mains_sos(fs))
        self._resampler = Resampler(fs, RATE_HZ)
        self._state = np.zeros(1, dtype=STATE)
        self._found = np.zeros((int(_BLOCK / fs * RATE_HZ) // ALONE + 4, 2))
        self._row = np.zeros((1, FEATURES + 2), dtype=np.float32)
        self._scan(np.empty(0), 1.0, self._row)  # compile now, not on the first frame

    def push(self, samples_mv: Floats, scale: float = 1.0) -> list[float]:
        """Take finite samples. Returns the times of the beats that they settle, in seconds from the first sample.

        The samples times `scale` are millivolts. Give BY_SHAPE if that is not known.
        """
        beats_s: list[float] = self._beats(samples_mv, scale)[:, 1].tolist()
        return beats_s

    def settle(self, samples_mv: Floats, scale: float = 1.0) -> list[tuple[int, float]]:
        """Like `push`, with before each time the count of samples, from the first, that it took to settle the beat."""
        found = self._beats(samples_mv, scale).tolist()
        return [(self._resampler.inputs_for(int(count)), at_s) for count, at_s in found]

    def skip(self, samples: int) -> None:
        """Pass over so many more of a level that has long been held."""
        self._state["count"] += self._resampler.skip(samples)

    def relearn(self) -> None:
        """Forget what beats looked like: the lead or the patient may have changed."""
        for field in ("beats", "rejects", "reserve_at", "polarity", "recent_top"):
            self._state[field] = 0

    def candidates(self, samples_mv: Floats) -> tuple[Floats, Floats32]:
        """Like `push`, for training: the time of each candidate, and its features, or NaN if it was not scored."""
        logs = []
        for start in range(0, samples_mv.size, _BLOCK):
            log = np.zeros((len(self._found), FEATURES + 2), dtype=np.float32)
            logs.append(log[: self._scan(samples_mv[start : start + _BLOCK], 1.0, log)[1]])
        rows = np.concatenate(logs)
        rows[rows[:, FEATURES] == 0, :FEATURES] = np.nan
        return rows[:, -1].astype(np.float64) / RATE_HZ - self._spikes.delay_s, rows[:, :FEATURES]

    def _beats(self, samples_mv: Floats, scale: float) -> Floats:
        """A row for each: how long the trace was when it was settled, and its time."""
        if samples_mv.size > _BLOCK:
            starts = range(0, samples_mv.size, _BLOCK)
            return np.concatenate([self._beats(samples_mv[start : start + _BLOCK], scale).copy() for start in starts])
        found = self._found[: self._scan(samples_mv, scale, self._row)[0]]
        if found.size:
            found[:, 1] = found[:, 1] / RATE_HZ - self._spikes.delay_s
        return found

    def _scan(self, samples_mv: Floats, scale: float, log: Floats32) -> tuple[int, int]:
        trace_mv = self._resampler.push(self._mains.push(self._spikes.push(samples_mv, scale)))
        return scan(self._state, *self._network, self._scratch, trace_mv, scale, self._found, log)
