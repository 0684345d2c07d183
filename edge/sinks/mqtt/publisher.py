"""What a device says to the broker, and in which order.

After each connection: the outbox, the current advice, `active`, and only then `online`. So no screen takes the
history of an outage for the present.
"""

import json
import logging
import time

from paho.mqtt.client import MQTTMessage

from edge.alarms.shown import acknowledgement
from edge.mqtt.broker import Broker
from edge.mqtt.link import Connected, Link, Lost, Receipt
from edge.mqtt.topics import OFFLINE, ONLINE, read_command, topic
from edge.problems import Problems
from edge.sinks.mqtt import home_assistant
from edge.sinks.mqtt.device import Device
from edge.sinks.mqtt.duplicates import DuplicateIds
from edge.sinks.mqtt.history import history_page
from edge.sinks.mqtt.wakeup import Wakeup
from edge.store.clock import time_fields
from edge.store.database import Row
from edge.store.messages import Message, to_json

log = logging.getLogger(__name__)

MAX_INCOMING_BYTES = 1 << 16
WINDOW = 10  # rows of the outbox on their way at once; with our other messages, under the 20 that brokers allow


class Publisher:
    def __init__(
        self,
        device: Device,
        broker: Broker,
        wakeup: Wakeup,
        problems: Problems,
        *,
        discovery: bool,
    ) -> None:
        self._device = device
        self._wakeup = wakeup
        self._link = Link(broker, {"MaximumPacketSize": MAX_INCOMING_BYTES}, wakeup.wake, self._topic("status"))
        self.has_tried = self._link.has_tried
        self._problems = problems
        self._discovery = discovery
        self._duplicates = DuplicateIds(device.name, problems)
        self._has_ignored_command = False
        self.delivered_at = 0.0  # when a row last left the outbox
        self._reset()

    def _reset(self) -> None:
        """What this connection has been told so far: nothing."""
        self._rows_in_flight: dict[int, Row] = {}
        self._topics_in_flight: dict[int, str] = {}
        self._is_online = False
        self._has_said_offline = False
        self._retained_advice_seq: int | None = None
        self._sent_active: Message | None = None
        self._farewell_mid: int | None = None
        self._has_signed_off = False
        self._device.has_news = True

    @property
    def is_connected(self) -> bool:
        return self._link.is_up

    def send_outbox(self) -> None:
        if not self._link.is_up or self._farewell_mid is not None:
            return
        if self._device.has_news:
            room = WINDOW - len(self._rows_in_flight)
            rows = self._device.journal.waiting(room + 1, skip={row.seq for row in self._rows_in_flight.values()})
            for row in rows[:room]:
                self._send_row(row)
            self._device.has_news = len(rows) > room
        if self._device.has_news:
            return
        if self._device.advice:
            self._send_present(self._device.advice)
        elif self._device.present.is_compiling or self._sent_active:
            self._say_offline()
            self._send_active()

    def send_live(self, message: Message) -> None:
        if self._link.is_up and self._is_online and not self._link.is_congested:
            self._link.publish(self._topic(message["type"]), to_json(self._device.stamped(message)), qos=0)

    def wait(self, timeout_s: float) -> None:
        """Sleep until another thread wakes this one or the broker says something, and keep the connection going."""
        link = self._link
        self._wakeup.wait(min(timeout_s, link.due_in_s), link.socket, writing=link.is_congested)
        for notice in link.step():
            if isinstance(notice, Receipt):
                if not self._take_receipt(notice):
                    self._link.hang_up()
                    return
            elif isinstance(notice, Connected):
                self._problems.resolve("broker", f"connected to {link.broker}")
                self._greet()
            elif isinstance(notice, Lost):
                self._problems.report("broker", f"{notice.problem}: still trying, and alarms are kept")
            elif isinstance(notice, MQTTMessage):
                self._hear(notice)

    def sign_off(self) -> bool:
        """Say `offline` once all is delivered. True when there is nothing more to wait for."""
        if not self._link.is_up:
            return not self._device.journal.waiting(1)
        if self._farewell_mid is None and not self._rows_in_flight and not self._device.has_news:
            self._farewell_mid = self._retain(self._topic("status"), OFFLINE)
        return self._has_signed_off

    def restart(self) -> None:
        self._link.hang_up()

    def close(self) -> None:
        if not self._link.has_tried.is_set():
            log.warning("no broker at %s (it had not answered when the run ended)", self._link.broker)
        self._link.close(with_will=not self._has_signed_off)

    def _topic(self, kind: str) -> str:
        return topic(self._device.name, kind)

    def _retain(self, name: str, payload: str) -> int:
        mid = self._link.publish(name, payload, qos=1, retain=True)
        self._topics_in_flight[mid] = name
        return mid

    def _greet(self) -> None:
        self._reset()
        self._duplicates.forget()
        if not self._link.is_up:
            return
        # We keep no session, so QoS 1 would add nothing; and a cluster that has lost a node may stall on it, or refuse.
        self._link.subscribe([self._topic("command")], qos=0, retain_as_published=True)
        self._link.subscribe([self._topic("status"), self._topic("active")], qos=0)
        if self._discovery:
            self._retain(*home_assistant.discovery(self._device.name))

    def _send_row(self, row: Row) -> None:
        payload, retain = row.payload, row.type == "advice"
        is_current = self._device.advice is not None and self._device.advice["seq"] == row.seq
        if retain and not is_current and not self._is_online:
            self._say_offline()
            payload, retain = payload.removesuffix("}") + ',"late":true}', False
        if retain:
            self._retained_advice_seq = row.seq
        if row.type == "alarm":
            self._sent_active = None
        self._rows_in_flight[self._link.publish(self._topic(row.type), payload, qos=1, retain=retain)] = row

    def _send_present(self, advice: Message) -> None:
        if self._retained_advice_seq != advice["seq"]:
            self._retain(self._topic("advice"), to_json(advice))
            self._retained_advice_seq = advice["seq"]
        self._send_active()
        if not self._is_online:
            self._retain(self._topic("status"), ONLINE)
            self._is_online = True

    def _say_offline(self) -> None:
        if not self._has_said_offline:  # a broker that restarted still holds `online`, and never sent our will
            self._retain(self._topic("status"), OFFLINE)
            self._has_said_offline = True

    def _send_active(self) -> None:
        self._device.alarms.remind(self._device.t)
        active = {
            "alarms": self._device.alarms.showing(),
            **self._duplicates.fields(),
            "problems": self._problems.present,
            **self._device.present.for_screens(),
        }
        if active != self._sent_active:
            message = {"type": "active", "t": self._device.t, **active, **time_fields(), "run": self._device.run}
            self._retain(self._topic("active"), to_json(self._device.stamped(message)))
            self._sent_active = active

    def _take_receipt(self, receipt: Receipt) -> bool:
        """False if an alarm was refused. It then stays in the outbox, and the bed shows as offline."""
        row = self._rows_in_flight.pop(receipt.mid, None)
        name = self._topic(row.type) if row else self._topics_in_flight.pop(receipt.mid, "")
        if receipt.refusal:
            cure = "allow it in the broker's access rules"
            self._problems.report(name, f"{self._link.broker} refuses messages on {name} ({receipt.refusal}): {cure}")
            if row and row.type == "alarm":
                return False
        else:
            self._problems.resolve(name, f"{self._link.broker} accepts messages on {name} again")
        if row:
            self._device.journal.mark_delivered(row.seq)
            self.delivered_at = time.monotonic()
        self._has_signed_off |= receipt.mid == self._farewell_mid
        return True

    def _hear(self, message: MQTTMessage) -> None:
        if message.topic == self._topic("command"):
            self._obey(message)
        elif message.retain:
            return
        elif message.topic == self._topic("active"):
            try:
                self._duplicates.hear(json.loads(message.payload))
            except (ValueError, RecursionError):
                return
        elif message.payload == OFFLINE.encode() and self._is_online:
            # A duplicate left, or the will of an earlier connection came late: all that is retained may be theirs.
            self._duplicates.forget()
            self._is_online, self._retained_advice_seq, self._sent_active = False, None, None

    def _obey(self, command: MQTTMessage) -> None:
        present = self._device.present
        match None if command.retain else read_command(bytes(command.payload)):
            case "acknowledge", str(alarm_id) if entry := self._device.alarms.unacknowledged(alarm_id):
                present.request(acknowledgement(entry))
            case "new_patient", str(label):
                present.new_patient(label)
            case "training_shock", _:
                present.give_shock()
            case "strip", str(alarm_id) if strip := present.strips.message(alarm_id):
                self.send_live(strip | {"t": self._device.t})
            case "alarms_since", int(seq):
                self.send_live(history_page(self._device, "alarm", seq))
            case "trend_since", int(seq):
                self.send_live(history_page(self._device, "trend", seq))
            case None if not self._has_ignored_command:
                log.warning("ignored a retained, malformed or oversized command on %s", command.topic)
                self._has_ignored_command = True
