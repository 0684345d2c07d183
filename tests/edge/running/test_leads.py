"""Two leads from a board's bytes to the events, the broker and the saved strip, and back."""

from subprocess import DEVNULL

import numpy as np

from edge.store.reader import saved_records
from firmware_sim.bench import capture
from firmware_sim.scenario import Artefact, Episode, Scenario
from tests.broker import Mosquitto, wait_for
from tests.running import Running, events_of, vigil

PATIENT = Scenario([Episode("sinus", 20, 72), Episode("vf", 12)], [Artefact("loose_lead", 8, lead=0)], leads=2)


def raised(events):
    return [event["name"] for event in events if event["type"] == "alarm" and event["state"] == "raised"]


def test_the_second_lead_carries_on_is_published_and_saved_and_replays_alike(tmp_path):
    (tmp_path / "board").write_bytes(capture(PATIENT, "olimex"))
    (tmp_path / "vigil.toml").write_text('channel = ["A0", 1]\nfs = 250\ngain = 204.8\n')
    with Mosquitto(tmp_path) as broker, broker.subscriber() as heard:
        options = ["--config", tmp_path / "vigil.toml", "--data", tmp_path / "data", "--mqtt", broker.url]
        done = vigil("run", tmp_path / "board", "--fast", "--json", *options)
        wait_for(lambda: heard.payloads("status")[-1:] == ["offline"])
    events = events_of(done.stdout)
    assert events[0]["leads"] == ["A0", "A1"] and raised(events) == ["lead_degraded", "vf"]
    vitals = events_of(done.stdout, "vitals")[17]
    assert abs(vitals["heart_rate"] - 72) <= 2
    assert vitals["leads"] == [{"name": "A0", "quality": "lead_off"}, {"name": "A1", "quality": "good"}]
    assert [gain["lead"] for gain in heard.payloads("active")[-1]["gains"]] == [0, 1]

    [strip] = saved_records(tmp_path / "data")
    assert raised(events_of(vigil("run", strip.path, "--fast", "--json").stdout)) == ["lead_degraded", "vf"]


def test_each_wave_carries_both_leads(tmp_path):
    """In real time: waves are never kept for later, and a fast replay may end before the broker has answered."""
    (tmp_path / "board").write_bytes(capture(PATIENT, "olimex"))
    with Mosquitto(tmp_path) as broker, broker.subscriber() as heard:
        options = [
            "--channel",
            "A0",
            "--channel",
            "1",
            "--fs",
            "250",
            "--data",
            tmp_path / "data",
            "--mqtt",
            broker.url,
        ]
        with Running("run", tmp_path / "board", *options, stdout=DEVNULL):
            waves = wait_for(lambda: len(heard.payloads("wave")) >= 3 and heard.payloads("wave"))
    assert all(wave["leads"] == ["A0", "A1"] and np.shape(wave["more_uv"]) == (1, len(wave["uv"])) for wave in waves)
