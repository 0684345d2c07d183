"""Keeps a live board's time true. It reads no clock: arrivals bear their time, and `tick` is told it.

A counter shows short losses. Longer ones, and all on a board without a counter, show only as a pause in the bytes. But
bytes that are merely late also follow a pause, so what comes after one is held for a moment, to see if it catches up.
The usual wait between packets is no pause, and a sensor with a clock of its own is taken at its word.
"""

import numpy as np

from edge.sources.base import Fault, Gap, Reading, Samples, length
from edge.sources.boards.decoder import Piece
from edge.sources.boards.tally import Tally
from edge.sources.live.backlog import Arrival
from edge.sources.live.timing.pace import Pace

LOST_AFTER_S = 1.3  # and one packet
_PAUSE_S = 0.2
_JITTER_S = 0.12
_CATCH_UP_S = 0.2
_LOCKING_S = 0.3  # while the sensor is lost, time lags by this, to leave room for the frames that end the silence


class Timeline:
    def __init__(self, pace: Pace, tally: Tally, now_s: float) -> None:
        self.is_lost = False
        self._pace = pace
        self._tally = tally
        self._has_begun = False
        self._heard_at_s = now_s
        self._told_to_s = now_s  # the moment up to which samples or gaps have been given out
        self._held: list[Arrival] = []
        self._held_samples = 0
        self._short_s = 0.0  # the least by which the held samples have fallen short of the clock
        self._gained_at_s = 0.0

    @property
    def is_holding(self) -> bool:
        return bool(self._held)

    @property
    def _jitter_s(self) -> float:
        """Lateness that is no loss. A packet that is later still has the next one close behind, to catch up."""
        return max(_JITTER_S, self._pace.packet_s - _CATCH_UP_S)

    def expect(self, at_s: float) -> None:
        """Silence counts only from this moment."""
        self._heard_at_s = self._told_to_s = at_s

    def take(self, arrival: Arrival) -> list[Reading]:
        follows_pause = arrival.at_s - self._heard_at_s > _PAUSE_S
        self._heard_at_s = arrival.at_s
        if (marks := arrival.marks) and (marks == length(arrival.pieces) or not self._pace.hz):
            return self._take_marks(arrival)
        if self.is_lost and not self._held:  # the clock has covered what the counter missed
            arrival = arrival._replace(pieces=_without_leading_gap(arrival.pieces))
        faults = self._pace.observe(arrival)
        self._held.append(arrival)
        self._held_samples += length(arrival.pieces)
        if (hz := self._pace.hz) is None:
            return faults
        short_s = arrival.at_s - self._told_to_s - self._held_samples / hz
        if self.is_lost or not self._has_begun:
            return self._resume(short_s) + faults
        if len(self._held) == 1 and (arrival.is_timed or not follows_pause):
            return self._release(0) + faults
        if len(self._held) == 1 or short_s < self._short_s - _JITTER_S / 2:
            self._short_s, self._gained_at_s = short_s, arrival.at_s
        self._short_s = min(self._short_s, short_s)
        if self._short_s <= self._jitter_s or arrival.at_s - self._gained_at_s >= _CATCH_UP_S:
            return self._mend() + faults
        return faults

    def tick(self, now_s: float) -> list[Reading]:
        """Call it while nothing arrives."""
        readings: list[Reading] = []
        quiet_s = now_s - self._heard_at_s
        if self._held and self._pace.hz and quiet_s > _CATCH_UP_S:
            readings += self._mend()
        if quiet_s < LOST_AFTER_S + self._pace.packet_s and (self._held or not self.is_lost):
            return readings
        if self._held:
            self._pace.assume(self._held[-1].sensor)
            if self._pace.hz:
                readings += self._resume(0)
            self._held, self._held_samples = [], 0
        return readings + self.lose(now_s)

    def lose(self, now_s: float) -> list[Reading]:
        """The sensor is gone, or still is."""
        readings: list[Reading] = []
        if not self.is_lost:
            readings = self._pass_time(_PAUSE_S) if self._has_begun else []  # so that the alarm falls in the silence
            readings.append(Fault("sensor_lost", True))
        self.is_lost = True
        self._pace.restart()
        return readings + self._pass_time(now_s - _LOCKING_S - self._pace.packet_s - self._told_to_s)

    def _take_marks(self, arrival: Arrival) -> list[Reading]:
        """A sketch may print its marks slowly, or before its rate is known, so the clock fills in between them."""
        readings = self._mend() if self._held and self._pace.hz else []
        self._held, self._held_samples = [], 0
        if self.is_lost:
            readings += [*self._pass_time(arrival.at_s - self._told_to_s), Fault("sensor_lost", False)]
        self.is_lost, self._has_begun = False, True
        self._pace.restart()
        if self._pace.hz:
            readings += self._pace.retime(arrival.pieces)
            self._told_to_s = min(self._told_to_s + length(arrival.pieces) / self._pace.hz, arrival.at_s)
        fs = self._pace.fix_fs()
        if (missing := int((arrival.at_s - _JITTER_S - self._told_to_s) * fs)) > 0:
            self._told_to_s += missing / fs
            marks = next(piece for piece in arrival.pieces if isinstance(piece, Samples))
            readings.append(Samples(np.zeros((missing, *marks.mv.shape[1:])), lead_off=True))
        return readings

    def _pass_time(self, seconds: float) -> list[Reading]:
        fs = self._pace.fix_fs()
        samples = max(0, int(seconds * fs))
        self._told_to_s += samples / fs
        self._tally.missed_s += samples / fs
        return [Gap(samples)]

    def _resume(self, short_s: float) -> list[Reading]:
        readings = [*self._pass_time(short_s), Fault("sensor_lost", False)] if self.is_lost else []
        self.is_lost, self._has_begun = False, True
        return readings + self._release(0)

    def _mend(self) -> list[Reading]:
        """Gives out what came after a pause, behind a gap for whatever the pause swallowed."""
        hz, first = self._pace.hz, self._held[0]
        assert hz
        short, jitter = round(self._short_s * hz), self._jitter_s * hz
        period = first.sensor.counter_samples
        counted = length(first.pieces) - length(_without_leading_gap(first.pieces))
        if abs(short) <= jitter or (short < 0 and (self._pace.is_wrong or not period)):
            missing = 0
        elif period and short > 0 and abs(round(short / period) * period - short) <= jitter:
            missing = round(short / period) * period  # the counter went round
        elif period and not counted:
            missing = 0  # the counter vouches that the board itself paused
        else:
            missing = max(short, -counted)  # there is no counter, or a restart has reset it
        if missing:
            self._pace.restart()
            self._tally.missed_s += max(missing, 0) / hz
        return self._release(missing)

    def _release(self, missing: int) -> list[Reading]:
        pieces = [piece for arrival in self._held for piece in arrival.pieces]
        if missing:
            rest = _without_leading_gap(pieces)
            pieces = [Gap(missing + length(pieces) - length(rest)), *rest]
        self._told_to_s = self._held[-1].at_s
        self._held, self._held_samples = [], 0
        return self._pace.retime(pieces)


def _without_leading_gap(pieces: list[Piece]) -> list[Piece]:
    return pieces[1:] if pieces and isinstance(pieces[0], Gap) else pieces
