"""ISHNE and MATLAB files, and the formats that are only named."""

import io
import random
import struct
import tracemalloc
import zlib
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.opening import open_source
from tests.edge.sources.reading import check_read_or_refused, ecg_mv, mangled, read

MV = ecg_mv(20_000)
TIMES_S = np.arange(len(MV)) / 250
PULSE = np.sin(7 * TIMES_S)


def ishne(mv=MV, nv=1000, size=None, leads=2, note=b"A note of any length."):
    """Leads II and V5. Each field is put at the place that the standard gives."""
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4i", header, 10, len(note), size or len(mv), 522, 522 + len(note))
    struct.pack_into("<3h", header, 138, 31, 1, 2024)
    struct.pack_into("<3h", header, 150, 8, 30, 5)
    struct.pack_into("<13h", header, 156, leads, 6, 15, *[-9] * 10)
    struct.pack_into("<12h", header, 206, nv, 500, *[-9] * 10)
    struct.pack_into("<h", header, 272, 250)
    counts = np.nan_to_num(np.rint(np.column_stack([mv * 1000, mv * -2000])), nan=-32768)
    return bytes(header) + note + counts[:, :leads].astype("<i2").tobytes()


def mat(variables, **options):
    scipy.io.savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


@pytest.fixture
def saved(tmp_path):
    def saved(data, name="recording"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return saved


@pytest.mark.parametrize("size", [len(MV), 2 * len(MV)])
def test_an_ishne_file_gives_each_lead_in_millivolts(saved, size, caplog):
    mv = np.where(TIMES_S == 3, np.nan, MV)
    path = saved(ishne(mv, size=size))
    assert read(path)[0] == 250
    assert_allclose(read(path)[1], np.column_stack([mv, -mv]))
    assert_allclose(read(path, channel="V5")[1], -mv)
    assert not caplog.text
    with closing(open_source(str(path), SourceOptions())) as source:
        assert source.began == datetime(2024, 1, 31, 8, 30, 5)


def test_a_truncated_ishne_file_is_played_as_far_as_it_goes(saved, caplog):
    assert_allclose(read(saved(ishne()[:-1001]))[1], np.column_stack([MV, -MV])[:-251])
    assert "truncated" in caplog.text


MAT_FORMS = {
    "vector and rate": {"ecg": MV, "fs": 250},
    "a column, among others": {"x": PULSE, "Fs": 250.0, "rpeaks": np.arange(100), "EKG": MV[:, None], "who": "Jo"},
    "times": {"t": TIMES_S, "val": MV},
    "a matrix with its times": {"data": np.column_stack([TIMES_S, 0 * MV, MV])},
    "leads in rows": {"ecg": np.vstack([MV, -MV]), "sampling_rate": np.int16(250)},
    "a struct": {"ecg": {"time": TIMES_S, "ppg": PULSE, "signal": MV * 1000, "units": "µV"}},
    "labels in cells": {"data": np.column_stack([PULSE, MV]), "labels": np.array(["Pleth", "II"], object), "dt": 0.004},
    "AcqKnowledge's": {
        "data": np.column_stack([PULSE, MV / 1000]),
        "labels": np.array(["PPG100C", "ECG100C"]),
        "units": np.array(["mV   ", "Volts"]),
        "isi": 4,
        "isi_units": "ms",
    },
}


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize("form", MAT_FORMS)
def test_each_form_of_matlab_file_gives_the_same_signal(saved, form, is_compressed):
    fs, mv = read(saved(mat(MAT_FORMS[form], do_compression=is_compressed)))
    assert fs == 250
    assert_allclose(mv, np.column_stack([MV, -MV]) if form == "leads in rows" else MV, atol=1e-9)


def test_lost_times_in_a_matlab_file_are_a_gap(saved):
    kept = (TIMES_S < 70) | (TIMES_S >= 72)
    assert_allclose(read(saved(mat({"t": TIMES_S[kept], "ecg": MV[kept]})))[1], np.where(kept, MV, np.nan))


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused_unopened(saved):
    packed = zlib.compress(struct.pack("<II", 14, 2**31) + bytes(20 << 20))
    path = saved(mat({})[:128] + struct.pack("<II", 15, len(packed)) + packed)
    tracemalloc.start()
    with pytest.raises(InputError, match="unpacks to more than 200 MB"):
        read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 << 20


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (ishne()[:300], "ISHNE header .it is cut short"),
        (ishne()[:543], "no samples"),
        (mat({"ecg": MV})[:5000], "damaged MATLAB file .it is truncated"),
        (mat({"fs": 250}), "no vector of samples"),
        (mat({"a": MV, "b": -MV}), "which column.*--channel 0 --fs 250$"),
        (mat({"eeg": MV, "fs": 250}), "no ECG lead"),
        (mat({"data": MV, "datastart": [1, 101], "samplerate": 250}), "LabChart Text File"),
        (mat({"val": MV}, format="4"), "MATLAB 4.*[.]hea"),
        (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n", "HDF5.*-v7"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "is HDF5: export"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as .xlsx"),
        (b"\x12\x34" + bytes(14) + b"SCPECG" + bytes(99), "is SCP-ECG: convert"),
        (b"ALIVE\0\0\0\4\0\0\0info", "AliveCor.*convert"),
        (struct.pack("<hiih", 0, 45, 13104, 2) + bytes(999), "AcqKnowledge.*Save As Text"),
        (struct.pack(">hiih", 0, 132, 2000, 4) + bytes(999), "AcqKnowledge.*Save As Text"),
    ],
    ids=range(15),
)
def test_refusals_name_the_format_and_the_way_out(saved, data, message):
    with pytest.raises(InputError, match=message):
        read(saved(data))


def test_only_a_binary_file_is_named_by_its_suffix(saved):
    with pytest.raises(InputError, match="AcqKnowledge"):
        read(saved(bytes(range(256)), "class.ACQ"))
    assert len(read(saved(b"1\n2\n3\n", "class.acq"), fs=250)[1]) == 3


def shortened(value):
    if isinstance(value, dict):
        return {name: shortened(each) for name, each in value.items()}
    return value[tuple(slice(60) for _ in value.shape)] if isinstance(value, np.ndarray) else value


def check_damaged_binary(seed, path):
    chance = random.Random(seed)
    variables = shortened(chance.choice(list(MAT_FORMS.values())))
    data = bytearray(chance.choice([ishne(MV[:60]), mat(variables), mat(variables, do_compression=True)]))
    for _ in range(chance.choice([1, 1, 3])):  # the numbers in tags and headers, which stand at even places
        at = 2 * chance.randrange(5, min(len(data) // 2, chance.choice([140, 9999])))
        data[at : at + 2] = struct.pack("<H", chance.choice([0, 1, 2, 4, 9, 14, 15, 16, 0x7FF0, 0xFFFF]))
    path.write_bytes(mangled(chance, data) if chance.random() < 0.2 else data)
    return check_read_or_refused(path, fs=chance.choice([None, 250]))


def test_a_damaged_file_is_read_or_refused_in_one_line(tmp_path):
    assert 25 < sum(check_damaged_binary(seed, tmp_path / "damaged") for seed in range(300)) < 300
