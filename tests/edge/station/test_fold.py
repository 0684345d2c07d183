"""The real log, publisher, ward and archive, over a made-up network that drops, repeats and delays."""

import json
import random
from itertools import count
from types import SimpleNamespace

import pytest
from paho.mqtt.client import MQTTMessage

from edge.alarms.table import ALARMS
from edge.events import LETHAL_ALARMS
from edge.mqtt.link import Connected, Receipt
from edge.problems import Problems
from edge.sinks.mqtt import publisher
from edge.sinks.mqtt.device import Device
from edge.station.history import archive
from edge.station.ward import Ward
from edge.store import journal
from edge.store.reader import read_log

STEPS = 150
NAMES = ["vf", "vt", "asystole", "lead_off", "tachycardia"]


class Link:
    """In place of the device's connection. The broker takes every message at once."""

    has_tried, is_congested, socket, due_in_s, broker = None, False, None, 0, "broker"

    def __init__(self, world):
        self.world, self.is_up, self.notices, self._mids = world, False, [], count(1)

    def publish(self, topic, payload, *, qos, retain=False):
        self.world.publish(topic, payload, retain)
        self.notices += [Receipt(mid := next(self._mids), None)] * qos
        return mid

    def subscribe(self, topics, **options):
        pass

    def step(self):
        notices, self.notices = self.notices, []
        return notices


class World:
    def __init__(self, folder, seed, monkeypatch):
        self.folder, self.chance, self.now = folder, random.Random(seed), 0.0
        self.numbers, self.clock_us = count(1), 10**15
        self.retained, self.snapshots, self.in_flight, self.sent = {}, [{}], [], []
        self.is_broker_up = self.is_station_up = True
        self.loss = 0.25
        self.logs, self.acknowledged, self.on_screen = [], set(), set()
        monkeypatch.setattr(publisher, "Link", lambda *_: self.link)
        monkeypatch.setattr(
            journal, "time", SimpleNamespace(time_ns=lambda: 1000 * self.clock_us, monotonic=lambda: self.now)
        )
        self.device = None
        self.restart_device(is_log_lost=True)
        self.start_station()

    # The device

    def restart_device(self, is_log_lost=False, is_clock_lost=False):
        if self.device:
            self.device.journal.close()
            if self.link.is_up:
                self.publish("vigil/bed1/status", "offline", retain=True)
        if is_log_lost:
            self.logs.append(self.folder / f"data{len(self.logs)}")
        self.clock_us += -(10**12) if is_clock_lost else 10**9
        self.link, self.run, self.t = Link(self), f"run{next(self.numbers)}", 0.0
        present = SimpleNamespace(inherit=len, for_screens=dict, is_compiling=False, request=self.acknowledge_on_device)
        log = journal.Journal(self.logs[-1], "bed1", Problems(), 10**9)
        self.device = Device("bed1", log, present, publishes=True, keeps_ended=True)
        wakeup = SimpleNamespace(wake=None, wait=lambda *_, **__: None)
        self.publisher = publisher.Publisher(self.device, None, wakeup, Problems(), discovery=False)
        self.device.adopt_inherited()
        self.record(type="start")
        self.record(type="advice", advice="unknown")

    def record(self, **fields):
        self.device.record(fields | {"t": self.t, "run": self.run, "time": f"moment {next(self.numbers)}"})
        self.device.journal.save()

    def raise_alarm(self):
        name, alarm_id = self.chance.choice(NAMES), f"{self.run}-{next(self.numbers)}"
        self.record(type="alarm", id=alarm_id, name=name, priority=ALARMS[name].priority, state="raised")

    def change_alarm(self, state):
        done = {
            "cleared": lambda entry: entry["state"] == "cleared",
            "acknowledged": lambda entry: entry["acknowledged"],
        }
        if entries := [entry for entry in self.device.alarms.showing() if not done[state](entry)]:
            self.log_change(self.chance.choice(entries), state)

    def acknowledge_on_device(self, request):
        assert request.id in self.acknowledged
        self.log_change(request.to_dict(), "acknowledged")

    def log_change(self, entry, state):
        self.record(type="alarm", state=state, **{name: entry[name] for name in ("id", "name", "priority")})
        if state == "acknowledged":
            self.acknowledged.add(entry["id"])

    # The broker and the network

    def publish(self, topic, payload, retain):
        if retain:
            self.retained[topic] = payload
        self.sent.append((topic, payload))
        if self.is_station_up:
            self.send(topic, payload, retained=False)

    def send(self, topic, payload, retained):
        """`status` has no `seq`, so it is the one topic that must come as MQTT promises."""
        is_exposed = not topic.endswith("status")
        for _ in range(self.chance.choice([0, 2, 3]) if is_exposed and self.chance.random() < self.loss else 1):
            delay_s = self.chance.expovariate(0.1) if is_exposed and self.chance.random() < self.loss else 0
            self.in_flight.append((self.now + delay_s, topic, payload, retained))

    def command(self, topic, payload):
        if self.link.is_up and self.chance.random() >= self.loss:
            message = MQTTMessage(topic=topic.encode())
            message.payload = payload.encode()
            self.link.notices.append(message)

    def stop_broker(self):
        self.is_broker_up = self.link.is_up = False
        self.link.notices.clear()

    def start_broker(self):
        if not self.is_broker_up:
            self.is_broker_up, self.retained = True, dict(self.chance.choice(self.snapshots))
            self.subscribe()

    # The station

    def stop_station(self):
        if self.is_station_up:
            archive.save(self.folder / "history.db", self.ward.take_unsaved(with_trends=True))
            self.is_station_up = False

    def start_station(self):
        self.ward, self.is_station_up = Ward(lambda: self.now), True
        archive.load(self.folder / "history.db", self.ward)
        self.ward.publish = self.command
        self.subscribe()

    def subscribe(self):
        if self.is_station_up and self.is_broker_up:
            self.ward.start_afresh()
            for topic, payload in self.retained.items():
                self.send(topic, payload, retained=True)

    def acknowledge_at_station(self):
        if self.is_station_up and (calling := [alarm["id"] for alarm in self.screen() if not alarm["acknowledged"]]):
            self.acknowledged.add(alarm_id := self.chance.choice(calling))
            self.ward.acknowledge("bed1", [alarm_id], loss=False)

    def screen(self):
        return json.loads(bed.tile_json)["alarms"] if (bed := self.ward.beds.get("bed1")) else []

    def check_screen(self):
        lethal = {alarm["id"] for alarm in self.screen() if alarm["name"] in LETHAL_ALARMS}
        assert self.on_screen - lethal <= self.acknowledged, "a lethal alarm left the screen unacknowledged"
        assert {alarm["id"] for alarm in self.screen() if alarm["acknowledged"]} <= self.acknowledged
        self.on_screen = lethal

    # Time

    def pass_time(self, seconds):
        self.now, self.t = self.now + seconds, self.t + seconds
        self.device.t = self.t
        if self.is_broker_up and not self.link.is_up and self.chance.random() >= self.loss:
            self.link.is_up, self.link.notices = True, [Connected()]
        self.publisher.wait(0)
        self.publisher.send_outbox()
        self.publisher.send_live({"type": "vitals", "t": self.t, "run": self.run, "heart_rate": 70})
        due = sorted((message for message in self.in_flight if message[0] <= self.now), key=lambda message: message[0])
        self.in_flight = [message for message in self.in_flight if message[0] > self.now]
        if self.is_station_up:
            for _, topic, payload, retained in due:
                self.ward.take(topic, payload.encode(), retained=retained)
                self.check_screen()
            self.ward.tick(None if self.is_broker_up else "away")
            self.check_screen()

    def suffer(self):
        weights = {
            self.raise_alarm: 10,
            lambda: self.change_alarm("cleared"): 9,
            lambda: self.change_alarm("acknowledged"): 3,
            self.acknowledge_at_station: 4,
            lambda: self.snapshots.append(dict(self.retained)): 2,
            self.stop_broker: 2,
            self.start_broker: 6,
            self.stop_station: 1,
            lambda: self.is_station_up or self.start_station(): 5,
            self.restart_device: 1,
            lambda: self.restart_device(self.chance.random() < 0.6, self.chance.random() < 0.5): 1,
            lambda: self.pass_time(125): 1,
        }
        self.chance.choices(list(weights), list(weights.values()))[0]()
        self.pass_time(self.chance.random())

    def heal(self):
        self.loss = 0
        self.start_broker()
        if not self.is_station_up:
            self.start_station()
        while self.in_flight:
            self.pass_time(5)
        for seconds in [1, 1, 61, *[1] * 10]:
            self.pass_time(seconds)


def logged_rows(folder):
    rows = {}
    for event in (event for event in read_log(folder) if event["type"] == "alarm"):
        row = rows.setdefault(event["id"], dict.fromkeys(["raised", "cleared", "acknowledged", "ended"]))
        row[event["state"]] = event["time"]
        if event["state"] == "cleared":
            row["ended"] = event.get("reason", "seen")
    return rows


@pytest.fixture
def world(tmp_path, seed, monkeypatch):
    world = World(tmp_path, seed, monkeypatch)
    for _ in range(STEPS):
        world.suffer()
    world.heal()
    world.device.journal.close()
    return world


@pytest.mark.parametrize("seed", range(25))
def test_the_history_comes_to_equal_the_log_and_no_lethal_alarm_leaves_unacknowledged(world):
    history = {row["id"]: row for row in world.ward.beds["bed1"].alarms.history()}
    *lost_logs, log = map(logged_rows, world.logs)
    assert [alarm_id for alarm_id in history if alarm_id in log] == list(reversed(log))
    for alarm_id, logged in log.items():
        row = history.pop(alarm_id)
        raised, cleared, acknowledged = (row[f"{name}_at"] or {} for name in ("raised", "ended", "acknowledged"))
        assert (raised.get("time"), cleared.get("time"), row["ended"]) == tuple(
            logged[name] for name in ("raised", "cleared", "ended")
        )
        assert acknowledged.get("here") or acknowledged.get("time") == logged["acknowledged"]
    lost = {alarm_id: row for rows in lost_logs for alarm_id, row in rows.items()}
    assert all(row["ended"] in (lost[alarm_id]["ended"] or "unlisted", "unlisted") for alarm_id, row in history.items())

    screen = {alarm["id"]: alarm for alarm in world.screen()}
    for entry in world.device.alarms.showing():
        assert screen.pop(entry["id"])["acknowledged"] <= entry["acknowledged"]
    assert all(alarm["name"] in LETHAL_ALARMS and not alarm["acknowledged"] for alarm in screen.values())
    world.ward.acknowledge("bed1", list(screen), loss=False)
    assert {alarm["id"] for alarm in world.screen()} == {entry["id"] for entry in world.device.alarms.showing()}


@pytest.mark.parametrize("seed", range(3))
def test_neither_order_nor_repeats_change_what_a_bed_shows(world):
    def fold(messages):
        ward = Ward(lambda: 0.0)
        for topic, payload in [*messages, vitals]:
            ward.take(topic, payload.encode())
        return ward.beds["bed1"].alarms.showing, ward.beds["bed1"].alarms.history()

    vitals = next(message for message in reversed(world.sent) if message[0].endswith("vitals"))
    messages = [message for message in world.sent if message[0].endswith(("alarm", "active", "history"))]
    showing, history = fold(messages)
    assert showing and history
    assert fold(world.chance.sample(2 * messages, 2 * len(messages))) == (showing, history)
