import os
import shutil
import time

import pytest
from distributed import LocalCluster

import edge
from edge.cli.main import main
from edge.cohort import table as command
from edge.cohort.job import job_for
from edge.cohort.workers import Workers
from edge.running.settings import Settings
from edge.running.stopping import Stop, Stopped
from firmware_sim.scenario import Episode
from tests.edge.report.scripted import rows_of
from tests.running import write_patient


@pytest.fixture(autouse=True)
def cohort(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, bpm in (("a", 60), ("b", 90)):
        write_patient(tmp_path / name, [Episode("sinus", 20, bpm)])
    (tmp_path / "rr.txt").write_text("800\n820\n" * 20)


@pytest.fixture
def measured(monkeypatch):
    """The sources that were read, in order."""
    sources, measure = [], command.measure
    monkeypatch.setattr(command, "measure", lambda job, **more: sources.append(job.source) or measure(job, **more))
    return sources


def table(*arguments, status=0, where=("--jobs", "1")):
    assert main(["table", *arguments, "-o", "t.csv", *where]) == status
    return rows_of(command.Path("t.csv"))


def test_each_source_has_its_row_in_order_and_a_failure_stops_none(caplog):
    b, absent, rr, a = table("b", "absent", "rr.txt", "a.hea", status=1)
    assert [row["source"] for row in (b, absent, rr, a)] == ["b", "absent", "rr.txt", "a.hea"]
    assert "check the path" in absent["error"] and absent["error"] in caplog.text and not absent["beats"]
    assert (rr["kind"], rr["rmssd_ms"], rr["mean_nn_ms"], rr["beats"], rr["lf_hf"]) == ("rr", "20", "810", "", "")
    found = edge.analyze("b")
    wanted = {**found.summary, **found.hrv, **found.vitals[["qrs_ms", "qt_ms", "qtc_ms", "pr_ms", "st_mv"]].median()}
    assert {name: float(b[name] or "nan") for name in wanted} == pytest.approx(wanted, rel=1e-6, nan_ok=True)


def test_a_rerun_does_only_what_is_new_changed_or_failed(tmp_path, measured):
    first = table("a", "b", "c", status=1)
    write_patient(tmp_path / "c", [Episode("sinus", 10)])
    os.utime("b.dat", (1, 1))
    measured.clear()
    assert table("rr.txt", "c", "b", "a")[3] == first[0] and measured == ["rr.txt", "c", "b"]
    assert table("a", "--fs", "200")[0]["duration_s"] == "25"


def test_a_stop_keeps_what_is_done(monkeypatch, measured):
    measure = command.measure

    def stop_at_b(job, **more):
        if job.source == "b":
            raise Stopped
        return measure(job, **more)

    with monkeypatch.context() as patch:
        patch.setattr(command, "measure", stop_at_b)
        assert [row["error"][:12] for row in table("a", "b", status=130)] == ["", "not analysed"]
    assert all(row["beats"] for row in table("a", "b")) and measured == ["a", "b"]


def test_an_edit_is_kept_or_else_the_table_is_refused(tmp_path, capsys):
    table("a")
    file = tmp_path / "t.csv"
    file.write_bytes(file.read_bytes().replace(b",ecg,", b",mine,"))
    assert [row["kind"] for row in table("a", "rr.txt")] == ["mine", "rr"]
    assert [row["kind"] for row in table("rr.txt", status=2)] == ["mine", "rr"]
    file.write_text("my,notes\n1,2\n")
    assert table("a", status=2) == [{"my": "1", "notes": "2"}] and "was edited" in capsys.readouterr().err


def test_labels_are_followed_where_a_source_has_them():
    edge.analyze("a").beats.assign(aami="V").to_csv("a.labels.csv")
    a, b = table("a.hea", "b", "--labels", "labels.csv")
    assert (a["labels"], a["v_beats"], b["labels"], b["v_beats"]) == ("a.labels.csv", a["beats"], "", "0")
    assert main(["table", "a", "b", "--labels", "lables.csv", "-o", "u.csv"]) == 2


def test_bare_numbers_are_intervals_only_on_the_users_word_and_names_stay_text():
    names = [shutil.copy("rr.txt", name) for name in ("=1+1", "118e06", "007")]
    assert all("--rr" in row["error"] for row in table(*names, status=1))
    assert [(row["source"], row["rmssd_ms"]) for row in table(*names, "--rr")] == [(f"'{n}", "20") for n in names]


@pytest.mark.parametrize(
    "options",
    [
        ["-o", "rr.txt"],
        ["-o", "t.xlsx"],
        ["-o", "no/t.csv"],
        ["-o", "t.csv", "--jobs", "0"],
        ["-o", "t.csv", "--model", "no"],
    ],
)
def test_bad_usage_gets_one_line_and_no_table(capsys, options):
    assert main(["table", "a", "rr.txt", *options]) == 2
    assert capsys.readouterr().err.count("\n") == 1 and not os.access("t.csv", os.F_OK)


def die_at_a(job):
    return os._exit(9) if job.source == "a" else time.sleep(0.1) or os.getpid()


def test_workers_last_from_job_to_job_and_one_that_dies_fails_one_job():
    settings = Settings(source=tuple("abcdefg"))
    jobs = enumerate(job_for(source, settings) for source in settings.source)
    outcomes = dict(Workers(settings, Stop(), 2).map(die_at_a, jobs, 7))
    assert "died" in outcomes.pop(0).error and not any(each.error for each in outcomes.values())
    assert len(outcomes) == 6 and len({each.value for each in outcomes.values()} - {os.getpid()}) in (1, 2)


def test_a_dask_cluster_gives_the_same_table(tmp_path, capsys):
    local = table("a", "absent", "b", "rr.txt", status=1)
    (tmp_path / "t.csv").unlink()
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(
        n_workers=1, threads_per_worker=2, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as cluster:
        remote = table("a", "absent", "b", "rr.txt", status=1, where=("--scheduler", cluster.scheduler_address))
        assert cluster.scheduler.n_tasks == 4
    assert "check the path" in remote.pop(1)["error"] and remote == [local[0], *local[2:]]
