"""Runs belong to a patient."""

import json
import os
import subprocess
import time
from collections import deque
from itertools import cycle

import numpy as np
import pytest

from edge import Limits, Monitor
from edge.cli.main import main
from edge.events import Alarm
from edge.problems import Problems
from edge.running.loop import Loop
from edge.running.stopping import Stop
from edge.sinks.base import NewPatient, Run, Sink
from edge.sinks.present import Present
from edge.sources.base import Fault, Gap, Source
from edge.store.journal import Journal
from edge.store.reader import read_log, saved_records
from firmware_sim.scenario import Episode
from tests.broker import Mosquitto, wait_for
from tests.running import Running, write_patient
from tests.signals import FS, story


def patients_of(folder):
    runs = {}
    for event in read_log(folder):
        if event.get("reason") != "monitor_restarted":  # a later run says that, of an earlier one
            runs.setdefault(event["run"], set()).add(event.get("patient"))
    return [patient for (patient,) in runs.values()]


def test_a_restart_goes_on_with_the_same_patient(tmp_path, capsys):
    record, data = write_patient(tmp_path / "r", [Episode("sinus", 3)]), tmp_path / "data"
    for option in ([], ["--patient", " Ann  B "], [], ["--patient", "Bo"], ["--patient", "Bo"]):
        assert main(["run", str(record), "--fast", "--data", str(data), *option]) == 0
    assert patients_of(data) == [None, "Ann B", "Ann B", "Bo", "Bo"]
    assert main(["run", str(record), "--patient", "a\0b"]) == 2
    assert "cannot label a patient" in capsys.readouterr().err


def test_a_log_that_cannot_be_read_is_not_taken_to_be_of_the_same_patient(tmp_path, monkeypatch):
    Journal(tmp_path, "bed1", Problems(), 10**6).close()

    def forbidden(path):
        raise PermissionError

    monkeypatch.setattr("edge.store.journal.Database", forbidden)
    assert Journal(tmp_path, "bed1", Problems(), 10**6).choose_patient(None) is not None


def test_new_patient_keeps_the_alarm_and_outlasts_a_restart_with_the_old_option(tmp_path):
    record, data = write_patient(tmp_path / "r", [Episode("sinus", 3)]), tmp_path / "data"
    options = "--data", data, "--device", "bed1", "--patient", "Ann"
    parts = ("".join(f"{mv:.4f}\n" for mv in part).encode() for part in np.split(story(("vf", 60)), 30))
    texts = cycle(parts)  # one short part, played over and over, would be as regular as compressions
    with Mosquitto(tmp_path) as broker, broker.subscriber() as heard:
        source = "-", "--fs", FS, "--gain", 1, "--fast"
        with Running("run", *source, "--mqtt", broker.url, *options, stdin=subprocess.PIPE, bufsize=0) as monitor:

            def active_when(holds):
                def is_so():
                    monitor.stdin.write(next(texts))
                    time.sleep(0.2)
                    return any(map(holds, heard.payloads("active")))

                wait_for(is_so)
                return next(filter(holds, heard.payloads("active")))

            before = active_when(lambda active: any(alarm["name"] == "vf" for alarm in active["alarms"]))
            for _ in range(2):
                heard.publish("vigil/bed1/command", json.dumps({"new_patient": "Bo"}))
            after = active_when(lambda active: active["run"] != before["run"])
            monitor.stdin.close()
            assert monitor.wait(120) == 0
    assert (before["patient"], after["patient"]) == ("Ann", "Bo")
    assert {alarm["id"] for alarm in before["alarms"]} <= {a["id"] for a in after["alarms"] if not a["acknowledged"]}
    assert saved_records(data)[0].patient == "Ann"
    assert main(["run", str(record), "--fast", *map(str, options)]) == 0
    assert patients_of(data) == ["Ann", "Bo", "Bo"]


def test_a_sensor_that_is_lost_stays_lost_for_the_new_patient():
    requests, said = deque(), []

    class Unplugged(Source):
        name, fs = "board", 250

        def __iter__(self):
            yield from (Fault("sensor_lost", True), Gap(1000))
            requests.append(NewPatient("Bo"))
            yield from (Gap(250), Gap(1000))

    class Listener(Sink):
        def take(self, reading, events):
            said.extend((self.run.patient, getattr(event, "name", event.type)) for event in events)

    def renew(label):
        return Run(str(label), source, Monitor(250), True, label), None

    source = Unplugged()
    Loop(renew(None)[0], [Listener()], requests, Stop(), Problems(), None, renew=renew).play()
    expected = [(patient, name) for patient in (None, "Bo") for name in ("start", "sensor_lost", "end")]
    assert [each for each in said if each in expected] == expected


@pytest.mark.parametrize(("name", "is_obeyed"), [("vf", True), ("tachycardia", False)])
def test_an_alarm_that_would_be_dropped_must_be_acknowledged_first(name, is_obeyed):
    present = Present(Limits(), (requests := []).append)
    present.begin(Run("run", None, Monitor(250), fast=False))
    present.take(None, [Alarm(0.0, "a-1", name, "high", "raised")])
    present.new_patient("Bo")
    assert requests == [NewPatient("Bo")] * is_obeyed
    present.take(None, [Alarm(0.0, "a-1", name, "high", "acknowledged")])
    present.new_patient("Cy")
    assert requests[-1] == NewPatient("Cy")


def test_a_first_start_says_everywhere_that_nobody_is_watched(tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    record = write_patient(tmp_path / "r", [Episode("sinus", 3)])
    with Mosquitto(tmp_path) as broker, broker.subscriber() as heard:
        with Running("run", record, "--mqtt", broker.url, env=cold, stderr=subprocess.PIPE, text=True) as monitor:
            wait_for(lambda: heard.payloads("active"))
            monitor.terminate()
            assert "the patient is not being watched" in monitor.communicate(timeout=120)[1]
        active = heard.payloads("active")[0]
        assert active["compiling"] and "not being watched" in active["problems"][0]
        assert set(heard.payloads("status")) == {"offline"}
