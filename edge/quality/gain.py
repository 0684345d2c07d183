"""The signal's scale. A known gain is kept while it can be right. Any other is set by the first beats, once."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats
from edge.dsp import FRAMES_PER_S, RATE_HZ
from edge.dsp.trace import Trace
from edge.events import Gain, GainOrigin
from edge.quality.beat_size import beat_size

POSSIBLE_BEAT_MV = (0.02, 10.0)  # what a heart can give
USUAL_BEAT_MV = (1.2, 3.0)  # an assumed gain is kept if the beats are in here
TYPICAL_BEAT_MV = 1.6
POSSIBLE_SWING_MV = (0.004, 20.0)  # electrodes make more noise than the first, and no artefact stays above the second

_NEAR = 1.5
_FLAT_MV = 1e-5
_LEAST_LEVELS = 6  # a coarse converter's last bit, flickering on a flat line, has no shape
_SWING_SAMPLES = RATE_HZ // 2
_FIRST_LOOK_FRAMES, _RECENT_FRAMES = 2 * FRAMES_PER_S, 3 * FRAMES_PER_S
_VOLTS_GAIN = 1e-3
_UNITS = {1e3: "volts", 1e-3: "microvolts", 1e-6: "nanovolts"}


class GainState(NamedTuple):
    """The source's millivolts times `scale` are the monitor's."""

    counts_per_mv: float = 1.0
    origin: GainOrigin = "header"
    scale: float = 1.0
    cure: str | None = None  # if the known gain cannot be right
    is_held: bool = False
    size_known: bool = True  # False while the gain is assumed, or cannot be right
    by_shape: bool = False  # the scale says nothing yet of how large a beat is, so the detector must do without

    def event(self, t: float, lead: int = 0) -> Gain:
        return Gain(t, self.counts_per_mv, self.origin, self.scale, self.cure, lead)


class GainControl:
    def __init__(self, origin: GainOrigin = "header", counts_per_mv: float = 1.0, others: Sequence[float] = ()) -> None:
        """`others` are the gains of other firmware that sends the same frames."""
        self._origin, self._counts_per_mv = origin, counts_per_mv
        self._is_known = origin != "assumed"
        self._known_scales = [1.0, *(abs(counts_per_mv / other) for other in others)] if self._is_known else []
        self._levels: set[float] = set()
        self._swings_mv: deque[float] = deque(maxlen=_RECENT_FRAMES)  # these two are at the source's own scale
        self._largest_mv = 0.0
        self._peaks_s: deque[float] = deque(maxlen=12)
        self.state = GainState(float(f"{counts_per_mv:.6g}"), origin, size_known=self._is_known)

    def learn(self, frame_mv: Floats, trace: Trace, peaks_s: Sequence[float]) -> None:
        """Call until the state is held, with each frame that has a signal. The trace is at the state's scale."""
        if len(self._levels) < _LEAST_LEVELS:
            self._levels.update(frame_mv.tolist())
        self._swings_mv.append(float(np.ptp(trace.last(_SWING_SAMPLES))) / self.state.scale)
        self._largest_mv = max(self._largest_mv, self._swings_mv[-1])
        self._peaks_s += peaks_s
        has_shape, usual_mv = len(self._levels) >= _LEAST_LEVELS, median(self._swings_mv)
        beat_mv = beat_size(trace, self._peaks_s) / self.state.scale if peaks_s and has_shape else 0.0
        if beat_mv:
            self.state = self._by_beats(beat_mv)
        elif not self._is_known:
            self.state = self.state._replace(by_shape=has_shape)
        elif len(self._swings_mv) >= _FIRST_LOOK_FRAMES:
            self.state = self._by_swings(usual_mv, has_shape)

    def _by_beats(self, beat_mv: float) -> GainState:
        for scale in self._known_scales:
            if POSSIBLE_BEAT_MV[0] <= scale * beat_mv <= POSSIBLE_BEAT_MV[1]:
                return self._state(self._origin, scale)._replace(is_held=True)
        scale = min(max(beat_mv, USUAL_BEAT_MV[0]), USUAL_BEAT_MV[1]) / beat_mv
        if not 1 / _NEAR < scale < _NEAR:  # a guess that is nearly right is moved little; one far off says nothing
            scale = TYPICAL_BEAT_MV / beat_mv
        cure = self._cure(scale, by_beats=True) if self._is_known else None
        return self._state("beats", scale, cure)._replace(is_held=True)

    def _by_swings(self, usual_mv: float, has_shape: bool) -> GainState:
        """Of a known gain, before any beats. One that cannot be right is taken for a slip of the unit."""
        if POSSIBLE_BEAT_MV[0] <= usual_mv and max(self._swings_mv) <= POSSIBLE_BEAT_MV[1]:
            return self._state(self._origin, 1.0)._replace(is_held=True)
        is_tiny = has_shape and _FLAT_MV < self._largest_mv < POSSIBLE_SWING_MV[0]
        if is_tiny or usual_mv > POSSIBLE_SWING_MV[1]:
            for scale in self._known_scales[1:]:  # not held: an artefact may have made the swings so large
                if POSSIBLE_BEAT_MV[0] <= scale * max(self._swings_mv) <= POSSIBLE_BEAT_MV[1]:
                    return self._state(self._origin, scale)._replace(size_known=False)
            scale = self.state.scale if self.state.cure else _nearest_unit(TYPICAL_BEAT_MV / self._largest_mv)
            return self._state("assumed", scale, self._cure(scale, by_beats=False))._replace(by_shape=True)
        return self._state(self._origin, 1.0)._replace(by_shape=has_shape and self._largest_mv < POSSIBLE_BEAT_MV[0])

    def _state(self, origin: GainOrigin, scale: float, cure: str | None = None) -> GainState:
        return GainState(float(f"{self._counts_per_mv / scale:.6g}"), origin, scale, cure, size_known=not cure)

    def _cure(self, scale: float, *, by_beats: bool) -> str:
        trouble = f"the signal is too {'small' if scale > 1 else 'large'} for an ECG at its stated gain"
        unit_mv, roughly = _nearest_unit(scale), f", which is roughly {_rounded(self._counts_per_mv / scale, 2)}"
        if scale < 1 and math.isclose(self._counts_per_mv, _VOLTS_GAIN):
            cure = "if its volts are from after an amplifier, --gain is the amplifier's gain / 1000"
            return f"{trouble}: {cure}{roughly * by_beats}"
        if not 0.25 < unit_mv / scale < 4:
            return f"{trouble}: give the true --gain{roughly}"
        gain = _rounded(self._counts_per_mv / unit_mv, 6)
        amplified = ", or it was amplified 1000 times" * (unit_mv == 1e-3)
        return f"{trouble}: if {_UNITS[unit_mv]} were taken for mV{amplified}, give --gain {gain}"


def _nearest_unit(scale: float) -> float:
    return min(_UNITS, key=lambda unit_mv: abs(math.log(unit_mv / scale)))


def _rounded(number: float, digits: int) -> str:
    return np.format_float_positional(number, digits, fractional=False, trim="-")
