import numpy as np
import pytest
import wfdb

from edge.cli.main import main
from edge.events import Beat
from firmware_sim.heart import synthesize
from trainer.datasets.records import Marks
from trainer.scoring.replay import Options
from trainer.tasks.qrs import score as beats
from trainer.tasks.qrs.standstill import standstill_table


def write_record(folder, name, ecg):
    folder.mkdir(exist_ok=True)
    wfdb.wrsamp(name, ecg.fs, ["mV"], ["II"], ecg.mv[:, None], fmt=["16"], write_dir=str(folder))


def row(output, title):
    return next(line for line in output.splitlines() if line.startswith(f"| {title}")).strip("| ").split(" | ")[1:]


def test_the_start_flutter_and_marks_that_are_not_beats_are_left_out():
    at_s, symbols = np.array([10.0, 301, 302, 303, 304, 305, 306, 307, 310]), list("NN~[N]VN[")
    marks = Marks(at_s, symbols, np.zeros(9, dtype=int), [""] * 9)
    tally = beats.tally_beats("x", marks, [Beat(at + 0.4, at) for at in (20, 301.01, 302, 304.5, 307, 320)])
    assert (tally.found, tally.missed, tally.extra) == (2, 1, 1)
    assert tally.errors_s == pytest.approx([0.01, 0])


def test_evaluate_beats_prints_its_table_and_writes_annotations(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(beats, "LEARNING_S", 5)
    ecg = synthesize("sinus", 20, bpm=60, seed=1)
    write_record(tmp_path / "mitdb", "100", ecg)
    samples = np.round(ecg.beats_s[ecg.beats_s < 19.5] * ecg.fs).astype(int)
    marked = np.delete(samples, 10)
    wfdb.wrann("100", "atr", marked, ["N"] * marked.size, fs=ecg.fs, write_dir=str(tmp_path / "mitdb"))
    assert main(["evaluate", "beats", "--data", str(tmp_path), "--annotations", str(tmp_path / "out")]) == 0
    assert row(capsys.readouterr().out, "MIT-BIH DS2")[:4] == ["1", str((marked >= 5 * ecg.fs).sum()), "0", "1"]
    assert wfdb.rdann(str(tmp_path / "out" / "mitdb" / "100"), "vigil").sample == pytest.approx(samples, abs=1)

    assert main(["evaluate", "beats", "--data", str(tmp_path), "--annotations", str(tmp_path / "mitdb/100.dat")]) == 2
    assert "choose another --annotations" in capsys.readouterr().err


def test_standstill_is_made_from_a_resting_ecg(tmp_path):
    write_record(tmp_path / "chapman", "JS1", synthesize("sinus", 10, bpm=70, seed=1))
    (tmp_path / "chapman" / "labels.csv").write_text("record,rhythm\nJS1,sinus\n")
    rows = [row[1:] for row in standstill_table(Options(tmp_path, jobs=1)).rows if row[1] != "0"]
    assert rows == 2 * [["1", "0.00", "100.00"]]


def test_evaluate_af_scores_every_record_and_says_when_the_models_knew_them(tmp_path, capsys):
    cases = [("A00001", "af", "A"), ("A00002", "sinus", "A"), ("A00003", "sinus", "N"), ("A00004", "af", "N")]
    for name, rhythm, _ in cases:
        write_record(tmp_path / "cinc2017", name, synthesize(rhythm, 30, bpm=90, seed=2))
    command = ["evaluate", "af", "--data", str(tmp_path), "--jobs", "1"]
    assert main(command) == 2
    assert "labels.csv" in capsys.readouterr().err

    (tmp_path / "cinc2017" / "labels.csv").write_text("record,label\n" + "".join(f"{c[0]},{c[2]}\n" for c in cases))
    write_record(tmp_path / "mitdb", "100", synthesize("af", 60, bpm=90, seed=2))
    notes = {"aux_note": ["(N", "(AFIB"], "fs": 250, "write_dir": str(tmp_path / "mitdb")}
    wfdb.wrann("100", "atr", np.array([1, 30 * 250]), ["+", "+"], **notes)
    assert main(command) == 0
    output = capsys.readouterr().out
    assert row(output, "CinC 2017, AF: Se")[:2] == ["2", "50.00"]
    assert row(output, "CinC 2017, normal: Sp")[:2] == ["2", "50.00"]
    assert "give --folds for unseen patients" in output
    _, _, sensitivity, predictivity, alarms, _ = row(output, "MIT-BIH DS2")
    assert (sensitivity, alarms) == ("100.00", "1")
    assert 50 < float(predictivity) < 100
