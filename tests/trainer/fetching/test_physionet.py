import hashlib
import json
import zipfile

import filelock
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from edge.cli.main import main
from edge.dsp.perceptron import SHIPPED_DIR
from firmware_sim.heart import synthesize
from tests.edge.sources.reading import ecg_mv
from tests.file_server import serving
from trainer.cli.fetch import DATABASES, USUAL
from trainer.datasets.chapman import chapman_rhythms, fast_rhythms
from trainer.datasets.records import list_records, read_leads, read_marks, read_record, record_id
from trainer.datasets.splits import patient_of
from trainer.fetching.databases import ON_GITHUB, ON_PHYSIONET

MV = ecg_mv(82_500)
TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
FOUR_LEADS_MV = [MV[:2500] + place for place in (0, 1, 6, 10)]


def publish(folder, record, samples=5000, signals=("ECG",), extension="dat", marks=(), note="Note", date=""):
    """Signal k is the test signal plus k mV."""
    folder.mkdir(parents=True, exist_ok=True)
    file, lead_in = f"{record}.{extension}", 24 * (extension == "mat")
    lines = [f"{file} 16+{lead_in} 1000/{'mmHg' if name == 'ABP' else 'mV'} 16 0 0 0 0 {name}" for name in signals]
    (folder / f"{record}.hea").write_text(
        "\n".join([f"{record} {len(signals)} 250 {samples} {date}", *lines, f"#{note}\n"])
    )
    counts = np.round(1000 * (MV[:samples, None] + np.arange(len(signals)))).astype("<i2")
    (folder / file).write_bytes(bytes(lead_in) + counts.tobytes())
    for kind in marks:
        wfdb.wrann(record, kind, np.array([50, 250]), ["N", "N"], write_dir=str(folder))


def write_sums(folder):
    files = [file for file in folder.rglob("*") if file.is_file()]
    sums = [
        f"{hashlib.sha256(file.read_bytes()).hexdigest()} {file.relative_to(folder).as_posix()}\n" for file in files
    ]
    (folder / "SHA256SUMS.txt").write_text("".join(sums))


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serving(tmp_path / "site", monkeypatch) as server:
        folder = server.root / "vfdb/1.0.0"
        for record in ("418", "419"):
            publish(folder, record, marks=["atr"])
        (folder / "RECORDS").write_text("418\n419\n")
        write_sums(folder)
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


def test_qtdb_leaves_out_the_patients_of_other_databases_and_takes_the_marks_that_there_are(server, data):
    folder, records = server.root / "qtdb/1.0.0", ("sel100", "sel14046", "sel30", "sel803")
    for record in records:
        publish(folder, record, marks=["atr"] * (record != "sel30"))
    (folder / "RECORDS").write_text("\n".join(records))
    write_sums(folder)
    assert fetch(data, "qtdb") == 0
    assert [path.name for path in list_records(data, "qtdb")] == ["sel14046", "sel30"]
    assert [path.name for path in data.glob("qtdb/*.atr")] == ["sel14046.atr"]


def test_cpsc_2021_takes_a_few_patients_whole(server, data):
    folder = server.root / "cpsc2021/1.0.0"
    for part, record in (("I", "data_8_1"), ("I", "data_8_2"), ("II", "data_80_1"), ("II", "data_101_6")):
        publish(folder / f"Training_set_{part}", record, marks=["atr"])
    write_sums(folder)
    assert fetch(data, "cpsc2021") == 0
    assert sorted(path.stem for path in data.glob("cpsc2021/*.atr")) == ["data_101_6", "data_8_1", "data_8_2"]


def test_chapman_is_labelled_from_its_diagnoses(server, data):
    folder = server.root / "ecg-arrhythmia/1.0.0"
    codes = {
        1: "426783006",
        5: "59118001,164889003",
        10: "426761007",
        15: "426761007,164909002",
        20: "1",
        10650: "426783006",
    }
    for number, listed in codes.items():
        options = {"note": f"Age: 60\n#Dx: {listed}", "date": "23-Mar-2021 20:20:47" * (number == 10)}
        publish(folder / "WFDBRecords/01/010", f"JS{number:05}", 2500, TWELVE, "mat", **options)
    (folder / "WFDBRecords/01/010/JS00010.mat").write_bytes(
        bytes(24) + np.repeat(1000 * synthesize("svt", 10, bpm=180, seed=0).mv, 12).astype("<i2").tobytes()
    )
    write_sums(folder)
    assert fetch(data, "chapman") == 0
    rhythms = {path.name: rhythm for path, rhythm in chapman_rhythms(data).items()}
    assert rhythms == {"JS00005": "af", "JS00010": "svt", "JS00015": "svt"}
    fast = fast_rhythms(data)
    assert fast[data / "chapman/JS00010"] == ("narrow_svt", pytest.approx(180, abs=5))
    assert fast[data / "chapman/JS00015"][0] == "wide_svt"
    assert_allclose([lead.mv for lead in read_leads(data / "chapman/JS00005")], FOUR_LEADS_MV, atol=1e-9)


def test_cinc_2011_has_its_graders_verdicts(server, data):
    folder = server.root / "challenge-2011/1.0.0/set-a"
    for record, quality in (("1002603", "unacceptable"), ("1002867", "acceptable")):
        publish(folder, record, 2500, TWELVE)
        (folder / f"RECORDS-{quality}").write_text(f"{record}\n")
    assert fetch(data, "cinc2011") == 0
    assert (data / "cinc2011/labels.csv").read_text() == "record,quality\n1002603,unacceptable\n1002867,acceptable\n"
    assert_allclose([lead.mv for lead in read_leads(data / "cinc2011/1002603")], FOUR_LEADS_MV, atol=1e-9)


def test_ptb_is_cut_to_ten_seconds_and_named_by_patient(server, data):
    folder = server.root / "ptbdb/1.0.0"
    publish(
        folder / "patient201",
        "s0420_re",
        signals=[name.lower() for name in TWELVE],
        note=" Reason for admission: Myocarditis",
    )
    (folder / "RECORDS").write_text("patient001/s0010_re\npatient201/s0420_re\n")
    assert fetch(data, "ptb10s") == 0
    (record,) = list_records(data, "ptb10s")
    assert patient_of(record_id(record)) == "ptb10s/patient201"
    assert (data / "ptb10s/labels.csv").read_text() == "record,diagnosis\npatient201_s0420_re,myocarditis\n"
    assert_allclose([lead.mv for lead in read_leads(record)], FOUR_LEADS_MV, atol=1e-9)


def test_every_set_that_a_shipped_model_learned_from_is_fetched_by_default():
    cards = [json.loads(path.read_text()) for path in SHIPPED_DIR.glob("*.json")]
    learned = {name.partition("/")[0] for card in cards for name in card["train_records"] if "/" in name}
    assert {"cudb", "nstdb"} <= learned <= set(USUAL)
    assert sorted(DATABASES) == sorted(ON_PHYSIONET | ON_GITHUB)


def test_a_second_fetch_of_one_database_is_refused(server, data, capsys):
    (data / ".downloads/vfdb").mkdir(parents=True)
    with filelock.FileLock(data / ".downloads/vfdb/.lock"):
        assert fetch(data, "vfdb") == 2
    assert "let it finish" in capsys.readouterr().err


def test_bad_usage_and_a_list_that_leaves_its_folder(server, data, tmp_path, capsys):
    (tmp_path / "file").touch()
    (server.root / "cudb/1.0.0").mkdir(parents=True)
    (server.root / "cudb/1.0.0/RECORDS").write_text("../../vfdb/1.0.0/418\n")
    assert [fetch(data, "vfbd"), fetch(tmp_path / "file", "vfdb"), fetch(data, "cudb")] == [2, 2, 2]
    assert len(capsys.readouterr().err.splitlines()) == 3
