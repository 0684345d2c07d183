"""A report on a data folder: of one patient, up to the present, and leaving no trace."""

import shutil
from pathlib import Path

from edge.cli.main import main
from edge.events import Vitals
from edge.store.tail import read_tail
from tests.broker import wait_for
from tests.delivery import Bed, alarm
from tests.edge.report.scripted import episode, logged, report, words_of

VERSION_1 = Path(__file__).parents[2] / "version_1"


def test_it_covers_the_latest_patient_and_lists_the_rest(tmp_path, capsys):
    data = shutil.copytree(VERSION_1 / "data", tmp_path / "data")
    logged(data, episode("vt", 10, 20), 40, run_id="first", patient="<b>Ann")
    with Bed(data, run_id="second", patient="Bo") as bed:
        bed.say(alarm("second-1", name="af"), alarm("vt-10", "acknowledged", name="vt"))

    def alarms(*options):
        page, rows = report(data, tmp_path, *options)
        assert "<b>Ann" not in page
        return words_of(page), [(row["alarm"], row["acknowledged"]) for row in rows]

    words, found = alarms()
    assert found == [("af", "no")] and "bed1, patient Bo" in words
    assert "<b>Ann 1 " in (others := words.partition("Other patients")[2]) and "unlabelled 1 " in others
    assert alarms("--patient", "<b>Ann")[1] == [("vt", "yes")]
    assert alarms("--patient", "unlabelled")[1] == [("vf", "no"), ("asystole", "no")]
    assert main(["report", str(data), "--patient", "Cy"]) == 2
    assert "give one of 'Bo', '<b>Ann', 'unlabelled'" in capsys.readouterr().err


def test_it_changes_nothing_in_the_folder_and_its_files_are_private(tmp_path):
    data = logged(tmp_path / "data", episode("vf", 10, 20), 40)
    before = {file: file.read_bytes() for file in data.rglob("*.*")}
    report(data, tmp_path, "--beats", tmp_path / "beats.csv")
    assert {file: file.read_bytes() for file in data.rglob("*.*")} == before
    assert [file.stat().st_mode & 0o777 for file in tmp_path.glob("*.*")] == [0o600] * 3


def test_it_reaches_the_last_second_of_a_running_monitor(tmp_path):
    with Bed(data := tmp_path / "data") as bed:
        for t in range(1, 51):
            bed.pass_time(1, Vitals(t, 60 if t < 45 else 170, "good", "regular"))
        wait_for(lambda: (read_tail(data) or {}).get("t") == 50)
        wait_for(lambda: "Logged 50 s" in words_of(report(data, tmp_path)[0]), 20)
        assert "60 to 170 bpm" in words_of(report(data, tmp_path)[0])
        tail = (data / "tail.json").read_bytes()
    assert not (data / "tail.json").exists()
    page = words_of(report(data, tmp_path)[0])
    (data / "tail.json").write_bytes(tail)  # as if the log took it in while the report was being made
    assert words_of(report(data, tmp_path)[0]).partition("Monitored")[2] == page.partition("Monitored")[2] != ""


def test_a_tail_of_version_1_opens_and_a_torn_one_is_passed_over(tmp_path):
    assert read_tail(VERSION_1)["heart_rate"] == [60, 61]
    (tmp_path / "tail.json").write_bytes((VERSION_1 / "tail.json").read_bytes().replace(b"60,61", b"60,99"))
    assert read_tail(tmp_path) is None
