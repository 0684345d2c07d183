"""Files in version 1 of each stored format, which every later release must open. Never make them again.

The data folder is a synthetic patient at 125 Hz (PVCs, VF at 40 s, sinus rhythm, asystole to the end), run with the
broker away. The settings and the scenario use every key that version 1 has.
"""

import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import wfdb

from edge.annotations.labels import read_labels
from edge.cli.main import main
from edge.cohort.table_file import TableFile
from edge.running.settings import Settings
from edge.running.settings_file import read_settings
from edge.sources.base import SourceOptions
from edge.sources.opening import open_source
from edge.store.reader import read_log, saved_records
from firmware_sim.scenario_file import load_scenario
from tests.broker import Mosquitto, wait_for
from tests.delivery import Bed

pytestmark = pytest.mark.quick

FILES = Path(__file__).with_name("version_1")
WORKBENCH = FILES.with_name("version_1_workbench")  # of 20 s of simulated beats, with the fifth relabelled
ALARMS = [("vf", "raised"), ("vf", "cleared"), ("asystole", "raised")]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FILES / "data", tmp_path / "data")


def test_the_strips_open(folder):
    vf, asystole = saved_records(folder)
    assert (vf.alarm, vf.device, asystole.alarm) == ("vf", "bed1", "asystole")
    assert vf.alarm_t - vf.start_t == pytest.approx(30)
    source = open_source(str(vf.path), SourceOptions())
    mv = [value for reading in source for value in reading.mv]
    assert (source.fs, len(mv)) == (125, 7500)
    assert mv == pytest.approx(wfdb.rdrecord(vf.path).p_signal[:, 0].tolist())


def test_a_recording_of_two_leads_opens():
    """It has the same version: the leads were added where a reader of one lead passes them by."""
    [record] = saved_records(FILES.with_name("version_1_leads"), "recordings")
    source = open_source(str(record.path), SourceOptions())
    assert source.leads == record.leads == ("A0", "A1") and source.rails_mv == [pytest.approx((-2, 2), abs=0.01)] * 2
    mv = np.concatenate([reading.mv for reading in source])
    assert mv.shape == (500, 2) and mv == pytest.approx(wfdb.rdrecord(record.path).p_signal)


def test_the_folder_gives_a_report(folder, tmp_path):
    assert main(["report", str(folder), "-o", str(tmp_path / "page.html")]) == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    assert page.count('<figure id="episode-') == 2
    assert "PVC burden" in page and 'class="warning"' not in page


def test_a_monitor_sends_the_outbox_and_clears_its_open_alarm(folder, tmp_path):
    logged = [event for event in read_log(folder) if event["type"] == "alarm"]
    with Mosquitto(tmp_path) as broker, broker.subscriber() as heard, Bed(folder, broker.url):
        wait_for(lambda: heard.payloads("status")[-1:] == ["online"])
    *old, new = heard.payloads("alarm")
    assert old == logged and [(sent["name"], sent["state"]) for sent in old] == ALARMS
    assert (new["id"], new["state"]) == (old[-1]["id"], "cleared") and new["seq"] > old[-1]["seq"]


def test_the_settings_are_read():
    settings = Settings(**read_settings(FILES / "settings.toml"))
    assert (settings.device, settings.fs, settings.max_disk_mb) == ("bed1", 250, 500)
    assert (settings.data, settings.model) == (FILES / "data", (str(FILES / "beats.tflite"),))
    assert (settings.limits.asystole_s, settings.limits.vt_beats) == (3, 6)


def test_the_scenario_plays():
    rendering = load_scenario(FILES / "scenario.toml").render(250)
    assert (rendering.mv.size, rendering.lead_off.sum()) == (2500, 500)


@pytest.mark.parametrize("name", ["beats.csv", "saved.labels.csv"])
def test_corrected_beats_are_read(name):
    times_s, symbols = read_labels(str(WORKBENCH / name)).of_recording(250).beats()
    assert "".join(symbols) == "NNNNV" + 13 * "N" + "??" and times_s[:3] == pytest.approx([0.4, 1.402, 2.404])


def test_a_cohorts_table_keeps_the_rows_that_are_done(tmp_path):
    path = Path(shutil.copy(WORKBENCH / "table.csv", tmp_path))
    done = path.read_bytes().splitlines()[:3]
    with closing(TableFile(path)) as table:
        table.expect(0, "a", "v1-1abea73f2d6cc354")
        table.expect(1, "rr.txt", "v1-17a5ebd1b2370721")
        table.load()
        assert table.undone() == 0
        table.save()
    assert path.read_bytes().splitlines() == done
