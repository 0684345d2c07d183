import numpy as np
import pytest

from edge.cli.main import main
from trainer.datasets.chapman import sinus_intervals
from trainer.datasets.records import Marks
from trainer.datasets.splits import in_tuning_half
from trainer.papers import wave_score as waves
from trainer.papers.interval_score import chapman_tables
from trainer.scoring.replay import Options


@pytest.fixture
def few_records(data_dir, tmp_path):
    (tmp_path / "ludb").mkdir()
    for name in [path.stem for path in sorted(data_dir.glob("ludb/*.hea")) if not in_tuning_half(path.stem)][:6]:
        for file in data_dir.glob(f"ludb/{name}.*"):
            (tmp_path / "ludb" / file.name).symlink_to(file)
    return ["evaluate", "waves", "--data", str(tmp_path), "--jobs", "1"]


def rows_of(text):
    return {cells[0]: cells[1:] for line in text.splitlines() if (cells := line.strip("| ").split(" | "))}


def test_a_wave_may_lack_a_bracket():
    symbols = list("N)(p)(N)(t")
    found = waves.reference_marks(Marks(np.arange(10.0), symbols, np.zeros(10, int), [""] * 10))
    assert [times.tolist() for times in found] == [[2], [3], [4], [5], [0, 6], [1, 7], [8], [9], []]


def test_ludb_marks_are_found_closely_without_neurokit(few_records, capsys, monkeypatch):
    monkeypatch.setattr(waves, "find_spec", lambda _: None)
    assert main(few_records) == 0
    out = capsys.readouterr().out
    assert "Install neurokit2" in out
    for mark in ("P onset", "QRS onset", "QRS end", "T end"):
        _, found, _, mean_ms, spread_ms = map(float, rows_of(out)[mark])
        assert found > 80 and abs(mean_ms) < 15 and spread_ms < 35
    assert min(float(rows_of(out)[interval][1]) for interval in ("QRS", "QT", "PR")) >= 50


def test_chapmans_intervals_are_scored_on_the_half_that_was_not_tuned_on(data_dir, tmp_path):
    (tmp_path / "chapman").mkdir()
    (tmp_path / "chapman/labels.csv").symlink_to(data_dir / "chapman/labels.csv")
    names = [path.name for path in sinus_intervals(data_dir)][:8]
    for file in (file for name in names for file in data_dir.glob(f"chapman/{name}.*")):
        (tmp_path / "chapman" / file.name).symlink_to(file)
    [table] = chapman_tables(Options(tmp_path, jobs=1))
    assert f"for the {sum(not in_tuning_half(name) for name in names)} sinus" in table.note
    assert table.rows[0][0] == "I, II, V1" and float(table.rows[0][1]) >= 50


def test_neurokit_stands_beside_ours(few_records, capsys):
    pytest.importorskip("neurokit2")
    assert main(few_records) == 0
    assert float(rows_of(capsys.readouterr().out)["QRS peak"][5]) > 80
