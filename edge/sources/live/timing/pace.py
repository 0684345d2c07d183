"""Which rate a live board's samples are played at, and whether that is the rate at which they come."""

import logging

from edge.dsp import MAX_RATE_HZ, MIN_RATE_HZ
from edge.sources.base import Fault, Reading, length
from edge.sources.boards.decoder import Piece, Sensor
from edge.sources.calibration import unsupported_rate
from edge.sources.live.backlog import Arrival
from edge.sources.live.timing.rate_meter import MIN_SPAN_S, RateMeter
from edge.sources.live.timing.retimer import Retimer

log = logging.getLogger(__name__)

TOLERANCE = 0.05
BLIND_FS = 500.0  # for a Monitor that must start before its board has
_RECOVERED = 0.045
_WORTH_FOLLOWING = 0.02
_MAX_OVERCLOCK = 2.5  # beyond this, a board's frames no longer fit its wire: it is a replay, sped up
_GROSSLY_SLOW = 0.8  # played at the stated rate, a normal pulse would near VT's: so the measured one is used
_CHECK_EVERY_S = 0.5
_CHECKS_TO_AGREE = 3
_NO_FAULT = Fault("sample_rate", False)


def is_supported(hz: float) -> bool:
    return (1 - TOLERANCE) * MIN_RATE_HZ <= hz <= (1 + TOLERANCE) * MAX_RATE_HZ


class Pace:
    """A stated rate is checked, and kept to unless that is dangerous. Without one, the measured rate is followed."""

    def __init__(self, name: str, stated_hz: float | None) -> None:
        self.hz = stated_hz  # the board's, once known
        self.measured_hz: float | None = None
        self._fault = _NO_FAULT
        self._fs = stated_hz
        self._name = name
        self._stated_hz = stated_hz
        self._meter = RateMeter()
        self._retimer = Retimer()
        self._check_at_s = 0.0
        self._dissents = 0

    @property
    def is_wrong(self) -> bool:
        return self._fault.active

    @property
    def packet_s(self) -> float:
        return self._meter.packet_s

    def fix_fs(self, usual_hz: float | None = None) -> float:
        """The Monitor's rate. The first call settles it for good."""
        self._fs = self._fs or float(min(max(self.hz or usual_hz or BLIND_FS, MIN_RATE_HZ), MAX_RATE_HZ))
        return self._fs

    def observe(self, arrival: Arrival) -> list[Reading]:
        sensor = arrival.sensor
        if arrival.marks:  # they come at another pace
            self.restart()
        else:
            self._meter.add(arrival.at_s, length(arrival.pieces))
        if sensor.states_rate and not self._stated_hz:
            self.hz = sensor.usual_hz
        if self.hz:
            sensor.note_rate(self.hz)
        # A gross error must be caught before the first advice, and shows in half the time.
        least_s = MIN_SPAN_S / 2 if self._stated_hz and not self.measured_hz else MIN_SPAN_S
        if arrival.at_s < self._check_at_s or not (measured_hz := self._meter.hz(least_s)):
            return []
        self.measured_hz, self._check_at_s = measured_hz, arrival.at_s + _CHECK_EVERY_S
        if self.hz is None:
            self._adopt(self._believed(measured_hz, sensor), sensor)
        return self._check(measured_hz, sensor)

    def assume(self, sensor: Sensor) -> None:
        """The frames stopped before they could be timed."""
        self.hz = sensor.usual_hz or self.hz

    def restart(self) -> None:
        self._meter.restart()
        self._dissents = 0

    def retime(self, pieces: list[Piece]) -> list[Reading]:
        assert self.hz
        return [self._retimer.convert(piece, self.hz / self.fix_fs()) for piece in pieces]

    def _believed(self, measured_hz: float, sensor: Sensor) -> float:
        """The rate to play at."""
        usual_hz = sensor.usual_hz
        if self._stated_hz:
            if measured_hz >= (_GROSSLY_SLOW - self._meter.doubt) * self._stated_hz:
                return self._stated_hz
        elif usual_hz and (sensor.states_rate or measured_hz > _MAX_OVERCLOCK * usual_hz):
            return usual_hz
        if usual_hz and abs(measured_hz / usual_hz - 1) < _WORTH_FOLLOWING + self._meter.doubt:
            return usual_hz
        return max(round(measured_hz), 1)

    def _adopt(self, hz: float, sensor: Sensor) -> None:
        is_news = self.hz is None or abs(hz / self.hz - 1) > TOLERANCE
        if is_news and not self._stated_hz and hz != sensor.usual_hz and is_supported(hz):
            log.warning("%s: measured %g samples a second", self._name, hz)
        self.hz = hz

    def _check(self, measured_hz: float, sensor: Sensor) -> list[Reading]:
        assert self.hz
        believed_hz = self._believed(measured_hz, sensor)
        expected_hz = self._stated_hz or believed_hz
        is_off = abs(measured_hz / expected_hz - 1) > (_RECOVERED if self.is_wrong else TOLERANCE + self._meter.doubt)
        fault = _NO_FAULT
        if is_off or not is_supported(believed_hz):
            fault = Fault("sample_rate", True, inflates_rates=measured_hz < (1 - _RECOVERED) * believed_hz)
        has_moved = abs(believed_hz / self.hz - 1) > _WORTH_FOLLOWING
        self._dissents = self._dissents + 1 if has_moved or fault != self._fault else 0
        is_urgent = believed_hz < _GROSSLY_SLOW * self.hz and self._meter.span_s < MIN_SPAN_S
        if self._dissents < _CHECKS_TO_AGREE and not is_urgent:
            return []
        self._dissents = 0
        if has_moved:
            self._adopt(believed_hz, sensor)
        if fault == self._fault:
            return []
        self._fault = fault
        if is_off:
            text = f"{self._name} sends {measured_hz:.0f} samples a second, not {expected_hz:g}"
            log.warning("%s: playing them as %g Hz; check --fs and the board's clock", text, believed_hz)
        elif fault.active:
            log.warning("%s", out_of_range(self._name, measured_hz))
        return [fault]


def out_of_range(name: str, hz: float) -> str:
    return unsupported_rate(round(hz), name) + ("" if hz < MIN_RATE_HZ else ", so change the sketch")
