"""What the user says outranks what a file says."""

from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_allclose

from edge.cli.main import main
from edge.sources.base import Fault, SourceOptions
from edge.sources.opening import open_source
from tests.boards import decode
from tests.edge.sources.reading import ecg_mv, joined, read
from tests.edge.sources.test_binary_formats import ishne, mat
from tests.edge.sources.test_edf import made
from tests.running import write_record

MV = ecg_mv(2500)
TIMED = ["t,ECG (uV)", *(f"{n / 250},{1000 * value:.0f}" for n, value in enumerate(MV))]
FILES = {
    "edf": made(),
    "ishne": ishne(MV, leads=1),
    "mat": mat({"ecg_uV": 1000 * MV, "fs": 250}),
    "timed table": "\n".join(TIMED).encode(),
    "stated table": "\n".join(["# fs=250", "ECG (uV)", *(f"{1000 * value:.0f}" for value in MV)]).encode(),
}


@pytest.fixture(params=[*FILES, "wfdb"])
def path(request, tmp_path):
    if request.param == "wfdb":
        return write_record(tmp_path / "r", MV)
    (tmp_path / "r").write_bytes(FILES[request.param])
    return tmp_path / "r"


@pytest.mark.parametrize("factor", [0.05, 2, 20])
def test_the_given_gain_wins_and_the_conflict_is_told(path, factor, caplog):
    with closing(open_source(str(path), SourceOptions())) as source:
        stated = source.gain.counts_per_mv
    with closing(open_source(str(path), SourceOptions(gain=factor * stated))) as source:
        assert source.gain[:2] == ("option", factor * stated)
        assert_allclose(joined(source) * factor, MV, atol=1e-4)
    assert f"states a gain of {stated:g}, but --gain {factor * stated:g} is used" in caplog.text


def test_the_given_rate_wins_and_the_conflict_is_told(path, caplog):
    with closing(open_source(str(path), SourceOptions(fs=500))) as source:
        assert source.fs == 500 and source.duration_s in (None, 5)
        assert_allclose(joined(source), MV, atol=1e-4)
    assert "250 Hz, but --fs 500 is used" in caplog.text


def test_options_that_agree_with_the_file_are_no_conflict(path, caplog):
    with closing(open_source(str(path), SourceOptions())) as source:
        read(path, fs=250, gain=source.gain.counts_per_mv)
    assert not caplog.text


def test_the_given_gain_outranks_the_unit_in_a_sketchs_heading(caplog):
    mv, _ = decode("text", "\n".join([*TIMED[:200], ""]).encode(), gain=500)
    assert_allclose(mv[-150:], 2 * MV[49:199])
    assert "states a gain of 1000, but --gain 500 is used" in caplog.text


def test_the_given_rate_mends_a_header_whose_rate_is_impossible(tmp_path):
    assert read(write_record(tmp_path / "r", MV, fs=0), fs=250)[0] == 250


@pytest.mark.parametrize(("fs", "inflates_rates"), [(500, True), (125, False)])
def test_a_time_column_that_is_overruled_raises_the_alarm_and_still_shows_gaps(tmp_path, fs, inflates_rates):
    (tmp_path / "r").write_text("\n".join(TIMED[:1001] + TIMED[1301:]))
    readings = list(open_source(str(tmp_path / "r"), SourceOptions(fs=fs)))
    assert [each for each in readings if isinstance(each, Fault)] == [Fault("sample_rate", True, inflates_rates)]
    assert np.flatnonzero(np.isnan(joined(readings))).tolist() == list(range(1000, 1300))


@pytest.mark.parametrize("command", [["run"], ["report"], ["sim", "--output", "-"]])
@pytest.mark.parametrize(("channels", "why"), [("II 0", "named twice, as 'II' and '0'"), ("0 1 2 3", "3 at most")])
def test_a_lead_named_twice_or_a_fourth_is_refused(tmp_path, command, channels, why, capsys):
    (tmp_path / "r.csv").write_text("II (mV),V5 (mV)\n# fs=250\n" + "".join(f"{mv},{-mv}\n" for mv in MV))
    options = [word for channel in channels.split() for word in ("--channel", channel)]
    assert main([*command, str(tmp_path / "r.csv"), *options]) == 2
    assert why in capsys.readouterr().err
