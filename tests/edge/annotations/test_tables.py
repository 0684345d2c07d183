import contextlib

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.annotations.intervals import looks_like_intervals, read_intervals_ms
from edge.annotations.labels import parse_beat_table, read_labels
from edge.errors import InputError
from edge.sources.base import SourceOptions

pytestmark = pytest.mark.quick


def saved(folder, text, name="file.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return str(folder / name)


def beats_in(path):
    marks = read_labels(path).of_recording(250)
    return marks.at_s.tolist(), "".join(marks.symbols)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "time_s,sample,rr_ms,aami,is_nn,run,time_utc\n0.5,125,,N,0,1,\n1.244,311,744,V,0,1,\n2.1,525,856,,0,1,\n",
        "Patient 7\r\n\r\nTime (s);AAMI;why\r\n0,5;n;\r\n1,244; v ;wide\r\n;;\r\n2,1;;\r\n",
        "sample\tsymbol\n525\t?\n125\tN\n311\tV",
        "time_s,sample,aami,run\n,125,N\n1.24,311,V,1\n2.1,,\n",
    ],
)
def test_a_table_of_beats_is_read_as_people_save_it(tmp_path, text, encoding):
    assert beats_in(saved(tmp_path, text, encoding=encoding)) == ([0.5, 1.244, 2.1], "NV?")


def test_a_workbook_of_beats_is_read(tmp_path):
    pd.DataFrame({"time_s": [0.5, 1.244], "aami": ["N", "V"]}).to_excel(tmp_path / "b.xlsx")
    assert beats_in(str(tmp_path / "b.xlsx")) == ([0.5, 1.244], "NV")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("time_s,ecg\n0,1\n", "needs the columns aami"),
        ("time_s,aami\n", "no beats"),
        ("time_s,aami\n1,N\n2,PVC\n", "line 3: 'PVC' is no class"),
        ("time_s,aami\n1,N\n\nsoon,V\n", "line 4: 'soon' is not a number"),
        ("time_s,aami\n,N\n", "line 2: the beat has no time_s"),
        ("time_s,aami\n1,5,N\n", "line 2: it has more cells"),
        ("time_s,aami,aami\n1,N,V\n", "two columns"),
        ("time_s,sample,aami\n1,360,N\n", "sample 360 is not at 1 s in a recording of 250 Hz"),
        ("time_s,aami,run\n1,N,1\n1,N,2\n", "runs of a data folder"),
    ],
)
def test_a_table_that_is_unclear_is_refused_with_its_line(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        beats_in(saved(tmp_path, text))


@given(st.text('0123456789.,;e-"\n\t NV\0', max_size=60))
def test_any_rows_give_beats_or_a_reason(rows):
    with contextlib.suppress(InputError):
        assert parse_beat_table("time_s,aami,run\n" + rows, "a").of_recording(250).symbols


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p1_rr.txt", "812\n1002\n998\n"),
        ("IBI.txt", "0,812\r\n1,002\r\n0,998\r\n"),
        ("a.csv", "time,rr,remark\n[s],[ms],\n1,812,sitting\n2,1002,\n3,998,\n"),
        ("a.csv", "RR (s)\n0.812\n1.002\n0.998\n"),
        ("a.txt", "Phone timestamp;RR-interval [ms]\n2024-01-01T10:00:00;812\n2024-01-01T10:00:01;1002\n;998\n"),
        ("a.csv", "RR intervals\ntime,hr,rr\n1,70,812\n2,70,1002\n3,70,998\n"),
    ],
)
def test_intervals_are_known_by_a_word_and_read_in_either_unit(tmp_path, name, text):
    path = saved(tmp_path, text, name)
    assert looks_like_intervals(path, SourceOptions())
    assert read_intervals_ms(path)[0].tolist() == [812, 1002, 998]


@pytest.mark.parametrize(
    ("name", "text", "fs"),
    [
        ("a.txt", "# ECG and RR\n512\n515\n", 250),
        ("a.txt", "RR: 800\n512\n515\n", 250),
        ("counts.txt", "512\n515\n700\n", None),
        ("rr.txt", "512\n515\n700\n", 250),
        ("a.csv", "time,ecg,rr\n0,0.1,800\n1,0.2,800\n", None),
        ("a.csv", "time,raw,ibi\n0,512,800\n1,515,800\n", None),
        ("a.csv", "# ECG and RR\ntime,ecg\n0,512\n1,515\n", None),
    ],
)
def test_an_ecg_is_never_taken_for_intervals(tmp_path, name, text, fs):
    assert not looks_like_intervals(saved(tmp_path, text, name), SourceOptions(fs=fs))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("rr\n14\n16\n", "no heart's"),
        ("rr_ms\n0.8\n0.9\n", "no heart's"),
        ("rr\n800\n-3\n", "line 3"),
        ("a\n", "no RR"),
    ],
)
def test_what_cannot_be_intervals_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_intervals_ms(saved(tmp_path, text))
