import fsspec
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from edge.errors import InputError
from tests.edge.sources.reading import ecg_mv, read

MV = ecg_mv(3000)


def write(folder, record="r", mv=MV, names=("II",), storage="16", gain=1000):
    count = len(names)
    signals = mv[:, None] + np.arange(count) / 10
    units = ["mmHg" if name == "ABP" else "mV" for name in names]
    options = {"fmt": [storage] * count, "adc_gain": [gain] * count, "baseline": [3] * count}
    wfdb.wrsamp(record, 250, units, list(names), p_signal=signals, write_dir=str(folder), **options)
    return folder / record


def reference(path, channel=0):
    return wfdb.rdrecord(str(path), smooth_frames=False).e_p_signal[channel]


@pytest.mark.parametrize("signals", [1, 3])
@pytest.mark.parametrize("storage", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
def test_every_packed_format_reads_in_blocks_as_wfdb_reads_it_whole(tmp_path, storage, signals, monkeypatch):
    monkeypatch.setattr("edge.sources.wfdb.signal_file._BLOCK_SAMPLES", 17_000)
    data = np.random.default_rng(storage).integers(0, 256, 250_000, np.uint8)
    data[3::4] &= 0x3F if storage == 311 else 0xFF  # its top two bits are unused
    data.tofile(tmp_path / "r.dat")
    lines = [f"r.dat {storage}+12 200(7)/mV 12 0 5 0 0 V{n + 1}" for n in range(signals)]
    (tmp_path / "r.hea").write_text("\n".join([f"r {signals} 360 20003", *lines, ""]))
    for channel in range(signals):
        assert_allclose(read(tmp_path / "r", channel=str(channel))[1], reference(tmp_path / "r", channel))


@pytest.mark.parametrize(
    ("storage", "samples"),
    [(8, [12, 13, 14, 15]), (24, [4, 4, 4, 5]), (212, [8, 8, 9, 10]), (310, [9, 9, 10, 10]), (311, [9, 9, 10, 11])],
)
def test_a_header_with_no_length_is_read_to_the_last_whole_sample(tmp_path, storage, samples, monkeypatch, caplog):
    monkeypatch.setattr("edge.sources.wfdb.signal_file._BLOCK_SAMPLES", 1)
    (tmp_path / "r.hea").write_text(f"r 1 250\nr.dat {storage} 200\n")
    (tmp_path / "r.dat").write_bytes(bytes(range(24)))
    whole = reference(tmp_path / "r")
    for size, count in enumerate(samples, 12):
        (tmp_path / "r.dat").write_bytes(bytes(range(size)))
        assert_allclose(read(tmp_path / "r")[1], whole[:count])
    assert not caplog.text


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("r 1 250 3000\nr.dat 16 1(3)/µV 16 0 0 0 0 ЭКГ", "utf-8"),
        ("r 1 250 3000\nr.dat 16 1(3)/µV", "cp1252"),
        ("r 1 250 3000\r\nr.dat 16 1000(3) 16\r\n", "utf-16"),
        ("r.1 1 250,0/1000(0) 3000 25:61:00 0/0/0\nr.dat 16 1E+3/mV 16 +3 II\nA note.", "utf-8-sig"),
        ("r\t1\t2.5e2\nr.dat\t16x1:0+0\t1000,0(3)/mV\t16\t0\t0\t0\t0\t12-lead ECG", "ascii"),
    ],
)
def test_headers_that_wfdb_alone_would_misread(tmp_path, header, encoding):
    (folder := tmp_path / "[a]::b").mkdir()
    write(tmp_path)
    (tmp_path / "r.dat").rename(folder / "r.dat")
    (folder / "r.HEA").write_text(header, encoding)
    fs, mv = read(folder / "r.HEA")
    assert fs == 250
    assert_allclose(mv, MV, atol=1e-9)


@pytest.mark.parametrize("storage", ["508", "516", "524"])
def test_flac_agrees_with_wfdb(tmp_path, storage):
    mv = ecg_mv(10_000)
    mv[77] = np.nan
    path = write(tmp_path, mv=mv, names=("I", "II"), storage=storage, gain=50)
    assert_allclose(read(path, channel="II")[1], reference(path, 1))


def test_several_samples_a_frame_skew_and_separate_files(tmp_path):
    np.arange(5000, dtype="<i2").tofile(tmp_path / "a.dat")
    np.arange(1000, dtype="<i2").tofile(tmp_path / "b.dat")
    signals = ["a.dat 16 1/mmHg 16 0 0 0 0 ABP", "a.dat 16x4 2/uV 16 0 0 0 0 II", "b.dat 16:3 1/mV 16 0 0 0 0 V"]
    (tmp_path / "r.hea").write_text("\n".join(["r 3 125 1000", *signals, ""]))
    fs, mv = read(tmp_path / "r")
    assert fs == 500
    assert_allclose(mv, reference(tmp_path / "r", 1) / 1000)
    assert_allclose(read(tmp_path / "r", channel="V")[1], reference(tmp_path / "r", 2))


def test_segments_of_one_layout(tmp_path):
    write(tmp_path, "a")
    write(tmp_path, "b", gain=200)
    (tmp_path / "r.hea").write_text("r/2 1 250 6000\na 3000\nb 3000\n")
    assert_allclose(read(tmp_path / "r")[1], wfdb.rdrecord(str(tmp_path / "r")).p_signal[:, 0])


def test_segments_whose_signals_come_and_go(tmp_path):
    write(tmp_path, "a", names=("ABP", "II"))
    write(tmp_path, "b", names=("ABP",))
    write(tmp_path, "c", names=("II", "ABP"), gain=200)
    (tmp_path / "l.hea").write_text("l 2 250 0\n~ 0 1000/mmHg 16 0 0 0 0 ABP\n~ 0 1000/mV 16 0 0 0 0 II\n")
    (tmp_path / "r.hea").write_text("r/5 2 250 15000\nl 0\na 3000\n~ 6000\nb 3000\nc 3000\n")
    mv = read(tmp_path / "r")[1]
    assert np.isnan(mv).sum() == 9000
    assert_allclose(mv, wfdb.rdrecord(str(tmp_path / "r")).p_signal[:, 1])


@pytest.mark.parametrize("database", ["vfdb", "cudb", "svdb", "challenge2015", "cinc2017", "ludb", "aami-ec13"])
def test_real_records_agree_with_wfdb(data_dir, database):
    path = min((data_dir / database).glob("*.hea")).with_suffix("")
    leads = 2 if database in ("vfdb", "svdb", "challenge2015") else 1
    assert_allclose(read(path)[1], np.column_stack([reference(path, lead) for lead in range(leads)]).squeeze())


def test_reading_needs_no_disk_and_leaves_nothing_in_memory(tmp_path, monkeypatch):
    path = write(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    assert_allclose(read(path)[1], MV, atol=1e-9)
    assert not fsspec.filesystem("memory").ls("/")


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_any_of_its_names(tmp_path, suffix):
    assert_allclose(read(f"{write(tmp_path)}{suffix}")[1], MV, atol=1e-9)


@pytest.mark.parametrize("storage", ["16", "212", "516"])
def test_a_truncated_record_is_read_as_far_as_it_goes(tmp_path, storage, caplog):
    path = write(tmp_path, mv=ecg_mv(40_000), storage=storage)
    data = (tmp_path / "r.dat").read_bytes()
    (tmp_path / "r.dat").write_bytes(data[: len(data) // 2 + 1])
    mv = read(path)[1]
    assert 12_000 < len(mv) <= 20_500
    assert_allclose(mv, ecg_mv(len(mv)), atol=1e-9)
    assert "truncated" in caplog.text


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("", {}, "empty"),
        ("\0\1\2 x y", {}, "damaged"),
        ("r 2 250\nr.dat 16", {}, "announces 2"),
        ("r 1 250\nr.dat 17", {}, "format 17"),
        ("r 1 250\nr.dat 516", {}, "FLAC"),
        ("r 1 250\ngone.dat 16", {}, "lacks its file"),
        ("r 1 250\nempty.dat 16", {}, "no samples"),
        ("r 1 50\nr.dat 16", {}, "100 to 8000"),
        ("r 1 nan\nr.dat 16", {}, "damaged"),
        ("r 1 -250\nr.dat 16", {}, "damaged"),
        ("r 1 250 3e3\nr.dat 16", {}, "damaged"),
        ("r 1 250\nr.dat 16abc 200", {}, "damaged"),
        ("r 1 250\nr.dat 16 2OO", {}, "damaged"),
        ("r 1 250\nr.dat 16 200/mmHg", {}, "no ECG lead"),
        ("r 1 250\nr.dat 16 200 16 0 0 0 0 ART", {"channel": "ART"}, "pressure"),
        ("r 1 250\nr.dat 16", {"channel": "1"}, "no channel"),
        ("r/1 1 250\nr 100", {}, "no signals"),
        ("r/2 1 250\na 3000\nr 100", {}, "damaged"),
    ],
)
def test_refusals(tmp_path, header, options, message):
    write(tmp_path)
    write(tmp_path, "a")
    (tmp_path / "empty.dat").touch()
    (tmp_path / "r.hea").write_text(header)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "r", **options)
