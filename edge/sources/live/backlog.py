"""The bounded queue from the transport's thread to the processing thread."""

import threading
from collections import deque
from typing import NamedTuple

from edge.sources.base import Gap, Samples, length
from edge.sources.boards.decoder import Piece, Sensor
from edge.sources.live.timing.frame_clock import FrameClock

MAX_WAIT_S = 15.0  # advice on an older signal would mislead
MAX_SAMPLES = 1_000_000


class Arrival(NamedTuple):
    at_s: float  # on the monotonic clock
    pieces: list[Piece]
    sensor: Sensor
    is_skipped: bool = False  # its samples were dropped here, and a gap stands for them
    is_timed: bool = False  # the sensor's own clock vouches for its gaps, and for the lack of any

    @property
    def marks(self) -> int:
        """How many of its samples are a sketch's lead-off marks, which keep to no clock."""
        if self.sensor.usual_hz:
            return 0
        return length(piece for piece in self.pieces if isinstance(piece, Samples) and piece.lead_off is True)


class Backlog:
    """When it is full, the oldest samples become a gap: time stays true, and the newest signal is kept."""

    def __init__(self) -> None:
        self.unneeded_until_s = 0.0  # on the monotonic clock: nothing that arrives before then can lead to an event
        self.has_been_fed = False
        self._arrivals: deque[Arrival] = deque()
        self._samples = 0
        self._skipped: Arrival | None = None
        self._clock: FrameClock | None = None  # as it will stand once all that waits is taken
        self._changed = threading.Condition()

    def set_clock(self, clock: FrameClock | None) -> None:
        """As it stands after all that was taken. With none, each arrival is read and handed over at once."""
        with self._changed:
            self._clock = clock and clock.after(self._samples)

    def put(self, arrival: Arrival) -> None:
        with self._changed:
            self.has_been_fed = True
            self._arrivals.append(arrival)
            self._samples += (arrived := length(arrival.pieces))
            while self._arrivals and (
                self._samples > MAX_SAMPLES or arrival.at_s - self._arrivals[0].at_s > MAX_WAIT_S
            ):
                oldest = self._pop()
                samples = length(oldest.pieces) + (length(self._skipped.pieces) if self._skipped else 0)
                self._skipped = oldest._replace(pieces=[Gap(samples)], is_skipped=True)
            if before := self._clock:
                self._clock = before.after(arrived)
                self.unneeded_until_s = arrival.at_s + self._clock.delay_s(arrived)
                if self._clock.frames == before.frames:
                    return
            self._changed.notify()

    def take(self, timeout_s: float) -> Arrival | None:
        with self._changed:
            if not self._arrivals and not self._skipped:
                self._changed.wait(timeout_s)
            if skipped := self._skipped:
                self._skipped = None
                return skipped
            return self._pop() if self._arrivals else None

    def _pop(self) -> Arrival:
        arrival = self._arrivals.popleft()
        self._samples -= length(arrival.pieces)
        return arrival
