"""A data folder in format version 1, which every later release must open. Never make it again.

It is a synthetic patient at 125 Hz (PVCs, VF at 40 s, sinus rhythm, asystole to the end), run with the broker away.
"""

import shutil
from pathlib import Path

import pytest
import wfdb

from edge.cli.main import main
from edge.sources.base import SourceOptions
from edge.sources.opening import open_source
from edge.store.reader import read_log, saved_records
from tests.broker import Mosquitto, wait_for
from tests.delivery import Bed

ALARMS = [("vf", "raised"), ("vf", "cleared"), ("asystole", "raised")]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "data")


def test_its_strips_open(folder):
    vf, asystole = saved_records(folder)
    assert (vf.alarm, vf.device, asystole.alarm) == ("vf", "bed1", "asystole")
    assert vf.alarm_t - vf.start_t == pytest.approx(30)
    source = open_source(str(vf.path), SourceOptions())
    mv = [value for reading in source for value in reading.mv]
    assert (source.fs, len(mv)) == (125, 7500)
    assert mv == pytest.approx(wfdb.rdrecord(vf.path).p_signal[:, 0].tolist())


def test_it_gives_a_report(folder, tmp_path):
    assert main(["report", str(folder), "-o", str(tmp_path / "page.html")]) == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    assert page.count('<figure id="episode-') == 2
    assert "PVC burden" in page and 'class="warning"' not in page


def test_a_monitor_sends_its_outbox_and_clears_its_open_alarm(folder, tmp_path):
    logged = [event for event in read_log(folder) if event["type"] == "alarm"]
    with Mosquitto(tmp_path) as broker, broker.subscriber() as heard, Bed(folder, broker.url):
        wait_for(lambda: heard.payloads("status")[-1:] == ["online"])
    *old, new = heard.payloads("alarm")
    assert old == logged and [(sent["name"], sent["state"]) for sent in old] == ALARMS
    assert (new["id"], new["state"]) == (old[-1]["id"], "cleared") and new["seq"] > old[-1]["seq"]
