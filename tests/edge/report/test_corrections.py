import numpy as np
import pandas as pd
import pytest
import wfdb

import edge
from edge.cli.main import main
from firmware_sim.scenario import Episode
from tests.edge.report.scripted import eventful, report, words_of
from tests.running import write_patient


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    return write_patient(tmp_path_factory.mktemp("r") / "r", [Episode("sinus", 60, 60)])


@pytest.fixture(scope="module")
def own(record):
    return edge.analyze(record)


@pytest.fixture(scope="module")
def eventful_analysis(tmp_path_factory):
    rhythms = [("pvc", 30), ("vf", 20), ("sinus", 20), ("asystole", 12), ("sinus", 20), ("vt", 15), ("af", 40)]
    record = write_patient(tmp_path_factory.mktemp("e") / "e", [Episode(*each) for each in rhythms])
    return record, edge.analyze(record)


@pytest.mark.parametrize(("write", "name"), [("write_beats", "e.csv"), ("write_annotations", "e.vigil")])
def test_a_file_with_no_edit_changes_no_figure(eventful_analysis, tmp_path, write, name):
    record, own = eventful_analysis
    again = edge.analyze(record, labels=getattr(own, write)(tmp_path / name))
    assert "0 relabelled, 0 added and 0 removed" in again.warnings[0]
    for table in ("beats", "summary", "hrv", "hours", "pauses", "runs", "alarms"):
        assert getattr(again, table).equals(getattr(own, table)), table


def test_annotations_have_the_standard_rhythm_marks(eventful_analysis, tmp_path):
    eventful_analysis[1].write_annotations(tmp_path / "e.vigil")
    marks = wfdb.rdann(str(tmp_path / "e"), "vigil")
    changes = [
        (at / 250, note or s)
        for at, s, note in zip(marks.sample, marks.symbol, marks.aux_note, strict=True)
        if s in "+[]"
    ]
    for at_s, wanted in {15: "(N", 45: "[", 62: "(N", 76: "(ASYS", 100: "(N", 113: "(VT", 155: "(AFIB"}.items():
        assert [note for t, note in changes if t < at_s][-1] == wanted, at_s
    assert [note for _, note in changes if note in "[]"] == ["[", "]"]


def test_the_tables_follow_the_users_beats(record, own):
    beats = own.beats.copy()
    beats.loc[10:12, "aami"] = "V"
    beats = pd.concat([beats.drop([30, 31]), pd.DataFrame({"time_s": [beats.time_s[50] + 0.5], "aami": "S"})])
    found = edge.analyze(record, labels=beats)
    assert "3 relabelled, 1 added and 2 removed" in found.warnings[0]
    assert found.runs[["aami", "beats"]].to_numpy().tolist() == [["V", 3]]
    assert found.pauses.duration_s.tolist() == [pytest.approx(3, abs=0.2)]
    assert found.hours.loc[0, ["beats", "v_beats", "s_beats"]].tolist() == [len(own.beats) - 1, 3, 1]
    assert found.hrv.nn_count == own.hrv.nn_count - 4 - 3 - 1
    assert found.summary.min_bpm == found.vitals.heart_rate_bpm.min() < 50 < own.summary.min_bpm
    assert found.vitals.pvc_per_min.iloc[-1] == 3


def test_the_report_follows_a_wfdb_file_and_says_so(record, own, tmp_path, caplog):
    symbols = np.resize(list("LLLA"), len(own.beats))
    wfdb.wrann("r", "fix", own.beats["sample"].to_numpy() + 3, symbols, write_dir=str(tmp_path))
    page, _ = report(record, tmp_path, "--labels", tmp_path / "r.fix")
    assert f"Supraventricular {len(symbols) // 4} " in words_of(page) and ">S</text>" in page
    assert all("follow the corrected labels in r.fix" in text for text in (words_of(page), caplog.text))


def test_a_data_folder_follows_its_edited_beats(tmp_path):
    report(data := eventful(tmp_path / "data", record=True), tmp_path, "--beats", beats := tmp_path / "b.csv")
    beats.write_text(beats.read_text().replace(",V,", ",S,"))
    page, _ = report(data, tmp_path, "--labels", beats)
    assert "Supraventricular 10 10.0 % Ventricular 0" in words_of(page) and ">V</text>" not in page


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t + 0.4, "lie on an R peak"),
        (lambda t: t * 0.93, "lie on an R peak"),
        (lambda t: t * 2, "the recording ends at 60.0 s"),
        (lambda t: t - 5, "before the start"),
        (lambda t: t[:30], "only part"),
        (lambda t: t[::8], "only part"),
        (lambda t: np.append(t, t[5]), "two beats at"),
    ],
)
def test_labels_that_do_not_fit_are_refused_with_the_reason(record, own, change, words):
    with pytest.raises(edge.InputError, match=words):
        edge.analyze(record, labels=pd.DataFrame({"time_s": change(own.beats.time_s.to_numpy()), "aami": "N"}))


@pytest.mark.parametrize(("option", "name"), [("--beats", "b.csv"), ("--csv", "e.csv"), ("--annotations", "r.vigil")])
def test_its_own_file_is_replaced_and_an_edited_one_never(record, tmp_path, capsys, option, name):
    file, page = tmp_path / name, tmp_path / "page.html"
    command = ["report", str(record), "-o", str(page), option, str(file)]
    assert main([*command, "--fs", "125"]) == main(command) == 0
    file.write_bytes(edited := file.read_bytes() + b"\0\0")
    page.unlink()
    assert main(command) == 2
    assert "was edited" in capsys.readouterr().err and file.read_bytes() == edited and not page.exists()


def test_the_labels_are_never_an_output(record, own, tmp_path):
    labels = own.write_beats(tmp_path / "b.csv")
    assert main(["report", str(record), "--labels", str(labels), "--beats", str(labels)]) == 2
    with pytest.raises(edge.InputError, match="could destroy"):
        edge.analyze(record, labels=labels).write_beats(labels)


def test_where_the_monitor_found_no_beat_the_users_stand(tmp_path):
    found = edge.analyze(np.zeros(5000), 250, labels=pd.DataFrame({"sample": range(100, 5000, 200), "aami": "N"}))
    assert found.summary[["beats", "pauses"]].tolist() == [25, 0]
    assert "25 added" in found.write_report(tmp_path / "page.html").read_text("utf-8")
    assert edge.analyze([0.0, 0.0], 250).write_report(tmp_path / "page.html").exists()
