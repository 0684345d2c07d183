import math
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import wfdb
from matplotlib import pyplot

import edge
from edge import InputError, Limits, Monitor
from firmware_sim.scenario import Episode, Scenario
from tests.edge.report.scripted import words_of
from tests.running import events_of, vigil, write_record

FS = 250
STORY = [Episode("pvc", 50), Episode("vf", 20), Episode("sinus", 30, 130), Episode("asystole", 9), Episode("sinus", 21)]


@pytest.fixture(scope="module")
def mv():
    return Scenario(STORY).render(FS).mv.round(3)


@pytest.fixture(scope="module")
def analysis(mv):
    return edge.analyze(mv, FS)


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def assert_same(analysis, events):
    def of(kind, *names):
        return [tuple(event[name] for name in names) for event in events if event["type"] == kind]

    def rows(frame, *names):
        return list(frame[list(names)].astype(object).replace({math.nan: None}).itertuples(index=False, name=None))

    labels = {at: aami for at, aami in of("finding", "at", "aami") if aami}
    assert rows(analysis.beats, "time_s", "aami") == [(at, labels.get(at)) for (at,) in of("beat", "at")]
    assert rows(analysis.advice, "time_s", "advice", "reason", "rule") == of("advice", "t", "advice", "reason", "rule")
    vitals = "quality", "rhythm", "pvc_per_min", "compressions_per_min", "state"
    assert rows(analysis.vitals, "time_s", "heart_rate_bpm", *vitals) == of("vitals", "t", "heart_rate", *vitals)
    changes = of("alarm", "state", "name", "t")
    assert rows(analysis.alarms, "name", "start_s") == [change[1:] for change in changes if change[0] == "raised"]
    ended = analysis.alarms.query("ending != 'open'")
    assert sorted(rows(ended, "name", "end_s")) == sorted(change[1:] for change in changes if change[0] == "cleared")


def test_an_array_gives_what_the_stream_gives(mv, analysis):
    monitor = Monitor(FS)
    assert_same(analysis, [event.to_dict() for part in np.array_split(mv, 997) for event in monitor.push(part)])
    assert {"vf", "asystole"} <= set(analysis.alarms.name) and "shock" in set(analysis.advice.advice)
    assert analysis.alarms.pause_s.max() == pytest.approx(9.5, abs=1) == analysis.pauses.duration_s.max()


def test_a_file_gives_what_vigil_run_gives_with_the_same_options_and_nothing_is_written(mv, tmp_path, monkeypatch):
    table, config, home = tmp_path / "counts.csv", tmp_path / "vigil.toml", tmp_path / "home"
    np.savetxt(table, np.column_stack([mv[::-1], mv]) * 1000, "%.0f", ",", header="a,b", comments="")
    config.write_text("[limits]\ntachycardia_bpm = 110\n")
    options = "--fs 250 --gain 1000 --channel b --model polar --fast --json"
    events = events_of(vigil("run", table, *options.split(), "--config", config).stdout)
    home.mkdir()
    monkeypatch.chdir(home)
    found = edge.analyze(table, FS, gain=1000, channel="b", limits=Limits(tachycardia_bpm=110), models=["polar"])
    assert_same(found, events)
    assert "tachycardia" in set(found.alarms.name)
    assert not os.listdir(home) and not os.listdir(os.environ["XDG_DATA_HOME"])  # noqa: PTH208


@pytest.mark.parametrize(
    ("form", "options"),
    [
        (list, {}),
        (lambda mv: pd.Series(mv, index=np.arange(len(mv)) + 7, dtype="Float64"), {}),
        (lambda mv: mv[:, None], {}),
        (lambda mv: mv[None], {}),
        (lambda mv: np.column_stack([0 * mv, mv]), {"channel": 1}),
        (lambda mv: pd.DataFrame({"PPG": 0 * mv, "ECG": mv}), {}),
        (lambda mv: np.rint(1000 * mv).astype(np.int16), {"gain": 1000}),
    ],
    ids=["list", "series", "column", "row", "two leads", "frame", "counts"],
)
def test_samples_may_come_in_any_usual_form(mv, analysis, form, options):
    found = edge.analyze(form(mv[: 12 * FS]), np.int64(FS), **options).beats.time_s
    assert len(found) > 10 and found.tolist() == analysis.beats.time_s[: len(found)].tolist()


@pytest.mark.parametrize(
    ("form", "options"),
    [
        (lambda mv: np.column_stack([0 * mv, mv]), {}),
        (lambda mv: np.column_stack([np.arange(len(mv)) / FS, 0 * mv, mv]).tolist(), {}),
        (lambda mv: pd.DataFrame({"II": np.nan * mv, "PLETH": mv, "V5": mv}), {}),
        (lambda mv: pd.DataFrame({"a": 0 * mv, "b": 0 * mv, "c": mv}), {"channel": ["a", 2]}),
    ],
    ids=["array", "lists with times", "frame", "named"],
)
def test_of_samples_by_leads_the_second_carries_on(mv, analysis, form, options):
    found = edge.analyze(form(mv[: 12 * FS]), FS, **options).beats.time_s
    assert len(found) > 8 and all(np.abs(analysis.beats.time_s - at_s).min() < 0.02 for at_s in found)


def test_missing_samples_are_no_signal_and_no_pause(mv):
    is_missing = (np.arange(30 * FS) // FS >= 10) & (np.arange(30 * FS) // FS < 18)
    part = mv[: 30 * FS]
    for samples in (np.ma.array(part, mask=is_missing), pd.Series(part, dtype="Float64").mask(is_missing)):
        found = edge.analyze(samples, FS)
        assert not found.beats.time_s.between(10.5, 17.5).any() and found.pauses.empty
        assert found.hours.lost_s[0] >= 6


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ([0.0] * 9, {}, "give fs"),
        ([0.0] * 9, {"fs": 50}, "100 to 8000"),
        ([0.0] * 9, {"fs": "250"}, "give a number of samples a second"),
        ([0.0] * 9, {"fs": math.nan}, "give a number"),
        ([0.0] * 9, {"fs": FS, "gain": 0}, "give a number"),
        ([0.0] * 9, {"fs": FS, "channel": "II"}, "one lead"),
        ([0.0] * 9, {"fs": FS, "channel": 1.5}, "whole number"),
        ([0.0] * 9, {"fs": FS, "limits": {"vt_bpm": 120}}, "give a Limits"),
        ([0.0] * 9, {"fs": FS, "models": ["absent"]}, "no model is named"),
        ([0.0] * 9, {"fs": FS, "models": 3}, "give names"),
        ([], {"fs": FS}, "no samples"),
        (None, {"fs": FS}, "NoneType"),
        (["a", "b"], {"fs": FS}, "real numbers"),
        ([1.0, None, "a"], {"fs": FS}, "not all numbers"),
        ([1j, 2j], {"fs": FS}, "real numbers"),
        ([[1.0, 2.0], [3.0]], {"fs": FS}, "flat sequence"),
        (np.zeros((2, 999)), {"fs": FS}, "a row for each sample"),
        (np.zeros((999, 2)), {"fs": FS, "channel": [0, "0"]}, "named twice"),
        (np.zeros((999, 4)), {"fs": FS, "channel": [0, 1, 2, 3]}, "list of 1 to 3"),
        (np.zeros((2, 999)), {"fs": FS}, "a column for each lead"),
        ([[0.0] * 9, [0.0] * 8], {"fs": FS}, "all of one length"),
        (np.zeros((999, 4)), {"fs": FS}, "give `channel`"),
        (np.zeros((9, 2, 2)), {"fs": FS}, "shape"),
        ("absent.edf", {}, "check the path"),
        ("", {}, "empty"),
        (".", {}, "is a folder"),
        ("-", {}, "not a file"),
    ],
)
def test_bad_input_raises_input_error(source, options, words):
    with pytest.raises(InputError, match=words):
        edge.analyze(source, **options)


def test_a_file_that_needs_its_rate_asks_for_the_argument(mv, tmp_path):
    np.savetxt(tmp_path / "r.txt", mv[:999])
    with pytest.raises(InputError, match=r"`fs`$"):
        edge.analyze(tmp_path / "r.txt")


@pytest.mark.parametrize(
    "samples", [[0.1, 0.2], np.zeros(20 * FS), np.full(20 * FS, np.nan)], ids=["two", "flat", "invalid"]
)
def test_a_record_without_beats_has_the_same_tables_and_can_be_shown(analysis, samples, tmp_path):
    found = edge.analyze(samples, FS)
    for table in ("beats", "alarms", "vitals", "pauses", "runs", "hours", "rhythms"):
        assert getattr(found, table).dtypes.equals(getattr(analysis, table).dtypes), table
    assert found.beats.empty and found.hrv.isna().all() and math.isnan(found.summary.mean_bpm)
    assert "unknown" in repr(found) and "unknown" in words_of(
        found.write_report(tmp_path / "r.html").read_text("utf-8")
    )
    found.write_annotations(tmp_path / "r.vigil")
    found.plot().savefig(tmp_path / "r.png")


def test_the_summary_reads_in_a_notebook_and_a_name_stays_text(mv):
    found = edge.analyze(pd.Series(mv, name="<b>$\\x$"), FS)
    assert "Analysis of &lt;b&gt;" in found._repr_html_() and "Ventricular fibrillation 1" in repr(found)
    assert (found.summary.beats, found.summary.v_beats) == (len(found.beats), (found.beats.aami == "V").sum())
    found.plot(0, 5).canvas.draw()


def test_a_plot_shows_the_stretch_that_was_asked_for(mv, analysis):
    ecg, _, lanes = analysis.plot(45, 60).axes
    t, drawn = ecg.lines[0].get_data()
    assert ecg.get_xlim() == (45, 60) and np.corrcoef(drawn, mv[np.rint(t * FS).astype(int)])[0, 1] > 0.95
    assert [text.get_text() for text in ecg.texts] == analysis.beats.query("45 <= time_s <= 60").aami.dropna().tolist()
    titles = [label.get_text() for label in lanes.get_yticklabels()]
    assert "Ventricular fibrillation" in titles and "Asystole" not in titles
    for stretch in ((200, 300), (20, 10), ("a", None), (math.nan, None)):
        with pytest.raises(InputError, match="give seconds from 0 to 130"):
            analysis.plot(*stretch)


def test_a_long_record_is_plotted_by_its_range(mv):
    [envelope] = edge.analyze(np.tile(mv[: 40 * FS], 16) + 300, FS).plot().axes[0].collections
    assert np.ptp(envelope.get_paths()[0].vertices[:, 1]) == pytest.approx(np.ptp(mv[: 40 * FS]), rel=0.2)


def test_it_writes_its_files_from_another_folder_and_spares_the_recording(mv, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_record(tmp_path / "r", mv)
    (tmp_path / "r.atr").write_text("reference")
    found = edge.analyze("r")
    (tmp_path / "out").mkdir()
    monkeypatch.chdir(tmp_path / "out")
    assert '<figure id="episode-' in found.write_report("r.html").read_text("utf-8")
    table = pd.read_csv(found.write_beats("r.csv"))
    assert table[["time_s", "sample", "rr_ms"]].equals(found.beats[["time_s", "sample", "rr_ms"]])
    found.write_annotations("r.vigil")
    assert wfdb.rdann("r", "vigil").symbol.count("V") == found.summary.v_beats > 0
    with pytest.raises(InputError, match="could destroy"):
        found.write_annotations("../r.atr")


def test_a_files_warning_is_kept_and_said_once(mv, tmp_path, caplog):
    record = write_record(tmp_path / "r", mv)
    os.truncate(record.with_suffix(".dat"), 2 * 20 * FS)
    found = edge.analyze(record)
    found.plot()
    assert "is truncated" in found.warnings[0] and "is truncated" in repr(found)
    assert caplog.text.count("is truncated") == 1


def test_progress_is_shown_when_it_is_wanted(mv, capsys):
    edge.analyze(mv, FS)
    assert capsys.readouterr() == ("", "")
    edge.analyze(mv, FS, progress=True)
    assert "of 3 min of ECG" in capsys.readouterr().err


def test_import_edge_is_light_and_only_a_plot_needs_matplotlib(tmp_path):
    program = """
import sys, edge
assert not {"numpy", "pandas", "matplotlib"} & sys.modules.keys()
sys.modules["matplotlib"] = None
analysis = edge.analyze([0.0] * 2500, 250)
analysis.write_report("r.html"), analysis.write_annotations("r.vigil"), repr(analysis), analysis.beats
try:
    analysis.plot()
except ImportError as error:
    print(error)
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    said = subprocess.check_output([sys.executable, "-c", program], text=True, cwd=tmp_path, env=environment)
    assert "pip install matplotlib" in said
