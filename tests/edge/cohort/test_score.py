import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import wfdb

import edge
from edge.cli.main import main
from firmware_sim.heart import Episode, Heart
from tests.file_server import serving
from tests.running import write_record


@pytest.fixture(autouse=True)
def records(tmp_path, monkeypatch):
    """Each has a reference, in `b` with one beat too few, and a test file that misses two."""
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate("ab"):
        ecg = Heart([Episode("sinus", 15), Episode("bigeminy", 25)], 250, seed).read(40 * 250)
        write_record(tmp_path / name, ecg.mv)
        samples, symbols = np.rint(ecg.beats_s * 250).astype(int), np.array(list(ecg.beat_labels))
        for ending, left_out in (("atr", [9] * seed), ("qrs", [20, 21])):
            wfdb.wrann(name, ending, np.delete(samples, left_out), np.delete(symbols, left_out))


def score(capsys, *arguments, status=0):
    assert main(["score", *arguments, "--json", "--jobs", "1"]) == status
    return json.loads(capsys.readouterr().out)


def test_any_annotations_are_scored_by_record_and_pooled_past_a_failure(capsys):
    found = score(capsys, "a", "absent", "b.hea", "--labels", "qrs", status=1)
    a, absent, b = found["records"]
    assert [(r["qrs_present"] - r["qrs_found"], r["qrs_claimed"] - r["qrs_true"]) for r in (a, b, found)] == [
        (2, 0),
        (2, 1),
        (4, 1),
    ]
    assert found["qrs_se"] == pytest.approx(100 - 400 / found["qrs_present"], abs=0.001)
    assert "check the path" in absent["error"] and a["from_s"] == 0 and found["vf_episode_se"] is None


def test_vigil_scores_as_its_exports_do(capsys):
    own, analysis = score(capsys, "a", "--from", "5"), edge.analyze("a")
    assert own["qrs_se"] > 95 and own["qrs_ppv"] == 100 and own["v_se"] > 80
    for export in (analysis.write_annotations("a.vigil"), analysis.write_beats("mine.csv")):
        assert score(capsys, "a", "--from", "5", "--labels", str(export)) == own


def test_a_record_that_the_models_learned_from_is_said_to_flatter_them(capsys, caplog, tmp_path):
    score(capsys, "a")
    assert "learned from" not in caplog.text
    (tmp_path / "mitdb").mkdir()
    write_record(tmp_path / "mitdb" / "100", wfdb.rdrecord("a").p_signal[:, 0])
    shutil.copy("a.atr", "mitdb/100.atr")
    score(capsys, "a", "mitdb/100.hea")
    assert "learned from 1 of these records" in caplog.text


def test_the_tables_need_no_training_extra():
    program = (
        "import sys; from edge.cli.main import main; status = main('score a b --labels {name}.atr --jobs 1'.split());"
        "sys.exit(status or bool({'trainer', 'tensorflow', 'sklearn', 'matplotlib'} & set(sys.modules)))"
    )
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert "Pooled 100.00 / 100.00 100.00 / 100.00 - / -" in " ".join(printed.split())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("a --reference ref", "no reference annotations a.ref"),
        ("a --labels a.dat", "no WFDB annotation file"),
        ("a --labels absent", "cannot read a.absent"),
        ("a b --labels ./a.qrs", "a file for each source"),
        ("a --from 50", "leaves nothing"),
        ("a --from nan", "not a time"),
    ],
)
def test_bad_input_gets_its_reason(capsys, caplog, arguments, words):
    assert main(["score", *arguments.split()]) == 2
    printed = capsys.readouterr()
    assert words in printed.err + caplog.text and not printed.out


def test_a_record_on_physionet_brings_its_own_reference(tmp_path, monkeypatch, capsys):
    with serving(tmp_path / "site", monkeypatch) as server:
        (folder := server.root / "mitdb/1.0.0").mkdir(parents=True)
        for file in tmp_path.glob("a.*"):
            shutil.copy(file, folder)
        assert score(capsys, "physionet:mitdb/a", "--labels", "a.atr")["qrs_se"] == 100
