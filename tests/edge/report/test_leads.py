import json
import re

import numpy as np
import pandas as pd
import pytest
import wfdb

import edge
from edge.cli.main import main
from firmware_sim.scenario import Episode, Scenario
from tests.edge.report.scripted import report, rows_of, words_of


@pytest.fixture(scope="module")
def ecg():
    return Scenario([Episode("sinus", 20), Episode("vf", 25)]).render(250)


@pytest.fixture
def record(ecg, tmp_path):
    signals, folder = np.outer(ecg.mv, [1, -0.5, 2]), str(tmp_path)
    wfdb.wrsamp("r", 250, ["mV"] * 3, ["II", "V1", "V5"], signals, fmt=["16"] * 3, write_dir=folder)
    return str(tmp_path / "r")


def swings_mm(page):
    """Of each lead, in the first row of the first strip."""
    swings = {}
    for path, name in re.findall(r'(?s)class="trace"[^>]* d="M\d+ \d+l([^"]*)".*?class="lead"[^>]*>(\w+)<', page):
        swings.setdefault(name, np.ptp(np.cumsum([int(n) for n in re.findall(r"-?\d+", path)][1::2])) / 100)
    return swings


@pytest.mark.parametrize("is_logged", [False, True])
def test_the_report_names_its_leads_and_draws_each_at_its_own_size(record, tmp_path, is_logged):
    if is_logged:
        assert main(["run", record, "--fast", "--data", str(tmp_path / "data")]) == 0
    page, _ = report(tmp_path / "data" if is_logged else record, tmp_path)
    swings = swings_mm(page)
    assert "leads II, V1, V5" in words_of(page) and list(swings) == ["II", "V1", "V5"]
    assert [swings["V1"], swings["V5"]] == pytest.approx([swings["II"] / 2, swings["II"] * 2], rel=0.02)


def test_each_lead_is_drawn_at_the_gain_that_it_settled_on(ecg, tmp_path):
    pd.DataFrame({"I": 300 * ecg.mv, "II": 9000 * ecg.mv}).round().to_csv(tmp_path / "counts.csv", index=False)
    analysis = edge.analyze(tmp_path / "counts.csv", 250)
    first, second = analysis.gains
    swings = swings_mm(analysis.write_report(tmp_path / "page.html").read_text("utf-8"))
    assert swings["II"] / swings["I"] == pytest.approx(30 * first.counts_per_mv / second.counts_per_mv, rel=0.02)
    assert f"I {first.text}; II {second.text}" in repr(analysis)
    assert [axes.get_ylabel() for axes in analysis.plot().axes[:2]] == ["I, mV", "II, mV"]


def test_a_gap_in_one_lead_is_no_shock(ecg):
    mv = np.outer(ecg.mv, [1, 0.8])
    mv[35 * 250 : 37 * 250, 0] = np.nan
    assert edge.analyze(mv, 250).shocks.empty
    mv[35 * 250 : 37 * 250] = np.nan
    assert edge.analyze(mv, 250).shocks.is_possible.tolist() == [True]


def test_table_and_score_take_several_channels(record, tmp_path, capsys):
    channels = ["--channel", "V5", "--channel", "0"]
    edge.analyze(record, channel=["V5", 0]).write_annotations(tmp_path / "r.own")
    assert main(["score", record, "--reference", "own", "--json", *channels]) == 0
    assert json.loads(capsys.readouterr().out)["vf_duration_se"] == 100
    assert main(["score", record, "--reference", "own", *channels, "--channel", "aVF"]) == 2
    for options, leads in ((channels, "V5, II"), ([], "II, V1, V5")):
        assert main(["table", record, "-o", str(tmp_path / "t.csv"), *options]) == 0
        assert rows_of(tmp_path / "t.csv")[0]["leads"] == leads
