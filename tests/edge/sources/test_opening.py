import gzip
import json
import os
import subprocess
import sys
import threading
import tracemalloc
from contextlib import closing, suppress
from pathlib import Path

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from edge.errors import InputError
from edge.sources.base import Fault, SourceOptions
from edge.sources.opening import open_source
from tests.edge.sources.reading import ecg_mv, joined, read

VIGIL = Path(sys.executable).with_name("vigil")
MV = ecg_mv(2500)


def table(mv=MV):
    return ("t,ECG (mV)\n" + "".join(f"{n / 250},{value}\n" for n, value in enumerate(mv))).encode()


def bdf(mv=MV):
    return edfio.Bdf([edfio.BdfSignal(mv, 250, label="ECG", physical_dimension="mV")]).to_bytes()


def olimex():
    frames = [bytes([0xA5, 0x5A, 2, n % 256]) + (512 + n % 50).to_bytes(2) * 6 + b"\1" for n in range(1000)]
    return b"".join(frames)


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    return tmp_path / "pipe"


def gzipped_table(mv=MV):
    return gzip.compress(table(mv))


def gzipped_bdf():
    return gzip.compress(bdf())


def json_list(mv=MV):
    return json.dumps([{"t": n / 250, "ecg_mV": value} for n, value in enumerate(mv)]).encode()


@pytest.mark.parametrize("make", [table, bdf, gzipped_table, gzipped_bdf, json_list])
def test_a_pipe_reads_like_a_file(fifo, make):
    (writer := threading.Thread(target=fifo.write_bytes, args=(make(),), daemon=True)).start()
    assert_allclose(read(fifo)[1], MV, atol=1e-6)
    writer.join()


@pytest.mark.parametrize("protocol", [None, "olimex"])
def test_a_boards_bytes_go_to_its_decoder(tmp_path, protocol):
    (tmp_path / "capture.dat").write_bytes(olimex())
    mv = read(tmp_path / "capture.dat", protocol=protocol, fs=250, gain=100)[1]
    assert len(mv) > 990
    assert np.ptp(mv) == pytest.approx(0.49)


def test_a_live_pipe_that_falls_silent_is_a_lost_sensor_until_it_speaks(fifo, monkeypatch):
    monkeypatch.setattr("edge.sources.table.source.SILENCE_S", 0.1)
    writer, data, readings = os.open(fifo, os.O_RDWR), table(), []
    os.write(writer, data[:3000])
    with closing(open_source(str(fifo), SourceOptions())) as source:
        assert source.live
        for reading in source:
            readings.append(reading)
            if reading == Fault("sensor_lost", True):
                os.write(writer, data[3000:])
                os.close(writer)
    assert [each.active for each in readings if isinstance(each, Fault)] == [True, False]
    assert_allclose(joined(readings), MV)


def test_events_come_out_of_vigil_run_while_standard_input_is_open():
    with subprocess.Popen([VIGIL, "run", "-", "--json"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        watchdog = threading.Timer(240, process.kill)
        watchdog.start()
        try:
            events, data = map(json.loads, process.stdout), table()
            for piece, until_s in ((data[: len(data) // 2], 4), (data[len(data) // 2 :], 9)):
                process.stdin.write(piece)
                process.stdin.flush()
                assert any(event["type"] == "vitals" and event["t"] > until_s - 0.1 for event in events)
            process.stdin.close()
            assert list(events)[-1]["samples"] == len(MV)
            assert process.wait() == 0
        finally:
            watchdog.cancel()
            process.kill()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "there is no file"),
        (b"", "is empty"),
        (b"Dear reader,\nthis is a letter.\n", "no column of numbers"),
        (gzip.compress(gzip.compress(b"1\n2\n")), "compressed twice"),
        (gzip.compress(b"1\n2\n")[:-8] + bytes(8), "damaged gzip"),
        (np.random.default_rng(0).bytes(5000), "--protocol"),
    ],
    ids=range(6),
)
def test_what_is_no_recording_is_named(tmp_path, content, message):
    if content is not None:
        (tmp_path / "x.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "x.csv")


def test_a_cut_gzip_file_is_played_as_far_as_it_goes(tmp_path, caplog):
    (tmp_path / "x").write_bytes(gzipped_table()[:-500])
    mv = read(tmp_path / "x")[1]
    assert len(mv) > 2000 and "truncated" in caplog.text
    assert_allclose(mv[:-1], MV[: len(mv) - 1])


def test_a_gzip_file_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.sources.formats.unpacked.MAX_GZIP_BYTES", 20_000)
    (tmp_path / "x").write_bytes(gzipped_table())
    with pytest.raises(InputError, match="zcat"):
        read(tmp_path / "x")


def test_a_live_monitor_loads_none_of_the_readers(tmp_path):
    (tmp_path / "vigil.toml").write_text('protocol = "olimex"\nfs = 250\ndevice = "bed"\n')
    board, port = os.openpty()
    arguments = ["run", os.ttyname(port), "--config", tmp_path / "vigil.toml", "--json", "--data", tmp_path / "data"]
    program = "import sys; from edge.cli.main import main; main(); print(*sys.modules, file=sys.stderr)"
    command = [sys.executable, "-c", program, *arguments, "--record"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        os.set_blocking(board, False)
        for event in map(json.loads, process.stdout):
            with suppress(BlockingIOError):
                os.write(board, olimex()[: 17 * 256])
            if event["type"] == "vitals" and event["t"] >= 2:
                break
        process.terminate()
        loaded = set(process.communicate()[1].split())
    os.close(board)
    os.close(port)
    # charset-normalizer is not listed: NumPy's f2py loads it, when numba looks for SciPy.
    libraries = "edfio ijson pandas pooch pydicom python_calamine pyxdf scipy.io soundfile wfdb"
    readers = {f"edge.sources.{name}" for name in ("wfdb", "table", "physionet", "formats.unpacked", "formats.ishne")}
    assert "edge.sources.boards.olimex" in loaded
    assert loaded & {*libraries.split(), *readers} == set()


def test_the_readers_import_nothing_that_windows_lacks():
    program = """if True:
        import importlib, pkgutil, sys
        sys.modules.update(dict.fromkeys(["fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"]))
        import edge.sources.opening, edge.sources.physionet
        for name in ("edge.sources.formats", "edge.sources.table", "edge.sources.wfdb"):
            for module in pkgutil.walk_packages(importlib.import_module(name).__path__, f"{name}."):
                importlib.import_module(module.name)
    """
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read(tmp_path)


@pytest.mark.parametrize(("make", "samples"), [(table, 8000), (gzipped_table, 8000), (json_list, 3000), (bdf, 250_000)])
def test_memory_does_not_grow_with_length(tmp_path, make, samples, monkeypatch):
    monkeypatch.setattr("edge.sources.table.source.HEAD_LINES", 100)
    monkeypatch.setattr("edge.sources.table.lines._CHUNK_BYTES", 4096)
    monkeypatch.setattr("edge.sources.table.nested.document._CHUNK_BYTES", 4096)
    monkeypatch.setattr("edge.sources.formats.unpacked._CHUNK_LINES", 100)
    monkeypatch.setattr("edge.sources.formats.unpacked._CHUNK_BYTES", 4096)

    def peak_bytes(count):
        (tmp_path / "long").write_bytes(make(ecg_mv(count)))
        tracemalloc.start()
        with closing(open_source(str(tmp_path / "long"), SourceOptions())) as source:
            tracemalloc.reset_peak()
            assert sum(len(each.mv) for each in source) == count
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(samples) + 8 * samples > peak_bytes(4 * samples)
