"""All beds. Messages come in here, and commands go out."""

import logging
import math
import time
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

from edge.errors import InputError
from edge.mqtt.topics import HISTORY_VERBS, Verb, check_device, command, split_topic, topic
from edge.station.bed import COMPLAINT_S, Bed, Entry
from edge.station.payloads import BadPayloadError, bed_label
from edge.store.patients import checked_label, new_label

log = logging.getLogger(__name__)

MAX_BEDS = 500
RESEND_S = 2.0
QUESTIONS_A_TICK = 5  # so that the answers of a whole ward, after an outage, hold up no alarm
STATE_KINDS = ("status", "advice", "active", "alarm")
LIVE_KINDS = ("vitals", "wave", "finding", "strip", "history")
CONNECTING = "connecting to the broker"
WHOLE_BED = ""
_UNREACHABLE = ("offline", "no_broker")

Changes = dict[tuple[str, str], Any]  # by device and name; None deletes


class Ward:
    """`is_bedside` says that the monitor itself serves the page, for its one bed."""

    def __init__(self, clock: Callable[[], float] = time.monotonic, *, is_bedside: bool = False) -> None:
        self.is_bedside = is_bedside
        self.beds: dict[str, Bed] = {}
        self.broker_problem: str | None = CONNECTING
        self.clock = clock
        self.publish: Callable[[str, str], None] = lambda topic, payload: None
        self.listeners: set[Callable[[], None]] = set()  # called on news that must not wait
        self._notice = "", -math.inf
        self._resend_at = 0.0
        self._dropped: Changes = {}

    @property
    def notice(self) -> str | None:
        """A fault that belongs to no tile."""
        text, until = self._notice
        return text if self.clock() < until else None

    def roster(self) -> dict[str, Entry]:
        return {device: bed.entry for device, bed in self.beds.items()}

    def expect(self, roster: Mapping[str, Entry]) -> None:
        """Each of these beds shows as lost unless it is heard from."""
        for device, entry in roster.items():
            if self._admit(bed := Bed(device, self.clock(), entry._replace(label=bed_label(entry.label)))):
                self._refresh(bed)

    def restore(self, stored: Mapping[str, Mapping[str, Any]]) -> None:
        """What `take_unsaved` gave, by device. If it raises, no bed has changed."""
        roster = self.roster()
        beds = [Bed(check_device(device), self.clock(), roster.get(device)) for device in stored]
        for bed in beds:
            bed.alarms.restore(stored[bed.device], self.clock())
            bed.trend.restore(stored[bed.device], time.time())
            self._refresh(bed)
        for bed in beds:
            self._admit(bed)

    def take_unsaved(self, *, with_trends: bool) -> Changes:
        changes, self._dropped = self._dropped, {}
        for device, bed in self.beds.items():
            news = bed.alarms.take_unsaved() | (bed.trend.take_unsaved() if with_trends else {})
            changes |= {(device, name): value for name, value in news.items()}
        return changes

    def take(self, name: str, payload: bytes, *, retained: bool = False) -> None:
        device, kind = split_topic(name) or ("", "")
        if kind not in STATE_KINDS and (retained or kind not in LIVE_KINDS):  # a retained trace is an old one
            return
        now, known = self.clock(), self.beds.get(device)
        if known and retained and known.prefix == topic(device, "") != name.removesuffix(kind):
            return  # left on the broker under another spelling of its id
        if not payload:  # someone has cleared a retained topic
            if known and kind == "status" and known.contact != "live" and not known.needs_attention:
                self._drop(device)
            return
        try:
            bed = known or Bed(check_device(device), now)
            bed.take(kind, payload, now)
        except InputError as error:
            self.give_notice(f"A device is not shown: {error}.")
            return
        except BadPayloadError as error:
            if known:
                known.complain(f"A message on '{kind}' could not be read: {error}.", now)
            else:
                self.give_notice(f"A message on {name} could not be read: {error}.")
            return
        if not known and not self._admit(bed):
            return
        if kind in STATE_KINDS:
            bed.prefix = name.removesuffix(kind)
            self._announce(bed)
        elif not known or kind == "history":
            self._refresh(bed)

    def acknowledge(self, device: str, alarm_ids: list[str], *, loss: bool) -> None:
        if (bed := self.beds.get(device)) is None:
            return
        for alarm_id in alarm_ids:
            bed.alarms.acknowledge(alarm_id, self.clock())
        if loss:
            bed.acknowledge_loss()
        self._send_pending(bed)
        self._announce(bed)

    def set_label(self, device: str, text: str) -> None:
        """A label that is another bed's, or its id, is refused."""
        label, others = bed_label(text), (bed for bed in self.beds.values() if bed.device != device)
        taken = {_plain(name) for bed in others if not bed.is_removed for name in (bed.device, bed.entry.label) if name}
        if _plain(label) in taken:
            self.give_notice(f"Another bed is already called {label}.")
        elif bed := self.beds.get(device):
            bed.entry = bed.entry._replace(label=label)
            self._announce(bed)

    def start_patient(self, device: str, text: str) -> None:
        """Asked once, and never later: by then the bed may hold someone else."""
        if (bed := self.beds.get(device)) and bed.contact == "live":
            try:
                self._command(bed, "new_patient", checked_label(text) if text.strip() else new_label())
            except InputError as error:
                self.give_notice(f"{error}.")

    def give_shock(self, device: str) -> None:
        """The training button. It is sent once, and never later."""
        if (bed := self.beds.get(device)) and bed.contact == "live":
            self._command(bed, "training_shock", "")

    def set_standby(self, device: str, standby: bool) -> None:
        if bed := self.beds.get(device):
            bed.set_standby(standby, self.clock())
            self._announce(bed)
            self._send_pending(bed)

    def remove(self, device: str) -> None:
        if (bed := self.beds.get(device)) and not self.is_bedside:
            bed.remove()
            self._announce(bed)

    def ask_for_strip(self, bed: Bed, alarm_id: str) -> None:
        self._command(bed, "strip", alarm_id)

    def ask_for_history(self, bed: Bed, kind: str) -> bool:
        """Whether it was time to ask."""
        if bed.contact in _UNREACHABLE or (since := bed.cursors[kind].question(self.clock())) is None:
            return False
        self._command(bed, HISTORY_VERBS[kind], since)
        return True

    def start_afresh(self) -> None:
        for bed in self.beds.values():
            bed.start_afresh(self.clock())

    def tick(self, broker_problem: str | None) -> None:
        """Call several times a second: silence sends no message."""
        self.broker_problem = broker_problem
        for bed in self.beds.values():
            self._refresh(bed)
        questions = 0
        for bed in sorted(self.beds.values(), key=lambda bed: (not bed.alarms.showing, bed.cursors["alarm"].due_at)):
            if questions < QUESTIONS_A_TICK:
                questions += self.ask_for_history(bed, "alarm")
        if self.clock() >= self._resend_at:
            self._resend_at = self.clock() + RESEND_S
            for bed in self.beds.values():
                self._send_pending(bed)

    def give_notice(self, text: str) -> None:
        if self.notice is None:
            log.warning("%s", text)
        self._notice = text, self.clock() + COMPLAINT_S

    def _refresh(self, bed: Bed) -> None:
        bed.refresh(self.clock(), has_broker=self.broker_problem is None)

    def _announce(self, bed: Bed) -> None:
        self._refresh(bed)
        for listener in self.listeners:
            listener()

    def _send_pending(self, bed: Bed) -> None:
        # A device that is away misses a command, so we repeat it until the device answers.
        if bed.contact not in _UNREACHABLE:
            for alarm_id in bed.alarms.pending:
                self._command(bed, "acknowledge", alarm_id)

    def _command(self, bed: Bed, verb: Verb, subject: str | int) -> None:
        self.publish(f"{bed.prefix or topic(bed.device, '')}command", command(verb, subject))

    def _drop(self, device: str) -> None:
        del self.beds[device]
        self._dropped[device, WHOLE_BED] = None

    def _admit(self, bed: Bed) -> bool:
        if len(self.beds) >= MAX_BEDS and bed.device not in self.beds:
            if (spare := next((old for old in self.beds.values() if old.is_removed), None)) is None:
                self.give_notice(f"There are more than {MAX_BEDS} beds, so some are not shown: split the ward.")
                spare = next((old for old in self.beds.values() if old.is_gone), None)
            if spare is None:
                return False
            self._drop(spare.device)
        self.beds[bed.device] = bed
        return True


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name).lower()
