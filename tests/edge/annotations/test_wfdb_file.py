import contextlib

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from wfdb.io.annotation import ann_label_table

from edge.annotations.marks import Marks
from edge.annotations.wfdb_file import annotation_bytes, parse_annotations
from edge.errors import InputError

SYMBOLS = [symbol for symbol in ann_label_table.symbol if symbol != " "]
EVERY_KIND = Marks.of((7.0 * n**2, symbol, n % 3 - 1, "(AFIB"[: n % 6]) for n, symbol in enumerate(SYMBOLS))


def as_lists(marks):
    return marks.at_s.tolist(), marks.symbols, marks.subtypes.tolist(), marks.notes


def test_what_wfdb_writes_is_read_at_the_rate_that_it_states():
    assert as_lists(parse_annotations(annotation_bytes(EVERY_KIND, 360), "a", 250)) == as_lists(EVERY_KIND)
    assert not parse_annotations(annotation_bytes(Marks.of([]), 360), "a", 250).symbols


@pytest.mark.parametrize("name", ["mitdb/207", "cudb/cu01", "vfdb/418"])
def test_physionets_files_read_as_in_wfdb(data_dir, name):
    theirs = wfdb.rdann(str(data_dir / name), "atr")
    ours = parse_annotations((data_dir / f"{name}.atr").read_bytes(), name, theirs.fs)
    notes = [note.strip("\0 ") for note in theirs.aux_note]
    assert as_lists(ours) == ((theirs.sample / theirs.fs).tolist(), theirs.symbol, theirs.subtype.tolist(), notes)


def test_a_file_that_is_cut_short_or_runs_on_is_refused():
    data = annotation_bytes(Marks.of_beats(np.arange(1, 30), "N" * 30), 360)
    for damaged in (b"", data[:-2], data[:-11], data + b"more"):
        with pytest.raises(InputError, match="cut short"):
            parse_annotations(damaged, "a", 360)


def test_an_unknown_definition_is_passed_over():
    assert parse_annotations(b"\0\x58\x04\xfc## x\x0a\x04\0\0", "a", 10).symbols == ["N"]


@given(st.binary())
def test_any_bytes_give_marks_or_a_reason(data):
    with contextlib.suppress(InputError):
        assert (np.diff(parse_annotations(data + b"\0\0", "a", 250).at_s) >= 0).all()
