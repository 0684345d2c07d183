"""The signal's scale. A gain that is only a guess is corrected by the patient's own beats, once, and then held."""

import math
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats
from edge.dsp import RATE_HZ
from edge.dsp.ring import Ring
from edge.events import Gain, GainOrigin
from edge.quality.beat_size import BeatSize, beat_size

USUAL_BEAT_MV = (1.2, 3.0)  # a guessed gain is kept if the beats are in here
TYPICAL_BEAT_MV = 1.6
POSSIBLE_BEAT_MV = (0.02, 10.0)  # a stated gain is believed if they are in here
P_WAVE_MV = 0.4  # blunt waves under this size may be P waves with no QRS, which must not be enlarged into beats

# Until beats show, the signal is only kept within the sizes at which they can be detected.
LEAST_SWING_MV, MOST_SWING_MV = 0.06, 20.0
QUIETEST_MV = 0.004  # electrodes and an amplifier make more noise than this
_NEAR = 1.5
_FLAT_MV = 1e-5
_MIN_LEVELS = 16  # a coarse converter's last bit, flickering on a flat line, is no signal to enlarge

_GUESSED = ("firmware", "assumed")
_HALF_SECOND = RATE_HZ // 2
_FIRST_LOOK, _RECENT, _MEMORY = 4 * _HALF_SECOND, 6 * _HALF_SECOND, 10 * RATE_HZ
_VOLTS_GAIN = 1e-3
_UNITS = {1e3: "volts", 1e-3: "microvolts", 1e-6: "nanovolts"}


class GainState(NamedTuple):
    counts_per_mv: float = 1.0
    origin: GainOrigin = "header"
    scale: float = 1.0
    cure: str | None = None  # if the stated gain cannot be right
    is_held: bool = False
    size_known: bool = True  # False while the gain is a guess that no beats have checked, or cannot be right

    def event(self, t: float) -> Gain:
        return Gain(t, self.counts_per_mv, self.origin, self.scale, self.cure)


class GainControl:
    """The source's millivolts times `scale` are the monitor's. A stated gain that can be right keeps a scale of 1."""

    def __init__(self, origin: GainOrigin = "header", counts_per_mv: float = 1.0) -> None:
        self._origin, self._counts_per_mv = origin, counts_per_mv
        self.scale = 1.0
        self.is_held = False
        self._is_stated = origin not in _GUESSED
        self._trace = Ring(_MEMORY)
        self._next_look = _FIRST_LOOK
        self._levels: set[float] = set()
        self._largest_mv = self._beat_mv = 0.0
        self.state = self._state()

    def learn(self, frame_mv: Floats, trace_mv: Floats) -> None:
        """Call until `is_held`, with each frame that has a signal, raw and filtered, at the source's own scale."""
        self._trace.push(trace_mv)
        if len(self._levels) < _MIN_LEVELS:
            self._levels.update(frame_mv.tolist())
        if self._trace.count < self._next_look:
            return
        self._next_look += _HALF_SECOND
        trace = self._trace.last(min(self._trace.count, _MEMORY))
        recent = trace[-min(len(trace) // _HALF_SECOND * _HALF_SECOND, _RECENT) :]
        swings_mv = np.ptp(recent.reshape(-1, _HALF_SECOND), axis=1)
        usual_mv, largest_mv = float(np.median(swings_mv)), float(swings_mv.max())
        self._largest_mv = max(self._largest_mv, largest_mv)
        if self._is_stated and POSSIBLE_BEAT_MV[0] <= usual_mv and largest_mv <= POSSIBLE_BEAT_MV[1]:
            self.scale, self.is_held = 1.0, True
        elif len(self._levels) >= _MIN_LEVELS and (beats := beat_size(trace)) and not _may_be_p_waves(beats):
            is_believed = self._is_stated and POSSIBLE_BEAT_MV[0] <= beats.size <= POSSIBLE_BEAT_MV[1]
            self.scale = 1.0 if is_believed else _scale_for(beats.size)
            self.is_held, self._beat_mv = True, beats.size
        else:
            wanted = self._makeshift_scale(usual_mv)
            if wanted == 1 or not 0.5 < wanted / self.scale < 2:
                self.scale = wanted
        self.state = self._state()

    def _state(self) -> GainState:
        origin: GainOrigin = "beats" if self.is_held else "assumed"
        if self.scale == 1 and self._origin != "assumed":
            origin = self._origin
        is_wrong = self._is_stated and self.scale != 1
        size_known = not is_wrong and (self._is_stated or self.is_held)
        counts_per_mv = float(f"{self._counts_per_mv / self.scale:.6g}")
        cure = self._cure() if is_wrong else None
        return GainState(counts_per_mv, origin, self.scale, cure, self.is_held, size_known)

    def _makeshift_scale(self, usual_mv: float) -> float:
        if usual_mv > MOST_SWING_MV:
            return MOST_SWING_MV / usual_mv
        may_enlarge = self._largest_mv < QUIETEST_MV if self._is_stated else len(self._levels) >= _MIN_LEVELS
        return max(1.0, LEAST_SWING_MV / self._largest_mv) if may_enlarge and self._largest_mv > _FLAT_MV else 1.0

    def _cure(self) -> str:
        """The beats, or until they show the largest swing, are taken to be of a usual size."""
        mv_per_mv = TYPICAL_BEAT_MV / (self._beat_mv or self._largest_mv)
        trouble = f"the signal is too {'small' if self.scale > 1 else 'large'} for an ECG at its stated gain"
        unit_mv = min(_UNITS, key=lambda unit_mv: abs(np.log(unit_mv / mv_per_mv)))
        if self.scale < 1 and math.isclose(self._counts_per_mv, _VOLTS_GAIN):
            guess = f", which is roughly {_rounded(self._counts_per_mv / mv_per_mv, 2)}" * self.is_held
            return f"{trouble}: if its volts are from after an amplifier, --gain is the amplifier's gain / 1000{guess}"
        if self.is_held and not 0.25 < unit_mv / mv_per_mv < 4:
            return f"{trouble}: give the true --gain, which is roughly {_rounded(self._counts_per_mv / mv_per_mv, 2)}"
        gain = _rounded(self._counts_per_mv / unit_mv, 6)
        amplified = ", or it was amplified 1000 times" * (unit_mv == 1e-3)
        return f"{trouble}: if {_UNITS[unit_mv]} were taken for mV{amplified}, give --gain {gain}"


def _scale_for(beat_mv: float) -> float:
    """A guess that is nearly right is moved no further than it must be. One that is far off says nothing."""
    scale = min(max(beat_mv, USUAL_BEAT_MV[0]), USUAL_BEAT_MV[1]) / beat_mv
    return scale if 1 / _NEAR < scale < _NEAR else TYPICAL_BEAT_MV / beat_mv


def _rounded(number: float, digits: int) -> str:
    return np.format_float_positional(number, digits, fractional=False, trim="-")


def _may_be_p_waves(beats: BeatSize) -> bool:
    return not beats.is_sharp and beats.size < P_WAVE_MV
