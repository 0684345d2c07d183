"""The Polar H10's measurement service: its commands, and its packets, which bear the strap's own time."""

from collections import deque

from edge.sources.base import Gap, SourceOptions
from edge.sources.boards.decoder import Piece, Sample, Sensor
from edge.sources.boards.tally import Tally
from edge.sources.scale import Scale

NAME = "Polar H10"
SERVICE, CONTROL, DATA = (f"fb005c8{digit}-02e7-f387-1cad-8acd2d8df0c8" for digit in "012")
START = bytes.fromhex("02 00 00 01 82 00 01 01 0e 00")  # the ECG, at 130 Hz and 14 bits
STOP, STOPPED = b"\x03\x00", b"\x01\x00"
RUNNING_CODES = (0, 6)  # started, and running already
NO_ECG_CODES = (2, 3)
NOMINAL_HZ = 130.0

_HEAD_BYTES = 10
_RATE_SPREAD = 0.03  # straps run at 128 to 131 Hz
_WORTH_FOLLOWING = 0.003
_PACKETS_TO_MEASURE = 32
_LATE_S = 2.0  # by which a loss may exceed the silence that we saw, since packets queue


def start_code(message: bytes) -> int | None:
    """The error code, if this is the control point's answer to `START`."""
    return message[3] if len(message) > 3 and message[:3] == b"\xf0" + START[:2] else None


class PolarH10(Sensor):
    protocol = "polar"
    states_rate = True
    usual_hz: float = NOMINAL_HZ

    def __init__(self, name: str, options: SourceOptions, tally: Tally) -> None:
        super().__init__(name, options, tally)
        self._choose_inputs(["ECG"])
        self.scales = [Scale(1000, origin="header").with_gain(options.gain)]
        self._steps: deque[tuple[int, float]] = deque(maxlen=_PACKETS_TO_MEASURE)  # samples, and their seconds
        self._has_begun = False
        self.restart()

    def restart(self) -> None:
        """For a new connection, which the old one's times say nothing about."""
        self._last: tuple[int, float] | None = None  # by the strap's clock in ns, and by ours
        self._first: list[Piece] = []

    def take(self, packet: bytes, at_s: float) -> tuple[list[Piece], bool]:
        """The samples, behind any gap; and whether the strap's times tie them to those before."""
        body = packet[_HEAD_BYTES:]
        if not body or len(body) % 3 or packet[0] or packet[_HEAD_BYTES - 1]:
            self.tally.junk_bytes += len(packet)
            return [], False
        stamp_ns = int.from_bytes(packet[1:9], "little")
        if self._last and stamp_ns == self._last[0]:  # sent twice
            return [], False
        counts = [int.from_bytes(body[at : at + 3], "little", signed=True) for at in range(0, len(body), 3)]
        before, self._last = self._last, (stamp_ns, at_s)
        lost = before and self._lost(len(counts), (stamp_ns - before[0]) / 1e9, at_s - before[1])
        self.tally.frames += len(counts)
        self.tally.lost_frames += lost or 0
        pieces = [Gap(lost)] if lost else list[Piece]()
        pieces += self._pieces((Sample(0, count) for count in counts), self.scales)
        if not self._has_begun and before is None:  # the second packet shows the rate, which the Monitor must know
            self._first = pieces
            return [], False
        pieces, self._first, self._has_begun = self._first + pieces, [], True
        return pieces, lost is not None

    def _lost(self, count: int, step_s: float, silence_s: float) -> int | None:
        """None where the strap's clock has stepped, back or forth."""
        own_s = count / self.usual_hz
        if abs(step_s * NOMINAL_HZ / count - 1) <= _RATE_SPREAD:
            self._steps.append((count, step_s))
            hz = sum(samples for samples, _ in self._steps) / sum(seconds for _, seconds in self._steps)
            if not self._has_begun or abs(hz / self.usual_hz - 1) > _WORTH_FOLLOWING:
                self.usual_hz = round(hz, 1)
            return 0
        # Only whole packets are lost.
        return round((step_s - own_s) * self.usual_hz) if 1.5 * own_s < step_s < silence_s + own_s + _LATE_S else None
