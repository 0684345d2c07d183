"""Starts the demo's parts, follows the alerts that come back from the broker, and clears everything away."""

import json
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue

from paho.mqtt.client import MQTTMessage

from edge.errors import VigilError
from edge.mqtt.broker import Broker
from edge.mqtt.topics import topic
from firmware_sim.bench import serve
from firmware_sim.demo.broker import embedded_broker
from firmware_sim.demo.child import Child
from firmware_sim.demo.desk import LOOPBACK, free_port, open_browser, say
from firmware_sim.demo.story import Story
from firmware_sim.rhythms import check_range
from firmware_sim.scenario import Scenario
from firmware_sim.scenario_file import load_scenario

DEVICE = "demo"
PATIENT = Path(__file__).with_name("patient.toml")
CYCLE_S = 14  # of compressions, in place of two minutes
PROTOCOL = "cyton"  # it states its gain, and the patient waits for its start command, so a slow start misses nothing
_START_S = 600  # the first start compiles the signal path, which can take minutes on a slow or busy machine
_SILENCE_S = 20
_LATE_S = 15  # of signal past the scenario's end, after which an alert is not coming


def run_demo(*, loop: bool, station_port: int | None, browser: bool, speed: float) -> None:
    """Raises `VigilError` if a part fails or an expected alert never comes."""
    check_range("--speed", speed, 0.1, 20)
    scenario = load_scenario(str(PATIENT))
    station_port = free_port(station_port)
    say("Vigil demo: a simulated cardiac arrest and rescue. Vigil is not a medical device. Ctrl-C stops it.\n")
    with ExitStack() as parts:
        folder = Path(parts.enter_context(tempfile.TemporaryDirectory(prefix="vigil-demo-")))
        broker = Broker(LOOPBACK, parts.enter_context(embedded_broker()))
        messages = parts.enter_context(_subscription(broker))
        patient = scenario if loop else _lingering(scenario)
        link = parts.enter_context(serve(patient, PROTOCOL, f"tcp://{LOOPBACK}:0", speed=speed, loop=loop)).link.name
        shared = ["--mqtt", str(broker), "--data", str(folder / "data")]
        station = parts.enter_context(Child("station", *shared, "--port", str(station_port)))
        options = [*shared, "--protocol", PROTOCOL, "--device", DEVICE, "--aed", "--aed-cycle-s", str(CYCLE_S)]
        monitor = parts.enter_context(Child("run", link, "--json", *options))
        _await_station(station, station_port)
        address = f"http://{LOOPBACK}:{station_port}/"
        say(f"  Sensor   {link}\n  Broker   {broker}\n  Station  {address}\n")
        if browser:
            open_browser(address)
        say(f"Alerts are shown as they come back from the broker. Two minutes of compressions take {CYCLE_S} s here.\n")
        _follow(messages, [monitor, station], scenario, loop)
    say("\nThe monitor raised its alarms, advised a shock, paced the compressions, and found that the heart recovered.")
    say("Use 'vigil demo --loop' to keep the station open.")


def _follow(messages: SimpleQueue[MQTTMessage], children: list[Child], scenario: Scenario, loop: bool) -> None:
    story = Story(scenario, loop)
    t, deadline = 0.0, time.monotonic() + _START_S
    while loop or story.missing or t < scenario.duration_s:
        for child in children:
            child.check()
        if story.missing and t > scenario.duration_s + _LATE_S:
            raise VigilError(f"the demo failed: these alerts never came: {', '.join(story.missing)}")
        try:
            message = messages.get(timeout=0.2)
        except Empty:
            if time.monotonic() > deadline:
                raise VigilError("the demo failed: nothing comes from the monitor; try 'vigil doctor'") from None
            continue
        # The broker's address is printed for people to try their own clients on, so a message may be anything.
        with suppress(ValueError, LookupError, TypeError):
            event = json.loads(message.payload)
            t = max(t, event["t"])
            for line in (*story.patient_lines(t), *story.alert_lines(message.topic, event)):
                say(line)
            if t > 0:
                deadline = time.monotonic() + _SILENCE_S


def _lingering(scenario: Scenario) -> Scenario:
    """The patient stays connected past the end, so that the demo does not close on a lost sensor."""
    *earlier, last = scenario.episodes
    return replace(scenario, episodes=[*earlier, replace(last, duration_s=last.duration_s + 3600)])


@contextmanager
def _subscription(broker: Broker) -> Iterator[SimpleQueue[MQTTMessage]]:
    messages: SimpleQueue[MQTTMessage] = SimpleQueue()
    topics = [(topic(DEVICE, kind), qos) for kind, qos in (("alarm", 1), ("advice", 1), ("prompt", 0), ("vitals", 0))]
    client = broker.client("vigil-demo-viewer")
    client.on_connect = lambda *_: client.subscribe(topics)  # type: ignore[assignment]
    client.on_message = lambda _client, _userdata, message: messages.put(message)
    client.connect(broker.host, broker.port)
    client.loop_start()
    try:
        yield messages
    finally:
        client.disconnect()
        with suppress(AttributeError):  # paho forgets its thread if that ends at this very moment
            client.loop_stop()


def _await_station(station: Child, port: int) -> None:
    deadline = time.monotonic() + _START_S
    while time.monotonic() < deadline:
        station.check()
        with suppress(OSError), socket.create_connection((LOOPBACK, port), timeout=1):
            return
        time.sleep(0.1)
    raise VigilError("the demo failed: the station did not start")
