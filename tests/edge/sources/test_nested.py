"""JSON, packets, and signals in one cell."""

import json
import os
import random
from contextlib import closing
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.opening import open_source
from tests.edge.sources.reading import check_read_or_refused, ecg_mv, joined, mangled, read

UV = (np.rint(1000 * ecg_mv(2920)) + np.random.default_rng(0).integers(-9, 9, 2920)).astype(int).tolist()
MV = np.array(UV) / 1000
TIMES_S = [n / 250 for n in range(len(UV))]
PULSE = np.rint(900 * np.sin(np.arange(len(UV)) / 30)).tolist()
SAMPLES = [{"time": t, "ecg_uV": uv} for t, uv in zip(TIMES_S, UV, strict=True)]


def packets(size, values=UV):
    """The number of each one's first sample, and its samples."""
    return [(first, values[first : first + size]) for first in range(0, len(values), size)]


def uneven_packets():
    starts = np.cumsum(np.random.default_rng(1).integers(10, 40, 200))
    starts = [0, *starts[starts < len(UV) - 10].tolist(), len(UV)]
    return [(first, UV[first:end]) for first, end in pairwise(starts)]


def lines(rows, header=None):
    return "".join(f"{row}\n" for row in [header] * bool(header) + list(rows))


def json_lines(values):
    return lines(map(json.dumps, values))


def cells(values, mark=","):
    return mark.join(map(str, values))


def when(n):
    return (datetime(2024, 1, 31, 23, 59, 55) + timedelta(milliseconds=4 * n)).isoformat(timespec="milliseconds")


def stamped(size, form, header="timestamp,ecg_uV", at=0):
    return lines((form(n, uv) if n % size == at else form(None, uv) for n, uv in enumerate(UV)), header)


def ns(n):
    return "" if n is None else 6 * 10**17 + 4_000_000 * n


# Each is the same signal at 250 Hz, in microvolts.
WITH_UNIT = {
    "JSON lines": json_lines(SAMPLES),
    "JSON lines among others": "boot\n"
    + json_lines([{"fs": 250, "unit": "uV"}, *({"v": uv} for uv in UV), {"hr": 70}]),
    "JSON lines of two sensors": json_lines(
        {"type": kind, "ms": 4 * n, "value": value, "unit": "uV"}
        for n in range(len(UV))
        for kind, value in (("ppg", PULSE[n]), ("ecg", UV[n]))
    ),
    "JSON lines, nested": json_lines(
        {"at": when(n), "data": {"acc": [n % 3, 2, 1], "ecg_uv": uv}} for n, uv in enumerate(UV)
    ),
    "JSON lines from MicroPython": lines(SAMPLES),
    "JSON lines of packets": json_lines({"t": 4 * n, "seq": n // 20, "ecg_uV": uv} for n, uv in packets(20)),
    "JSON lines of counted packets": json_lines({"seq": n // 73, "fs": 250, "ecg_uV": uv} for n, uv in packets(73)),
    "JSON lines with a last comma": json_lines({"t": 4 * n, "uV": uv} for n, uv in packets(73)).replace("]", ",]"),
    "JSON list": json.dumps(SAMPLES),
    "JSON list, indented": json.dumps(SAMPLES, indent=1),
    "JSON list from a sketch": "[\n" + lines(f"{json.dumps(sample)}," for sample in SAMPLES) + "]",
    "JSON objects, indented": "".join(json.dumps(sample, indent=2) for sample in SAMPLES),
    "JSON of texts": json.dumps([{"time": when(n), "ECG (µV)": str(uv)} for n, uv in enumerate(UV)]),
    "JSON with the rate last": json.dumps({"beats": [1, 2], "samples": UV, "unit": "uV", "sampleRate": 250}, indent=1),
    "JSON with a gain": json.dumps({"meta": {"sample_interval_ms": 4, "counts_per_mv": 1000}, "ecg": UV}) + "\n",
    "JSON of columns": json.dumps({"time": TIMES_S, "ppg": PULSE, "ecg_uV": UV}),
    "JSON from pandas": json.dumps({"time": dict(enumerate(TIMES_S)), "ecg_uV": dict(enumerate(UV))}),
    "JSON with named columns": json.dumps({"columns": ["t", "ecg_uV"], "data": list(zip(TIMES_S, UV, strict=True))}),
    "JSON of leads": json.dumps(
        {
            "name": "Jo",
            "signals": [
                {"name": "ABP", "unit": "mmHg", "fs": 125, "samples": PULSE[::2]},
                {"name": "II", "unit": "uV", "fs": 250, "samples": UV},
            ],
        }
    ),
    "JSON of sensors": json.dumps(
        {"acc": {"fs": 500, "x": PULSE * 2}, "ecg": {"frequency": 250, "units": "µV", "data": UV}}
    ),
    "JSON with a list of samples": json.dumps(
        {"unit": "uV", "data": [{"t": t, "v": uv} for t, uv in zip(TIMES_S, UV, strict=True)]}
    ),
    "JSON of packets": json.dumps(
        {"unit": "uV", "data": [{"ecg": {"Timestamp": 4 * n, "Samples": uv}} for n, uv in packets(16)]}
    ),
    "JSON with the signal in a text": json.dumps({"hz": 250, "unit": "uV", "data": cells(UV, " ")}),
    "packet rows with a header": lines(
        (f"{n / 250},{cells(uv)},70" for n, uv in packets(20)), f"time,{cells(f'ecg_uV_{n}' for n in range(20))},hr"
    ),
    "packet rows with a short header": lines((f"{when(n)},{cells(uv)}" for n, uv in packets(73)), "time,ecg (uV)"),
    "packet rows with decimal commas": lines(
        (f"{n / 250};{cells((v / 1000 for v in uv), ';')}".replace(".", ",") for n, uv in packets(40)), "Zeit;EKG (mV)"
    ),
    "packets in a cell": lines((f'{4 * n},"{cells(uv)}",70' for n, uv in packets(73)), "time_ms,ecg_uV,hr"),
    "packets below a row of units": lines((f'{4 * n},"{cells(uv)}"' for n, uv in packets(73)), "time,ecg\nms,uV"),
    "a stamp a packet, below units": stamped(146, lambda n, uv: f"{ns(n)},{uv}", "time,ecg\nns,uV"),
    "packets in brackets": lines((f"{when(n)},{uv}" for n, uv in packets(10)), "# Unit: uV\ntime,samples"),
    "packets between semicolons": lines((f"{4 * n},{cells(uv, ';')}" for n, uv in packets(146)), "ms,ecg_uV"),
    "a stamp a packet": stamped(73, lambda n, uv: f"{ns(n)},{uv}"),
    "a stamp every fifth row": stamped(5, lambda n, uv: f"{'' if n is None else 4 * n};{uv}", "time (ms);ECG (uV)"),
    "a date a second": stamped(250, lambda n, uv: f"{uv}\t{'' if n is None else when(n)}", "ecg_uV\ttime"),
    "a stamp on a packet's last row": stamped(146, lambda n, uv: f"{ns(n)},{uv}", at=145),
    "a stamp on uneven packets": lines(
        (f"{'' if k else 4 * n},{v}" for n, uv in uneven_packets() for k, v in enumerate(uv)), "t,ecg_uV"
    ),
    "one cell, with the rate after it": f'signal,unit,sampling_rate\n"{cells(UV)}",uV,2.5E+02',
    "one cell, below its keys": f'frequency;250\nunit;uV\nsignal;"{cells(UV, " ")}"\n',
    "one cell a lead": f'lead,unit,fs,data\nPleth,uV,250,"{cells(PULSE)}"\nII,uV,250,"{cells(UV)}"\n',
}
WITH_NO_UNIT = {
    "JSON pairs": json.dumps(list(zip(TIMES_S, UV, strict=True)), indent=1),
    "JSON lines of pairs": json_lines(zip(TIMES_S, UV, strict=True)),
    "JSON of a time and a packet": json.dumps([[4 * n, uv] for n, uv in packets(73)]),
    "JSON with an unclear factor": json.dumps({"fs": 250, "unit": "uV", "scale": 4.88, "ecg": UV}),
    "packet rows": lines(f"{ns(n)},{cells(uv)}" for n, uv in packets(73)),
    "short packet rows": lines(f"{4 * n} {cells(uv, ' ')}" for n, uv in packets(8)),
    "long packet rows": lines(f"{1.7e9 + n / 250},{cells(uv)}" for n, uv in packets(292)),
    "uneven packet rows": lines(f"{4 * n},{cells(uv)}" for n, uv in uneven_packets()),
    "packet rows with extras": lines(
        f"H10,{when(n)},{n // 73 % 16},73,{cells(uv)},{70 + n // 900}" for n, uv in packets(73)
    ),
    "packet rows from pandas": lines((f"{4 * n},{cells(uv)}" for n, uv in packets(73)), f"time,{cells(range(73))}"),
    "a stamp a packet, with no header": stamped(100, lambda n, uv: f"{ns(n)},{uv}", None),
    "a watch": f'date,type,frequency,duration,wearposition,signal\n"2020-01-01 10:00:00",ECG,250,30,1,"{cells(UV)}"\n',
}
FORMS = WITH_UNIT | WITH_NO_UNIT


@pytest.fixture
def save(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "ecg").write_text(text, encoding)
        return tmp_path / "ecg"

    return save


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_with_no_option(save, form, caplog):
    with closing(open_source(str(save(FORMS[form])), SourceOptions())) as source:
        assert (source.fs, source.gain.origin) == (250, "header" if form in WITH_UNIT else "assumed")
        assert_allclose(joined(source) * (1 if form in WITH_UNIT else source.gain.counts_per_mv / 1000), MV, atol=1e-9)
    assert not caplog.text


@pytest.mark.parametrize("form", ["JSON lines", "JSON list from a sketch", "packet rows", "a stamp a packet"])
def test_what_follows_the_head_is_read_alike_in_any_encoding(save, form, monkeypatch):
    monkeypatch.setattr("edge.sources.table.source.HEAD_LINES", 400 if "stamp" in form else 30)
    monkeypatch.setattr("edge.sources.table.lines._CHUNK_BYTES", 611)
    monkeypatch.setattr("edge.sources.table.nested.document._CHUNK_BYTES", 61)
    assert_allclose(read(save(FORMS[form].replace("\n", "\r\n"), "utf-16"), gain=1000)[1], MV)


@pytest.mark.parametrize(
    ("form", "rows"),
    [("packet rows", 1), ("packets in a cell", 1), ("JSON lines of counted packets", 1), ("a stamp a packet", 73)],
)
def test_lost_packets_are_a_gap(save, form, rows):
    whole = FORMS[form].splitlines()
    first = len(whole) - 20 * rows
    fs, mv = read(save(lines(whole[:first] + whole[first + 2 * rows :])), gain=1000)
    assert fs == 250
    assert_allclose(mv, np.where(np.arange(len(MV)) // 146 == 10, np.nan, MV))


def test_a_spoiled_packet_is_told_of(save, caplog):
    mv = read(save(FORMS["packets in a cell"].replace(cells(UV[730:803]), "error")))[1]
    assert_allclose(mv, np.where(np.arange(len(MV)) // 73 == 10, np.nan, MV))
    assert "sample 731 ('unreadable: 2920" in caplog.text


def test_packets_that_come_late_make_no_gap(save):
    late_ms = np.random.default_rng(2).integers(0, 40, len(UV))
    fs, mv = read(save(lines(f"{1.7e12 + 4 * n + late_ms[n]:.0f},{cells(uv)}" for n, uv in packets(20))), gain=1000)
    assert fs == 250
    assert_allclose(mv, MV)


def test_packets_of_a_flat_line_are_known_by_their_pace(save):
    noise = np.random.default_rng(3).integers(-9, 9, len(UV)).tolist()
    assert_allclose(read(save(lines(f"{ns(n)},{cells(uv)}" for n, uv in packets(73, noise))), gain=1)[1], noise)


@pytest.mark.parametrize("kind", ["leads", "alike", "noise"])
@pytest.mark.parametrize("form", ["{t},{cells}", '{{"t": {t}, "ch": [{cells}]}}'])
def test_many_channels_are_no_packet(save, kind, form):
    noise = np.random.default_rng(4).integers(-5, 5, (600, 12))
    matrix = noise + np.outer(UV[:600], {"leads": np.arange(12) - 5, "alike": [9] * 12, "noise": [0] * 12}[kind])
    text = lines(form.format(t=4 * n, cells=cells(row)) for n, row in enumerate(matrix))
    fs, mv = read(save(text), channel="7", gain=1)
    assert fs == 250
    assert_allclose(mv, matrix[:, 7])


def test_a_watchs_recordings_are_played_in_turn_with_a_gap(save, caplog):
    text = FORMS["a watch"] + FORMS["a watch"].splitlines()[1].replace("2020", "2019")
    assert_allclose(read(save(text), gain=1000)[1], np.tile([*MV, *[np.nan] * 250], 2))
    assert "several recordings" in caplog.text


def test_a_cell_may_be_longer_than_a_line(save):
    assert_allclose(read(save(f'fs,ecg_uV\n250,"{cells(UV * 20)}"\n'))[1], np.tile(MV, 20))


@pytest.mark.parametrize("write", [json.dumps, json_lines])
@pytest.mark.parametrize("missing", [None, float("nan")])
def test_a_missing_sample_keeps_its_place(save, write, missing):
    samples = [*SAMPLES[:99], {"time": TIMES_S[99], "ecg_uV": missing}, *SAMPLES[100:]]
    assert_allclose(read(save(write(samples)))[1], np.where(np.arange(len(MV)) == 99, np.nan, MV))


@pytest.mark.parametrize("form", ["JSON lines", "JSON list, indented", "a watch"])
def test_a_cut_file_is_played_as_far_as_it_goes(save, form, caplog):
    mv = read(save(FORMS[form][:-300]), gain=1000)[1]
    assert len(mv) > 2800 and caplog.text
    assert_allclose(mv, MV[: len(mv)])


@pytest.mark.parametrize("form", ["JSON lines", "packet rows"])
def test_a_pipe_that_brings_them_as_they_are_measured_is_live(tmp_path, form):
    os.mkfifo(tmp_path / "pipe")
    writer, data = os.open(tmp_path / "pipe", os.O_RDWR), FORMS[form].encode()[:12_000].rpartition(b"\n")[0]
    os.write(writer, data[:3000])
    with closing(open_source(str(tmp_path / "pipe"), SourceOptions(gain=1000))) as source:
        assert (source.live, source.fs) == (True, 250)
        os.write(writer, data[3000:])
        os.close(writer)
        mv = joined(source)
    assert len(mv) > 300
    assert_allclose(mv, MV[: len(mv)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"ecg": UV}), "states no rate.*--fs"),
        (json.dumps({"ecg": UV, "rate": 140}), "states no rate.*--fs"),
        (json.dumps({"fs": 250, "a": UV, "b": PULSE}), "--channel one of 0 .'a'., 1 .'b'."),
        (json.dumps({"fs": 250, "ppg": {"values": PULSE}}), "no ECG lead"),
        (json.dumps({"fs": 250, "unit": "mmHg", "values": PULSE}), "no ECG lead"),
        (FORMS["a watch"].replace("ECG", "PPG"), "no ECG lead"),
        (lines(cells(uv) for _, uv in packets(730)), "--channel"),
        ('{"patient": "Jo"}', "no samples"),
        (FORMS["JSON of columns"][:-99], "damaged JSON .it is cut short"),
        (FORMS["JSON list"].replace(":", "", 1), "damaged JSON"),
        ("var ecg =\n" + FORMS["JSON list, indented"], "damaged JSON"),
        ("// saved\n" + json.dumps({"fs": 250, "t": TIMES_S, "ecg": UV}, indent=1), "other text above it"),
        ('{"a":' * 40 + json.dumps(UV) + "}" * 40, "more than 32 levels"),
        ("[" * 100_000, "more than 32 levels"),
        (json.dumps({"fs": 250, "ecg": UV * 90}), "more than 1 MB in one piece"),
        (f'fs,ecg\n250,"{cells(UV * 90)}"', "more than 1 MB in one piece"),
    ],
    ids=range(16),
)
def test_refusals_name_the_cure(save, text, message, monkeypatch):
    monkeypatch.setattr("edge.sources.table.nested.document.MAX_BYTES", 1 << 20)
    with pytest.raises(InputError, match=message):
        read(save(text))


def check_damaged_nested(seed, path):
    chance = random.Random(seed)
    text = chance.choice(list(FORMS.values()))
    is_whole = text.startswith(("{", "[")) and not text.endswith("\n")
    text = text[: chance.choice([300, 2000, 7000])] if not is_whole or len(text) > 30_000 else text
    path.write_bytes(mangled(chance, text.encode()))
    return check_read_or_refused(path, fs=chance.choice([None, 250]))


def test_a_damaged_file_is_read_or_refused_in_one_line(tmp_path):
    assert 15 < sum(check_damaged_nested(seed, tmp_path / "damaged") for seed in range(100)) < 100
