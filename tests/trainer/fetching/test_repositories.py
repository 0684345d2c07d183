"""Archives with made-up signals, in each repository's layout, from a server on loopback."""

import bz2
import json
import tarfile
import zipfile
from io import BytesIO

import numpy as np
import pytest
from numpy.testing import assert_allclose

from edge.cli.main import main
from tests.file_server import serving
from trainer.datasets.arrests import benini_classes
from trainer.datasets.records import list_records, read_record
from trainer.fetching.databases import GITHUB_VARIABLE, ON_GITHUB


@pytest.fixture
def fetch(tmp_path, monkeypatch):
    """Publishes these files as a set's repository, and fetches the set into `tmp_path`."""
    with serving(tmp_path / "site", monkeypatch) as server:
        monkeypatch.setenv(GITHUB_VARIABLE, f"http://127.0.0.1:{server.server_port}")

        def publish_and_fetch(name, files):
            repository, commit, *_ = ON_GITHUB[name]
            (folder := server.root / repository / "archive").mkdir(parents=True, exist_ok=True)
            with zipfile.ZipFile(folder / f"{commit}.zip", "w") as archive:
                for path, content in files.items():
                    packed = bz2.compress(content.encode()) if path.endswith(".bz2") else content
                    archive.writestr(f"repository-{commit}/{path}", packed)
            return main(["fetch", name, "--data", str(tmp_path)])

        yield publish_and_fetch


def wave_mv(times_s):
    return np.sin(2 * np.pi * 4 * times_s)


def assert_is_wave(record, first_s, last_s, size_mv=1.0):
    places = np.arange(round(first_s * record.fs), round(last_s * record.fs))
    assert_allclose(record.mv[places], size_mv * wave_mv(places / record.fs), atol=0.02)


def test_benini_is_put_in_order_classed_and_rid_of_its_repeats(fetch, tmp_path):
    times_s = np.random.default_rng(0).uniform(0, 9, 9000)
    sizes_mv = {"000875": 0.5, "000026lug": 0.05, "000875_2": 0.5, "021227": 0.5}
    files = {
        f"cardially/{name}.txt": "".join(f"  {at_s:10.5f} {size_mv * wave_mv(at_s):10.4f}\n" for at_s in times_s)
        for name, size_mv in sizes_mv.items()
    }
    assert fetch("benini", files) == 0
    classes = {path.name: kind for path, kind in benini_classes(tmp_path).items()}
    assert classes == {"000026lug": "fine_vf", "000875": "coarse_vf"}
    assert_is_wave(read_record(tmp_path / "benini/000875"), 0.1, 8.9, 0.5)
    assert fetch("benini", {}) == 0  # it is not downloaded again


def test_ad8232_comes_in_millivolts_under_english_names(fetch, tmp_path):
    counts = 2000 + 620 * wave_mv(np.arange(1000) / 500)
    text = "".join(f"2024-03-26 14:58:13.300910 ; {count:.0f}\n" for count in counts)
    files = {f"data/04/04_02_{word}.csv": text for word in ("beh", "chodza", "drepy", "klud", "ruky")}
    assert fetch("ad8232", files | {"data/04/labels/04_02_beh_2.csv": "0;1000;1"}) == 0
    assert len(list_records(tmp_path, "ad8232")) == 5
    assert "04_02_run,04,metal,run\n" in (tmp_path / "ad8232/labels.csv").read_text()
    assert_is_wave(read_record(tmp_path / "ad8232/04_02_run"), 0.1, 1.9)


def test_cpr_has_the_pads_the_compressions_and_the_shocks_on_one_clock(fetch, tmp_path):
    def entry(kind, at_s, **fields):
        return {kind: {"StdHdr": {"MsecTime": 7167 + round(1000 * at_s)}, **fields}}

    def packet(at_s, size):
        counts = np.round(400 * wave_mv(np.arange(size) / 250)).tolist()
        waves = {"Pads Impedance": [9] * size, "Pads": counts}
        fields = [{"WaveTypeVar": name, "FrameSize": size, "UnpackedSamples": values} for name, values in waves.items()]
        return entry("ContinWaveRec", at_s, Waveform=[{"WaveRec": wave} for wave in fields])

    entries = [packet(0, 0), packet(3, 750), packet(6.008, 750), entry("DefibFireEvt", 20)]
    entries += [entry("CprCompression", at_s) for at_s in (1, *np.arange(4, 8.1, 0.5))]
    files = {
        "examples/data/ZOLL_test_case.json.bz2": json.dumps(
            {"ZOLL": {"FullDisclosure": [{"FullDisclosureRecord": entries}]}}
        ),
        "tests/data/sample_signals/ShockElectrodes.csv.bz2": "Time / s,Pads\n"
        + "".join(f"{at_s},{wave_mv(at_s)}\n" for at_s in np.arange(500, 2500) / 250),
        "tests/data/sample_signals/Ann_CC-periods.csv.bz2": ",CC-period-start,CC-period-stop\n0,0.5,1\n1,3.04,6\n",
        "tests/data/sample_signals/Defibrillations.csv.bz2": ",timestamp,Nr\n0,7.5,1\n",
    }
    assert fetch("cpr", files) == 0
    rows = (tmp_path / "cpr/spans.csv").read_text().splitlines()
    assert rows[1:] == [
        *("graz1,3.0,6.0,compressions", "graz1,7.5,7.5,shock", "zoll,4.0,8.0,compressions", "zoll,22.0,22.0,shock"),
        *("zoll,180.0,378.0,asystole", "zoll,623.0,884.0,organised", "zoll,1058.0,1450.0,organised"),
    ]
    for name, first_s in (("graz1", 2), ("zoll", 3)):
        record = read_record(tmp_path / "cpr" / name)
        assert np.isnan(record.mv[: first_s * 250]).all()
        assert_is_wave(record, first_s, 9)


def test_lifepak_is_cut_to_the_resuscitation(fetch, tmp_path):
    def channel(name, size_mv):
        data = ",".join(f"{mv:.3f}" for mv in size_mv * wave_mv(np.arange(1250) / 125))
        times = f"<XValues><StartSample>{6795 * 125}</StartSample><SampleRate>125</SampleRate></XValues>"
        values = f"<YValues><RealValue><Data>{data},,</Data></RealValue></YValues>"
        return f"<RecordData><Channel>{name}</Channel><Waveforms>{times}{values}</Waveforms></RecordData>"

    events = [("Defib", 10), ("Defib", 40.5), *(("ChestCompression", 21 + n / 2) for n in range(5))]
    log = "".join(f'<Event Type="{kind}"><ElapsedTime>PT1H53M{at_s}S</ElapsedTime></Event>' for kind, at_s in events)
    channels = channel("Paddles (Generic)", 1) + channel("CO2", 9)
    texts = {
        "Continuous_Waveform": f"<ECGRecord><Record>{channels}</Record></ECGRecord>",
        "CprEventLog": f"<Report><Events>{log}</Events></Report>",
    }
    with tarfile.open(fileobj=(packed := BytesIO()), mode="w:gz") as export:
        for name, text in texts.items():
            (member := tarfile.TarInfo(f"LP15_{name}.xml")).size = len(text)
            export.addfile(member, BytesIO(text.encode()))
    assert fetch("lifepak", {"tests/data/LP15.tar.gz": packed.getvalue()}) == 0
    rows = (tmp_path / "lifepak/spans.csv").read_text().splitlines()
    assert rows[1:] == [
        *("lp15,1.0,3.0,compressions", "lp15,2.0,121.0,organised", "lp15,20.5,20.5,shock"),
        *("lp15,223.0,573.0,vf", "lp15,1355.0,2193.0,vf"),
    ]
    record = read_record(tmp_path / "lifepak/lp15")
    assert_is_wave(record, 0, 4.5)
    assert np.isnan(record.mv[5 * 250 :]).all()


@pytest.mark.parametrize("name", ON_GITHUB)
def test_an_archive_that_is_not_as_it_was_is_one_line_and_leaves_no_set(fetch, tmp_path, capsys, name):
    assert fetch(name, {"cardially/1.txt": "words", "LP15.tar.gz": "words"}) == 1
    assert "not as it was" in capsys.readouterr().err.splitlines()[-1]
    assert not (tmp_path / name).exists()
