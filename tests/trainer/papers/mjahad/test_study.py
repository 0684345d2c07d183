import numpy as np
import pytest

from edge import InputError, Monitor
from edge.cli.main import main
from edge.dsp import RATE_HZ
from edge.events import Finding
from trainer.datasets.records import read_record
from trainer.papers.mjahad import measures, variants
from trainer.papers.mjahad.page import read_page, write_page
from trainer.papers.mjahad.plan import QUICK
from trainer.papers.mjahad.sample import PATIENTS, Sample, draw_sample, make_splits
from trainer.papers.mjahad.windows import cut_record


def test_the_command_writes_the_page_and_then_repeats_it_from_its_cache(ward, tmp_path, monkeypatch):
    for group in (variants.PUBLISHED, variants.RIVALS):
        for name in set(group) - set(variants.QUANTISED):
            monkeypatch.delitem(group, name)
    monkeypatch.setattr("trainer.papers.mjahad.trial._CALIBRATION_WINDOWS", 60)
    monkeypatch.setattr(
        "trainer.papers.mjahad.running.make_splits", lambda *given: make_splits(*given)[1:3]
    )  # one of each
    ward()
    out = tmp_path / "out"
    command = ["study", "--data", str(ward()), "--out", str(out), "--quick", "--steps", "50"]
    assert main(command) == 0
    page, detail = ((out / name).read_text() for name in ("pwv-study.md", "pwv-study-tables.md"))
    rows = [line.strip("| ").split(" | ") for line in page.splitlines() if line.startswith("| Random windows")]
    shockable = {row[1]: [float(figure) for figure in row[4].split(" / ")] for row in rows if "/" in row[4]}
    for name in variants.QUANTISED:
        assert min(shockable[name]) > 80
        assert shockable[variants.as_int8(name)] == pytest.approx(shockable[name], abs=10)
    plots = {path: path.read_bytes() for path in (out / "images").iterdir()}
    assert len(plots) == 2 and all(f"(images/{path.name})" in detail for path in plots)

    monkeypatch.setattr("trainer.fitting.fit", None)
    (out / "pwv-study.md").write_text("My notes.\n" + page.replace("| Paper |", "| stale |"))
    (out / "pwv-study-tables.md").write_text(detail.replace("| ward | 2 |", "| stale |"))
    assert main(command) == 0
    assert (out / "pwv-study.md").read_text() == "My notes.\n" + page
    assert (out / "pwv-study-tables.md").read_text() == detail
    assert all(path.read_bytes() == content for path, content in plots.items())


def test_windows_are_the_monitors_own(ward):
    path = ward() / "p0"
    cut, record = cut_record(path), read_record(path)
    more_mv = record.mv[-round(0.4 * record.fs) :]  # the last window may wait so long for its turn
    events = Monitor(record.fs).push([*record.mv, *more_mv])
    starts_s = [event.at for event in events if isinstance(event, Finding) and event.task == "window" and event.at >= 1]
    assert cut.starts / RATE_HZ == pytest.approx(starts_s)


def test_only_the_papers_protocol_has_a_patient_on_both_sides(ward):
    for _ in range(3):
        folder = ward()
    sample = draw_sample(folder, QUICK)
    splits = make_splits(sample, folder, QUICK)
    for split in splits:
        assert sorted([*split.train, *split.test]) == list(range(len(sample.records)))
        shared = set(sample.records[split.train]) & set(sample.records[split.test])
        assert len(shared) == (0 if split.protocol == PATIENTS else 3)
    tested = np.concatenate([split.test for split in splits if split.protocol == PATIENTS])
    assert sorted(tested) == list(range(len(sample.records)))
    assert len(splits[-1].test) == round(0.2 * len(sample.records))


@pytest.mark.parametrize(
    ("patients", "message"),
    [
        ([], "no WFDB records"),
        ([("sinus", "af", "vt", "vf")], "1 patients cannot fill 2 folds"),
        ([("sinus", "af", "vt", "vf"), ("sinus", "af", "vf")], "patient fold 1 has no 'vt'"),
        ([("sinus", "af"), ("sinus", "af")], "no VT or VF"),
    ],
)
def test_data_that_cannot_support_the_study_gets_one_line(ward, tmp_path, capsys, patients, message):
    for rhythms in patients:
        ward(rhythms)
    assert main(["study", "--data", str(tmp_path / "ward"), "--out", str(tmp_path / "out"), "--quick"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_measures_by_hand():
    # Three VF, one VT, one normal, and one whose rhythm is not stated.
    allowed = np.array([[0, 0, 0, 1]] * 3 + [[0, 0, 1, 0], [1, 0, 0, 0], [1, 1, 0, 0]], bool)
    sample = Sample(np.zeros((6, 150), np.float32), allowed, np.array(list("aaabbb")), 6, 0)
    counts = measures.Answers(np.arange(6), np.array([3, 2, 0, 2, 0, 3])).counts(sample)
    normal, _, vt, vf, shockable = counts.sum(axis=0).tolist()
    assert (normal, vt, vf, shockable) == ([1, 0, 1, 3], [1, 0, 1, 4], [1, 2, 1, 2], [3, 1, 1, 1])
    assert counts[1, -1].tolist() == [1, 0, 1, 1]
    chosen = measures.sensitivity, measures.specificity, measures.precision, measures.f1, measures.accuracy
    assert [measure(np.array(vf)) for measure in chosen] == pytest.approx([100 / 3, 200 / 3, 50, 40, 50])
    assert np.isnan(measures.sensitivity(counts.sum(axis=0)[1]))


@pytest.mark.parametrize("text", ["<!-- study:a -->\nmy notes", "<!-- /study:a --> notes <!-- study:a -->"])
def test_a_page_with_a_broken_mark_is_left_alone(tmp_path, text):
    (page := tmp_path / "page.md").write_text(text)
    for use in (read_page, lambda path: write_page(path, {"a": "table"})):
        with pytest.raises(InputError, match="not in pairs"):
            use(page)
    assert page.read_text() == text
