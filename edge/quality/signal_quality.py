"""Whether there is a signal at all: a loose lead, no data, or an input drowned in mains hum."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats, Ints
from edge.dsp import FRAME_S
from edge.dsp.jit import kernel
from edge.events import Quality
from edge.quality.input_check import CLIPPED, GAP_S, HUM_MV, LEAD_OFF_S, STUCK_S

SUSPECT_STUCK_S = 0.5
LOOSE_STUCK_S = 1.75  # large VF can hold a rail for over a second, and lead_off is due within two
FLAGGED_S = 0.5
MISSING_S = 0.5
RECOVERY_FRAMES = 11
HIDES_A_BEAT_S = 0.03

# Absent time adds up, less this share of the time between. A flag that flickers is a loose lead, but a link that
# delivers half of its samples, with no gap of MISSING_S, still shows the heart.
_FLAG_FORGOTTEN, _GAP_FORGOTTEN = 0.25, 1.0
_SMOOTHING = 0.1  # for each frame: about a second
_ROUNDING_S = 1e-9

_LOSSES: tuple[Quality | None, ...] = (None, "lead_off", "no_data")
_NONE, _LEAD_OFF, _NO_DATA = range(3)
_LOSS, _GOOD_FRAMES, _FLAGGED_S, _MISSING_S, _HUM_MV, _CLIPPED_SHARE = range(6)


class SignalQuality:
    """Names a loss of signal once the trouble has lasted, and until it has stayed away."""

    def __init__(self) -> None:
        self._state = np.zeros(6)
        self._is_sensor_lost = False

    def update(self, inspections: Floats, frames: NDArray[Any]) -> list[Quality | None]:
        """Fills the frames' columns on quality, and gives for each why the signal is lost, if it is."""
        losses = np.empty(frames.size, np.int64)
        _follow(inspections, self._is_sensor_lost, self._state, frames, losses)
        return [_LOSSES[loss] for loss in losses.tolist()]

    def note_sensor(self, *, is_lost: bool) -> None:
        self._is_sensor_lost = is_lost
        if is_lost:
            self._state[_LOSS], self._state[_GOOD_FRAMES] = _NO_DATA, 0


@kernel
def _tally(total_s: float, absent_s: float, forgotten: float, limit_s: float) -> float:
    return min(max(total_s + absent_s - forgotten * (FRAME_S - absent_s), 0.0), limit_s)


@kernel
def _follow(inspections: Floats, is_sensor_lost: bool, state: Floats, frames: NDArray[Any], losses: Ints) -> None:
    for row in range(frames.size):
        seen, frame = inspections[row], frames[row]
        state[_HUM_MV] += _SMOOTHING * (seen[HUM_MV] - state[_HUM_MV])
        state[_CLIPPED_SHARE] += _SMOOTHING * (seen[CLIPPED] - state[_CLIPPED_SHARE])
        state[_FLAGGED_S] = _tally(state[_FLAGGED_S], seen[LEAD_OFF_S], _FLAG_FORGOTTEN, FLAGGED_S)
        state[_MISSING_S] = _tally(state[_MISSING_S], seen[GAP_S], _GAP_FORGOTTEN, MISSING_S)
        frame.missing_s = seen[GAP_S] + seen[LEAD_OFF_S]
        frame.broken = frame.missing_s > HIDES_A_BEAT_S + _ROUNDING_S
        frame.stuck = seen[STUCK_S] > SUSPECT_STUCK_S + _ROUNDING_S
        frame.hum_mv, frame.clipped_share = state[_HUM_MV], state[_CLIPPED_SHARE]

        if is_sensor_lost or state[_MISSING_S] > MISSING_S - _ROUNDING_S:
            state[_LOSS], state[_GOOD_FRAMES] = _NO_DATA, 0
        elif seen[STUCK_S] > LOOSE_STUCK_S - _ROUNDING_S or state[_FLAGGED_S] > FLAGGED_S - _ROUNDING_S:
            state[_LOSS], state[_GOOD_FRAMES] = _LEAD_OFF, 0
        elif state[_LOSS]:
            is_loose = frame.stuck or seen[LEAD_OFF_S] > HIDES_A_BEAT_S + _ROUNDING_S
            state[_GOOD_FRAMES] = 0 if is_loose else state[_GOOD_FRAMES] + (not frame.broken)
            if state[_GOOD_FRAMES] >= RECOVERY_FRAMES:
                state[_LOSS], state[_FLAGGED_S], state[_MISSING_S] = _NONE, 0, 0
        losses[row] = state[_LOSS]
