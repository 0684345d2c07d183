"""bleak itself, against a simulated BlueZ on a private bus. It keeps its bus for life, so it runs apart."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from firmware_sim.bench import serve
from firmware_sim.links.ble import BleLink
from firmware_sim.links.bluez import Bluez
from firmware_sim.scenario import Episode, Scenario
from tests.broker import program, wait_for
from tests.running import Running

SINUS = Scenario([Episode("sinus", 600, bpm=72)])
FAST = Scenario([Episode("sinus", 600, bpm=120)])
CHECK = """
import sys
from edge.doctor import ports
from edge.sources.base import SourceOptions
from edge.sources.live.transports import ble
ports.LISTEN_S, ble.SCAN_S = 0, 1
for name in sys.argv[1:]:
    result = next(ports.check_sensor(name, SourceOptions()))
    print(result.status, result.text, flush=True)
"""


def on_bus(bluez):
    return {"env": os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": bluez.address}, "stdout": subprocess.PIPE}


def doctor(bluez, *names):
    command = [sys.executable, "-c", CHECK, *names]
    return subprocess.run(command, text=True, timeout=120, check=True, **on_bus(bluez)).stdout.splitlines()


def until(events, condition):
    seen = []
    for event in events:
        seen.append(event)
        if condition(event):
            return seen
        assert event["t"] < 120
    raise AssertionError("the monitor has ended")


def is_lost(state):
    return lambda event: (event.get("name"), event.get("state")) == ("sensor_lost", state)


def walk_away(folder):
    with (
        closing(Bluez()) as bluez,
        serve(SINUS, None, BleLink("ble:AAAA", bluez), fs=128.4) as ours,
        Running("run", "ble:", "--json", "--data", folder, **on_bus(bluez)) as monitor,
    ):
        events = map(json.loads, monitor.stdout)
        seen = until(events, lambda event: event.get("heart_rate"))
        with serve(FAST, None, BleLink("ble:BBBB", bluez)) as other:
            ours.unplug()
            left_t = until(events, is_lost("raised"))[-1]["t"]
            until(events, lambda event: event["t"] > left_t + 4)  # longer than a search
            ours.plug()
            until(events, is_lost("cleared"))
            bluez.call(ours.link.strap.stop_measuring)
            wait_for(lambda: ours.link.strap.is_measuring)
            monitor.terminate()
            status = monitor.wait(60)
            return seen, other.received, status, ours.link.strap.is_measuring, ours.link.strap.is_connected


def several():
    with (
        closing(Bluez()) as bluez,
        serve(SINUS, None, BleLink("ble:AAAA", bluez)),
        serve(SINUS, None, BleLink("ble:BBBB", bluez)) as left_connected,
    ):
        bluez.call(left_connected.link.strap.advertise)
        bluez.call(left_connected.link.strap.answer, "Connect", [])
        return doctor(bluez, "ble:", "ble:bbbb", "ble:CCCC")


def no_ecg_and_no_bluetooth():
    with closing(Bluez()) as bluez:
        bluez.call(bluez.add("Polar Sense 1234", has_ecg=False).set_range, True)
        lines = doctor(bluez, "ble:", "ble:1234")
        bluez.power(False)
        lines += doctor(bluez, "ble:")
    return lines + doctor(bluez, "ble:")


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    """At the true pace, so all at once."""
    program("dbus-daemon")
    with ThreadPoolExecutor() as pool:
        started = {one: pool.submit(one) for one in (several, no_ecg_and_no_bluetooth)}
        yield started | {walk_away: pool.submit(walk_away, tmp_path_factory.mktemp("data"))}


def test_a_lone_strap_needs_no_name_and_gives_its_own_rate(trials):
    seen = trials[walk_away].result()[0]
    assert (seen[0]["type"], seen[0]["fs"]) == ("start", 128.4)
    assert seen[-1]["heart_rate"] == pytest.approx(72, abs=5)
    assert not [event for event in seen if event["type"] == "alarm" and event["name"] != "overload"]


def test_it_is_found_again_and_no_other_is_touched_and_it_is_stopped_at_the_end(trials):
    assert trials[walk_away].result()[1:] == (b"", 0, False, False)


def test_several_are_listed_and_one_can_be_named_even_if_a_crash_left_it_connected(trials):
    unnamed, named, absent = trials[several].result()
    assert unnamed.startswith("FAIL several") and "H10 AAAA" in unnamed and "H10 BBBB" in unnamed
    assert named.startswith("ok ble:bbbb: Polar H10 BBBB")
    assert absent.startswith("FAIL no strap named") and "H10 AAAA" in absent


def test_a_sensor_with_no_ecg_and_bluetooth_that_is_off_are_each_named(trials):
    unnamed, named, off, no_service = trials[no_ecg_and_no_bluetooth].result()
    assert all("Polar Sense 1234" in line and "has no ECG" in line for line in (unnamed, named))
    assert (off, "Bluetooth is off, as its service" in no_service) == ("FAIL Bluetooth is off: turn it on", True)
