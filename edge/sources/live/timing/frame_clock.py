"""When the monitor's next frame is due. Waking for each sample would cost several times as much as monitoring it.

The monitor says nothing until a frame is complete. So the port's thread sleeps until just before a frame's last sample,
and wakes the processing thread only with that one.
"""

import math
from typing import NamedTuple

from edge.dsp import FRAMES_PER_S

EARLY_S = 0.003  # for a clock that is a little fast, and a timer that is a little slow
TRICKLE_S = 0.02  # a larger arrival came in a burst or was read late, so its time does not tell when the next is due


class FrameClock(NamedTuple):
    samples: float  # that the monitor has had, at its own rate
    fs: float
    board_hz: float  # as the board's samples are counted
    speed: float = 1.0  # seconds of signal that come in a second

    def after(self, board_samples: int) -> "FrameClock":
        return self._replace(samples=self.samples + board_samples * self.fs / self.board_hz)

    @property
    def frames(self) -> int:
        return math.floor(self.samples * FRAMES_PER_S / self.fs)

    def delay_s(self, arrived_samples: int) -> float:
        """How long the port may go unread after an arrival, which is counted already."""
        if arrived_samples / self.board_hz / self.speed > TRICKLE_S:
            return 0.0
        missing = math.ceil((self.frames + 1) * self.fs / FRAMES_PER_S) - self.samples
        return max(missing / self.fs / max(self.speed, 1.0) - EARLY_S, 0.0)
