"""All beds. Messages come in here, and acknowledgements go out."""

import logging
import math
import time
from collections.abc import Callable

from edge.errors import InputError
from edge.mqtt.topics import acknowledge_command, check_device, split_topic, topic
from edge.station.bed import COMPLAINT_S, Bed
from edge.station.payloads import BadPayloadError

log = logging.getLogger(__name__)

MAX_BEDS = 500
RESEND_S = 2.0
STATE_KINDS = ("status", "advice", "active", "alarm")
LIVE_KINDS = ("vitals", "wave", "finding")
CONNECTING = "connecting to the broker"


class Ward:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.beds: dict[str, Bed] = {}
        self.broker_problem: str | None = CONNECTING
        self.clock = clock
        self.publish: Callable[[str, str], None] = lambda topic, payload: None
        self.listeners: set[Callable[[], None]] = set()  # called on news that must not wait
        self._notice = "", -math.inf
        self._resend_at = 0.0

    @property
    def notice(self) -> str | None:
        """Why some device has no tile."""
        text, until = self._notice
        return text if self.clock() < until else None

    def take(self, name: str, payload: bytes, *, retained: bool = False) -> None:
        device, kind = split_topic(name) or ("", "")
        if kind not in STATE_KINDS and (retained or kind not in LIVE_KINDS):  # a retained trace is an old one
            return
        now, known = self.clock(), self.beds.get(device)
        if not payload:  # someone has cleared a retained topic
            if known and kind == "status" and known.contact != "live" and not known.needs_attention:
                del self.beds[device]
            return
        try:
            bed = known or Bed(check_device(device), now)
            bed.take(kind, payload, now)
        except InputError as error:
            self._give_notice(f"A device is not shown: {error}.")
            return
        except BadPayloadError as error:
            if known:
                known.complain(f"A message on '{kind}' could not be read: {error}.", now)
            else:
                self._give_notice(f"A message on {name} could not be read: {error}.")
            return
        if not known and not self._admit(bed):
            return
        if kind in STATE_KINDS:
            self._announce(bed)
        elif not known:
            self._refresh(bed)

    def acknowledge(self, device: str, alarm_ids: list[str], *, loss: bool) -> None:
        if (bed := self.beds.get(device)) is None:
            return
        for alarm_id in alarm_ids:
            bed.alarms.acknowledge(alarm_id)
        if loss:
            bed.acknowledge_loss()
        self._send_pending(bed)
        self._announce(bed)

    def start_afresh(self) -> None:
        for bed in self.beds.values():
            bed.start_afresh(self.clock())

    def tick(self, broker_problem: str | None) -> None:
        """Call several times a second: silence sends no message."""
        self.broker_problem = broker_problem
        for bed in self.beds.values():
            self._refresh(bed)
        if self.clock() >= self._resend_at:
            self._resend_at = self.clock() + RESEND_S
            for bed in self.beds.values():
                self._send_pending(bed)

    def _refresh(self, bed: Bed) -> None:
        bed.refresh(self.clock(), has_broker=self.broker_problem is None)

    def _announce(self, bed: Bed) -> None:
        self._refresh(bed)
        for listener in self.listeners:
            listener()

    def _send_pending(self, bed: Bed) -> None:
        # A device that is away misses a command, so we repeat it until the device answers.
        if bed.contact not in ("offline", "no_broker"):
            for alarm_id in bed.alarms.pending:
                self.publish(topic(bed.device, "command"), acknowledge_command(alarm_id))

    def _admit(self, bed: Bed) -> bool:
        if len(self.beds) >= MAX_BEDS:
            self._give_notice(f"There are more than {MAX_BEDS} beds, so some are not shown: split them among brokers.")
            gone = (old for old in self.beds.values() if old.contact in ("offline", "silent"))
            if (spare := next((old for old in gone if not old.needs_attention), None)) is None:
                return False
            del self.beds[spare.device]
        self.beds[bed.device] = bed
        return True

    def _give_notice(self, text: str) -> None:
        if self.notice is None:
            log.warning("%s", text)
        self._notice = text, self.clock() + COMPLAINT_S
