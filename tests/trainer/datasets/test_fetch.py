import hashlib
import zipfile

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from edge.cli.main import main
from tests.edge.sources.reading import ecg_mv
from tests.file_server import serving
from trainer.datasets.records import list_records, read_leads, read_marks, read_record

MV = ecg_mv(82_500)


def publish(folder, record, samples=5000, signals=("ECG",), extension="dat", marks=()):
    """Signal k is the test signal plus k mV."""
    folder.mkdir(parents=True, exist_ok=True)
    file, lead_in = f"{record}.{extension}", 24 * (extension == "mat")
    lines = [f"{file} 16+{lead_in} 1000/{'mmHg' if name == 'ABP' else 'mV'} 16 0 0 0 0 {name}" for name in signals]
    (folder / f"{record}.hea").write_text("\n".join([f"{record} {len(signals)} 250 {samples}", *lines, "#Note\n"]))
    counts = np.round(1000 * (MV[:samples, None] + np.arange(len(signals)))).astype("<i2")
    (folder / file).write_bytes(bytes(lead_in) + counts.tobytes())
    for kind in marks:
        wfdb.wrann(record, kind, np.array([50, 250]), ["N", "N"], write_dir=str(folder))


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serving(tmp_path / "site", monkeypatch) as server:
        folder = server.root / "vfdb/1.0.0"
        for record in ("418", "419"):
            publish(folder, record, marks=["atr"])
        (folder / "RECORDS").write_text("418\n419\n")
        sums = [f"{hashlib.sha256(file.read_bytes()).hexdigest()} {file.name}\n" for file in folder.iterdir()]
        (folder / "SHA256SUMS.txt").write_text("".join(sums))
        yield server


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


def fetch(data, *databases):
    return main(["fetch", *databases, "--data", str(data)])


def test_a_database_arrives_as_the_trainer_reads_it_and_only_once(server, data, capsys):
    assert fetch(data, "vfdb") == 0
    assert "vfdb: 100%" in capsys.readouterr().err
    assert [path.name for path in data.iterdir()] == ["vfdb"]
    assert [path.name for path in list_records(data, "vfdb")] == ["418", "419"]
    assert_allclose(read_record(data / "vfdb/419").mv, MV[:5000])
    assert read_marks(data / "vfdb/419").symbols == ["N", "N"]
    server.requests.clear()
    assert fetch(data, "vfdb") == 0
    assert not [name for name in server.requests if name.endswith(".dat")]


def test_it_resumes_at_the_file_that_broke_and_leaves_no_half_record(server, data, capsys):
    server.fails_from["vfdb/1.0.0/419.dat"] = 6000
    assert fetch(data, "vfdb") == 1
    assert "try again" in capsys.readouterr().err
    assert not list(data.glob("*/419.*"))
    server.fails_from.clear()
    server.requests.clear()
    assert fetch(data, "vfdb") == 0
    assert [name for name in server.requests if name.endswith(".dat")] == ["vfdb/1.0.0/419.dat"]
    assert_allclose(read_record(data / "vfdb/419").mv, MV[:5000])


@pytest.mark.parametrize("size", [100, 10_000, 20_000])
def test_a_spoiled_file_is_fetched_afresh(server, data, size):
    (data / ".downloads/vfdb").mkdir(parents=True)
    (data / ".downloads/vfdb/418.dat").write_bytes(bytes(size))
    assert fetch(data, "vfdb") == 0
    assert_allclose(read_record(data / "vfdb/418").mv, MV[:5000])


def test_a_wrong_checksum_is_refused(server, data, capsys):
    (server.root / "vfdb/1.0.0/418.dat").write_bytes(bytes(10_000))
    assert fetch(data, "vfdb") == 1
    assert "checksum" in capsys.readouterr().err
    assert not list(data.glob("*/418.*"))


def test_challenge_2015_ends_at_the_alarm_and_keeps_only_ecg(server, data):
    folder = server.root / "challenge-2015/1.0.0/training"
    publish(folder, "a103l", 82_500, ("II", "V", "PLETH", "ABP"), "mat")
    publish(folder, "v100s", 75_000, ("II", "aVR", "RESP"), "mat")
    (folder / "ALARMS").write_text("v100s,Ventricular_Tachycardia,1\na103l,Asystole,0\n")
    assert fetch(data, "challenge2015") == 0
    table = (data / "challenge2015/alarms.csv").read_text()
    assert table == "record,alarm,true\na103l,Asystole,0\nv100s,Ventricular_Tachycardia,1\n"
    for record in ("a103l", "v100s"):
        signals = wfdb.rdrecord(str(data / "challenge2015" / record)).p_signal
        assert_allclose(signals, MV[60_000:75_000, None] + [0, 1], atol=1e-9)


def test_cinc_2017_has_the_revised_labels(server, data, tmp_path):
    folder = server.root / "challenge-2017/1.0.0"
    folder.mkdir(parents=True)
    with zipfile.ZipFile(folder / "training2017.zip", "w") as archive:
        for record in ("A00001", "A00002"):
            publish(tmp_path / "packed", record, extension="mat")
        for file in (tmp_path / "packed").iterdir():
            archive.write(file, f"training2017/{file.name}")
        archive.writestr("training2017/REFERENCE.csv", "A00001,N\nA00002,N\n")
    (folder / "REFERENCE-v3.csv").write_text("A00001,N\nA00002,~\n")
    assert fetch(data, "cinc2017") == 0
    assert (data / "cinc2017/labels.csv").read_text() == "record,label\nA00001,N\nA00002,~\n"
    assert_allclose(read_record(data / "cinc2017/A00002").mv, MV[:5000])


def test_ludb_keeps_lead_ii(server, data):
    publish(server.root / "ludb/1.0.1/data", "1", signals=("i", "ii", "iii"), marks=["ii"])
    (server.root / "ludb/1.0.1/RECORDS").write_text("data/1\n")
    assert fetch(data, "ludb") == 0
    (lead,) = read_leads(data / "ludb/1")
    assert_allclose(lead.mv, MV[:5000] + 1)
    assert read_marks(data / "ludb/1", "ii").symbols == ["N", "N"]


def test_bad_usage_and_a_list_that_leaves_its_folder(server, data, tmp_path, capsys):
    (tmp_path / "file").touch()
    (server.root / "cudb/1.0.0").mkdir(parents=True)
    (server.root / "cudb/1.0.0/RECORDS").write_text("../../vfdb/1.0.0/418\n")
    assert [fetch(data, "vfbd"), fetch(tmp_path / "file", "vfdb"), fetch(data, "cudb")] == [2, 2, 2]
    assert len(capsys.readouterr().err.splitlines()) == 3
