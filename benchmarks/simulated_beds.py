"""Many beds from one process. Each plays back what the real monitor published for a synthetic patient.

Running a Monitor for each bed would measure this machine's cores, and not the station.
"""

import selectors
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import count
from typing import Any, cast

from edge import Limits, Monitor
from edge.alarms.shown import ShownAlarms
from edge.mqtt.broker import Broker
from edge.mqtt.topics import OFFLINE, ONLINE, read_command, topic
from edge.sinks.base import Run
from edge.sinks.mqtt.delivery import DeliverySink
from edge.store.messages import Message, to_json, utc_text
from firmware_sim.scenario import Scenario

FS = 250
_STEP = 25
_RUN = "5f1c09a2b7d3"
_LIMITS = asdict(Limits())
_RETAINED = ("status", "advice", "active")

Messages = list[Message]


class _Recorder:
    """Stands where the thread that publishes would."""

    takes_live = True

    def __init__(self) -> None:
        self.recording: Messages = []

    def post(self, logged: list[Message], live: list[Message]) -> None:
        self.recording += [message for message in logged if message["type"] in ("alarm", "advice")] + live


def record_messages(scenario: Scenario) -> Messages:
    monitor, recorder, mv = Monitor(FS, id_prefix=f"{_RUN}-"), _Recorder(), scenario.render(FS).mv
    sink = DeliverySink(cast(Any, recorder))
    sink.begin(Run(_RUN, cast(Any, None), monitor, fast=False))
    for first in range(0, len(mv), _STEP):
        sink.take(None, monitor.push(mv[first : first + _STEP]))
    return recorder.recording


class SimulatedBed:
    """Joins its recording at `start_s`, on a connection of its own."""

    def __init__(self, broker: Broker, device: str, recording: Messages, start_s: float) -> None:
        self.device = device
        self.messages: Counter[str] = Counter()
        self.wire_bytes: Counter[str] = Counter()
        self.client = broker.client(device)
        self.client.will_set(topic(device, "status"), OFFLINE, qos=1, retain=True)
        self.client.on_message = lambda _client, _userdata, message: self._obey(message.payload)
        self.client.connect(broker.host, broker.port, keepalive=0)
        self.client.subscribe(topic(device, "command"), qos=1)
        self._board = ShownAlarms()
        self._log: Messages = []
        self._seqs = count(time.time_ns() // 1000)
        self._start_s = start_s
        self._coming = [message for message in reversed(recording) if message["t"] >= start_s]
        for message in recording:
            if message["t"] < start_s and message["type"] in ("alarm", "advice"):
                self.say(message)
        self._publish("status", ONLINE)

    def play_until(self, elapsed_s: float) -> None:
        while self._coming and self._coming[-1]["t"] <= self._start_s + elapsed_s:
            self.say(self._coming.pop())

    def say(self, message: Message) -> None:
        message = message | {"device": self.device, "time": utc_text(), "seq": next(self._seqs), "run": _RUN}
        self._publish(message["type"], to_json(message))
        if message["type"] == "alarm":
            self._board.apply(message)
            self._log.append(message)
            self.say(
                {"type": "active", "t": message["t"], "alarms": self._board.showing(), "twins": [], "limits": _LIMITS}
            )

    def _obey(self, command: bytes) -> None:
        match read_command(command):
            case "alarms_since", int(since):
                events = [event for event in self._log if event["seq"] > since]
                page = {"since": since, "until": events[-1]["seq"] if events else since, "events": events}
                showing = [entry["id"] for entry in self._board.showing()]
                self.say({"type": "history", "t": self._start_s, "of": "alarm", **page, "showing": showing})
        for entry in self._board.showing():
            if read_command(command) == ("acknowledge", entry["id"]):
                self.say(entry | {"type": "alarm", "state": "acknowledged"})

    def _publish(self, kind: str, payload: str) -> None:
        name, qos = topic(self.device, kind), int(kind in (*_RETAINED, "alarm"))
        self.client.publish(name, payload, qos, retain=kind in _RETAINED)
        size = 2 + len(name) + 2 * qos + len(payload.encode())
        self.messages[kind] += 1
        self.wire_bytes[kind] += size + (2 if size < 128 else 3)  # the PUBLISH packet, without TCP and IP


def play(beds: Sequence[SimulatedBed], seconds: float) -> Iterator[float]:
    """Plays in real time, yielding the time so far about every 10 ms."""
    with selectors.DefaultSelector() as selector:
        for bed in beds:
            selector.register(cast(Any, bed.client.socket()), selectors.EVENT_READ, bed.client)
        started_at = time.monotonic()
        while (elapsed_s := time.monotonic() - started_at) < seconds:
            for bed in beds:
                bed.play_until(elapsed_s)
            yield elapsed_s
            for key, _ in selector.select(0):
                key.data.loop_read()
            time.sleep(0.01)
