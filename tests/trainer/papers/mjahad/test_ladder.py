from dataclasses import asdict
from itertools import pairwise

import numpy as np
import pytest

from edge.cli.main import main
from trainer.papers.mjahad.ladder import climbing
from trainer.papers.mjahad.ladder.learning import fixed_scale_images
from trainer.papers.mjahad.ladder.rungs import LADDER
from trainer.papers.mjahad.ladder.windows import draw_windows
from trainer.papers.mjahad.measures import TARGETS
from trainer.papers.mjahad.paper import CLASS_SHARES
from trainer.papers.mjahad.plan import QUICK


def test_each_rung_changes_one_thing():
    settings = [asdict(rung.training) | {"head": rung.bounded_head} for rung in LADDER.values()]
    assert all(len(lower.items() - upper.items()) == 1 for lower, upper in pairwise(settings))


def test_a_fixed_scale_keeps_the_size_of_the_signal():
    tone = np.sin(2 * np.pi * 5 * np.arange(150) / 125)
    images = fixed_scale_images(np.outer([0.2, 2], tone).astype(np.float32))
    assert images.max(axis=(1, 2)) == pytest.approx([0.2, 2], rel=0.02)


def test_windows_come_in_the_papers_shares_and_a_lot_takes_whole_records(ward):
    for _ in range(3):
        folder = ward()
    for kind, records_with_vt in (("paper_shares", 3), ("vt_by_record", 1)):
        sample = draw_windows(folder, kind, QUICK, np.random.default_rng(0))
        assert sample.sure.mean(axis=0) == pytest.approx(CLASS_SHARES, abs=0.015)
        assert len(set(sample.records[sample.sure[:, 2]])) == records_with_vt


def test_the_command_writes_the_ladder(ward, tmp_path, monkeypatch):
    monkeypatch.setattr(climbing, "LADDER", {"+ short training": LADDER["+ short training"]})
    monkeypatch.setattr(climbing, "VT_BY_RECORD", LADDER["+ short training"])
    monkeypatch.setattr("trainer.papers.mjahad.plan.QUICK", type(QUICK)(1, 10, 200, 30, batch=16))
    ward(), ward()
    assert main(["study", "--ladder", "--data", str(ward()), "--out", str(tmp_path), "--quick"]) == 0
    page = (tmp_path / "pwv-study.md").read_text()
    (row,) = (line.split(" | ") for line in page.splitlines() if line.startswith("| + short"))
    assert min(map(float, row[3].split(" / "))) > 60
    assert "VT of (windows)" in page


def test_the_papers_table_pools_the_counts_of_its_splits(monkeypatch, tmp_path):
    def run_rung(data_dir, rung, number, plan):
        assert rung == LADDER["The paper as written"]
        counts = np.full((len(TARGETS), 4), 10)
        counts[:, 0] = (10, 70)[number - 1]  # true positives, beside ten of each other kind
        return climbing.Outcome(None, counts, counts, 100)

    monkeypatch.setattr(climbing, "run_rung", run_rung)
    assert main(["study", "--paper", "--data", str(tmp_path), "--out", str(tmp_path), "--quick"]) == 0
    page = (tmp_path / "pwv-study.md").read_text()
    for row in (
        "| Ours, 2 splits pooled | 80.00 / 50.00 |",
        "| Split 1 | 50.00 / 50.00 |",
        "| Split 2 | 87.50 / 50.00 |",
    ):
        assert row in page


@pytest.mark.parametrize(("flags", "message"), [(["--splits", "2"], "add --ladder"), (["--ladder"], "no 'vf'")])
def test_bad_input_is_one_line(ward, tmp_path, capsys, flags, message):
    assert main(["study", "--data", str(ward(("sinus", "af", "vt"))), "--out", str(tmp_path), *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
