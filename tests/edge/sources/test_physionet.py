import os
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from edge.errors import InputError, VigilError
from edge.sources.base import SourceOptions
from edge.sources.opening import open_source
from tests.edge.sources.reading import ecg_mv, joined, read
from tests.file_server import serving

MV = ecg_mv(200_000)
COUNTS = np.round(MV * 1000).astype("<i2")
NAME, SIGNAL_FILE = "physionet:vfdb/418", "vfdb/1.0.0/418.dat"


def publish(folder, record, file=None, storage=16):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{record}.hea").write_text(f"{record} 1 250 {len(MV)}\n{file or record + '.dat'} {storage} 1000\n")
    COUNTS.tofile(folder / f"{record}.dat")


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serving(tmp_path / "site", monkeypatch) as server:
        publish(server.root / "vfdb/1.0.0", "418")
        yield server


def cached():
    return sorted(path.name for path in Path(os.environ["XDG_CACHE_HOME"]).rglob("*") if path.is_file())


def test_the_second_time_needs_no_server(server):
    assert_allclose(read(NAME)[1], MV)
    server.requests.clear()
    assert_allclose(read("physionet:vfdb/1.0.0/418.hea")[1], MV)
    assert (server.requests, cached()) == ([], ["418.dat", "418.hea"])


def test_a_broken_connection_is_tried_again(server):
    server.fails_from[SIGNAL_FILE], server.failures_left = 30_001, 2
    assert_allclose(read(NAME)[1], MV)


def test_a_failing_server_is_no_truncated_record(server):
    server.fails_from[SIGNAL_FILE] = 100_000
    with pytest.raises(VigilError, match=r"cannot download.*try again") as caught:
        read(NAME)
    assert (caught.value.exit_status, cached()) == (1, ["418.hea"])
    server.fails_from.clear()
    assert_allclose(read(NAME)[1], MV)


@pytest.mark.parametrize(("status", "message", "tries"), [(403, "only open databases", 1), (503, "status 503", 3)])
def test_only_a_passing_error_is_tried_again(server, status, message, tries):
    server.statuses[SIGNAL_FILE] = status
    with pytest.raises(VigilError, match=message):
        read(NAME)
    assert server.requests.count(SIGNAL_FILE) == tries


def test_two_readers_at_once_do_not_spoil_the_cache(server):
    with closing(open_source(NAME, SourceOptions())) as first:
        assert_allclose(read(NAME)[1], MV)
        assert_allclose(joined(first), MV)
    assert_allclose(read(NAME)[1], MV)


def test_it_plays_without_a_cache(server, tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert_allclose(read(NAME)[1], MV)
    assert "not be cached" in caplog.text


def test_flac(server):
    publish(server.root / "new/1.0.0", "a", storage=516)
    soundfile.write(server.root / "new/1.0.0/a.dat", COUNTS, 96000, format="FLAC")
    assert_allclose(read("physionet:new/a")[1], MV)


def test_the_names_of_vigil_fetch_work_too(server):
    publish(server.root / "challenge-2017/1.0.0/training/A04", "A04001")
    assert read("physionet:cinc2017/A04001")[0] == 250


@pytest.mark.parametrize(
    ("name", "message"),
    [("vfdb/999", "check the name"), ("vfdb", "DATABASE/RECORD"), ("vfdb/../x", "names no"), ("odd/a", "not a path")],
)
def test_bad_names(server, name, message):
    publish(server.root / "odd/1.0.0", "a", file="../../a.dat")
    with pytest.raises(InputError, match=message):
        read(f"physionet:{name}")
    assert set(cached()) <= {"a.hea"}
