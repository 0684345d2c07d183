"""Loss of capture: the detector comes to know paced beats by their spikes, and may count spikes that start no beat."""

from collections import deque

import numpy as np

from edge.dsp.trace import Trace
from edge.shock.measures import smooth_swing_mv, stretch

AFTERMATH_S = 0.16  # the middle of the stretch that holds a paced complex, and not its spike
USUAL_SHARE = 0.4  # a bare spike has less than this of the recent beats' aftermath,
HEIGHT_SHARE = 0.2  # and of its own height
KEPT_SHARE = 0.53  # of its height in a 32 ms mean: a spike keeps half at most, and 99 % of real complexes more
KNOWN_AFTER_BEATS = 4
PACED_MV = 0.3  # a smaller usual aftermath is an ST segment, which noise alone can halve


class CaptureWatch:
    """It finds no spike in a patient whose own beats are as sharp, since their aftermath is then the usual one."""

    def __init__(self) -> None:
        self.paced_mv = 0.0  # the usual aftermath, or 0 if the beats cannot be paced ones
        self._aftermaths_mv: deque[float] = deque(maxlen=8)

    def admits(self, trace: Trace, at_s: float) -> bool:
        """Whether a detection is a heartbeat. It learns from those that are."""
        if self.paced_mv and is_bare_spike(trace, at_s, self.paced_mv):
            return False
        self._aftermaths_mv.append(_aftermath_mv(trace, at_s))
        if len(self._aftermaths_mv) >= KNOWN_AFTER_BEATS:
            usual_mv = sorted(self._aftermaths_mv)[1]  # not the least, which may be a spike that slipped by
            self.paced_mv = usual_mv if usual_mv >= PACED_MV else 0.0
        return True

    def restart(self) -> None:
        self._aftermaths_mv.clear()
        self.paced_mv = 0.0


def is_bare_spike(trace: Trace, at_s: float, paced_mv: float) -> bool:
    aftermath_mv = _aftermath_mv(trace, at_s)
    if aftermath_mv >= USUAL_SHARE * paced_mv:
        return False
    around_mv = stretch(trace, at_s)
    height_mv = float(np.ptp(around_mv))
    return aftermath_mv < HEIGHT_SHARE * height_mv and smooth_swing_mv(around_mv) < KEPT_SHARE * height_mv


def _aftermath_mv(trace: Trace, at_s: float) -> float:
    return smooth_swing_mv(stretch(trace, at_s + AFTERMATH_S))
