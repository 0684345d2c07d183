"""Any live sensor, as a source that never ends and never falls silent."""

import logging
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edge.errors import InputError
from edge.sources.base import (
    Fault,
    Gap,
    Reading,
    Samples,
    Source,
    SourceGain,
    SourceOptions,
    as_columns,
    lead_off_of,
    length,
    side_by_side,
)
from edge.sources.boards.decoder import Piece, Sensor
from edge.sources.leads import stand_in_names
from edge.sources.live.backlog import Arrival
from edge.sources.live.reader import Reader
from edge.sources.live.timing.frame_clock import FrameClock
from edge.sources.live.timing.pace import Pace, is_supported, out_of_range
from edge.sources.live.timing.timeline import Timeline
from edge.sources.live.transports import transport_for
from edge.sources.scale import gains_of

log = logging.getLogger(__name__)

_KNOWN_BOARD_WAIT_S = 0.7  # with its rate stated and no commands to send, only its rails are worth waiting for
_BOOT_GRACE_S = 0.4
OVERLOAD_S = 1.0
_CAUGHT_UP_S = 1.0  # without lag, before the overload ends
_POLL_S = 0.1
_POLLS_FOR_SILENCE = 2  # if the whole process was held up, the reader's thread gets its turn before silence is believed
_FIRST_REPORT_S, _REPORT_EVERY_S = 5.0, 60.0


class SensorState(NamedTuple):
    is_sending: bool
    trouble: str  # why not, if that is known yet
    found: str
    measured_hz: float | None
    has_wrong_rate: bool
    assumes_gain: bool


def open_sensor(name: str, options: SourceOptions) -> "LiveSource":
    """Raises `InputError` for one that is taken, forbidden or in doubt. An absent one opens, as `sensor_lost`."""
    source = LiveSource(name, options)
    try:
        source.await_sensor()
    except BaseException:
        source.close()
        raise
    return source


def _with_leads(piece: Piece, count: int) -> Piece:
    """A Monitor's leads are fixed when it starts, and a stream may come later, or come back, with more or fewer."""
    if isinstance(piece, Gap):
        return piece
    leads = list(as_columns(piece.mv).T)
    flags = np.broadcast_to(piece.lead_off, len(leads)).tolist() + [True] * count
    return Samples(side_by_side((leads + [np.zeros(len(piece.mv))] * count)[:count]), lead_off_of(flags[:count]))


class LiveSource(Source):
    live = True

    def __init__(self, name: str, options: SourceOptions) -> None:
        self.name = name
        self._transport = transport_for(name, options)
        self.tally, self._backlog = self._transport.tally, self._transport.backlog
        self.leads = self._transport.leads or stand_in_names(options)
        gain = SourceGain("option", options.gain) if options.gain else SourceGain("assumed", 1.0)
        self.gains = (gain,) * len(self.leads)
        self._has_gain = False
        self._pace = Pace(name, options.fs)
        self._timeline = Timeline(self._pace, self.tally, time.monotonic())
        self._reader = Reader(self._transport)
        self._first: list[Reading] = []
        self._sensor: Sensor | None = None
        self._empty_polls = 0
        self._lagged_at_s: float | None = None
        self._told_trouble = ""
        self._told_damage = self._damage_counts()
        self._report_at_s = time.monotonic() + _FIRST_REPORT_S

    def await_sensor(self) -> None:
        """Settles `fs`, `leads` and `rails_mv`: from the sensor if it comes in time, and else without it."""
        transport = self._transport
        is_known = transport.streams_unasked and self._pace.hz
        deadline = time.monotonic() + (_KNOWN_BOARD_WAIT_S if is_known else transport.start_wait_s)
        while not self._first:
            self._raise_refusal()
            if arrival := self._take():
                if self._sensor is None:
                    self.leads, self.gains = arrival.sensor.leads, self.gains[:1] * len(arrival.sensor.leads)
                    self.rails_mv = arrival.sensor.rails_mv if arrival.sensor.has_fixed_range else None
                self._first = self._admit(arrival)
            elif self._timeline.is_holding:
                self._first = self._tick()
            elif time.monotonic() > deadline or self._reader.has_failed:
                if is_known and not self._reader.has_failed:
                    self._timeline.expect(time.monotonic() + _BOOT_GRACE_S)
                    break
                self._pace.fix_fs(transport.usual_hz)
                self._first = self._timeline.lose(time.monotonic())
        if self._pace.hz and not is_supported(self._pace.hz):
            raise InputError(out_of_range(self.name, self._pace.hz))
        self.fs = self._pace.fix_fs()

    def __iter__(self) -> Iterator[Reading]:
        first, self._first = self._first, []
        given = length(first)
        yield from first
        began_at_s = now_s = time.monotonic()
        while True:
            self._raise_refusal()
            arrival = self._take()
            before_s, now_s = now_s, time.monotonic()
            lag_s = now_s - before_s - _POLL_S  # this shows a stall of the whole process, which the stamps do not
            if arrival:
                lag_s = OVERLOAD_S if arrival.is_skipped else max(lag_s, now_s - max(arrival.at_s, began_at_s))
            readings = self._judge_load(lag_s, now_s) + (self._admit(arrival) if arrival else self._tick())
            self._report(now_s)
            given += length(readings)
            self._backlog.set_clock(self._frame_clock(given))
            yield from readings or [Gap(0)]

    def _frame_clock(self, given: int) -> FrameClock | None:
        hz, measured_hz = self._pace.hz, self._pace.measured_hz
        if not hz or not measured_hz or self._timeline.is_holding or self._timeline.is_lost:
            return None
        return FrameClock(given, self.fs, hz, measured_hz / hz)

    def state(self) -> SensorState:
        sensor, reader, pace = self._sensor, self._reader, self._pace
        return SensorState(
            is_sending=not self._timeline.is_lost,
            trouble=reader.trouble,
            found=self._transport.describe(),
            measured_hz=pace.measured_hz,
            has_wrong_rate=pace.is_wrong,
            assumes_gain=bool(sensor and any(scale.origin == "assumed" for scale in sensor.scales)),
        )

    def close(self) -> None:
        self._reader.close()
        if self.tally.frames and (damage := self.tally.damage()):
            log.warning("%s: %s", self.name, damage)

    def _raise_refusal(self) -> None:
        if self._reader.refusal:
            raise self._reader.refusal

    def _take(self) -> Arrival | None:
        arrival = self._backlog.take(_POLL_S)
        self._empty_polls = 0 if arrival else self._empty_polls + 1
        return arrival

    def _admit(self, arrival: Arrival) -> list[Reading]:
        sensor, count = arrival.sensor, len(self.leads)
        if sensor is not self._sensor and len(sensor.leads) != count:
            log.warning(
                "%s now has the leads %s, and this run has %d: start again to follow them",
                self.name,
                ", ".join(sensor.leads),
                count,
            )
        self._sensor, gains = sensor, (gains_of(sensor.scales) + self.gains[len(sensor.leads) :])[:count]
        if not self._has_gain and arrival.marks < length(arrival.pieces):
            self.gains, self._has_gain = gains, True
        if arrival.is_skipped:
            self.tally.skipped_s += length(arrival.pieces) / (self._pace.hz or self._pace.fix_fs())
        pieces = sensor.within(self.rails_mv, arrival.pieces)
        if len(sensor.leads) != count:
            pieces = [_with_leads(piece, count) for piece in pieces]
        if gains != self.gains:
            # The board was plugged in again and has guessed anew, but the Monitor has learned by the first guess.
            ratios = [
                new.counts_per_mv / old.counts_per_mv if new.origin == old.origin == "assumed" else 1
                for new, old in zip(gains, self.gains, strict=True)
            ]
            pieces = [Samples(p.mv * ratios, p.lead_off) if isinstance(p, Samples) else p for p in pieces]
        return self._timeline.take(arrival._replace(pieces=pieces))

    def _tick(self) -> list[Reading]:
        return self._timeline.tick(time.monotonic()) if self._empty_polls >= _POLLS_FOR_SILENCE else []

    def _judge_load(self, lag_s: float, now_s: float) -> list[Reading]:
        was_overloaded = self._lagged_at_s is not None
        if lag_s >= (OVERLOAD_S / 2 if was_overloaded else OVERLOAD_S):
            self._lagged_at_s = now_s
        elif self._lagged_at_s is not None and now_s - self._lagged_at_s > _CAUGHT_UP_S:
            self._lagged_at_s = None
        is_overloaded = self._lagged_at_s is not None
        return [] if is_overloaded == was_overloaded else [Fault("overload", is_overloaded)]

    def _report(self, now_s: float) -> None:
        """Tells the user why the sensor is lost, that it is back, and now and then how much was damaged."""
        if self._timeline.is_lost:
            if (trouble := self._reader.trouble) and trouble != self._told_trouble:
                self._told_trouble = trouble
                log.warning("%s; still trying", trouble)
        elif self._told_trouble:
            self._told_trouble = ""
            log.warning("%s is sending", self.name)
        elif now_s >= self._report_at_s and self._damage_counts() != self._told_damage:
            self._told_damage, self._report_at_s = self._damage_counts(), now_s + _REPORT_EVERY_S
            log.warning("%s so far: %s", self.name, self.tally.damage())

    def _damage_counts(self) -> tuple[float, ...]:
        # Stray bytes alone are no news: a sketch may print remarks all the time.
        return self.tally.lost_frames, self.tally.missed_s, self.tally.skipped_s
