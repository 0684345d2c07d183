"""DICOM, XDF and Excel."""

import io
import random
import struct
import zipfile
from contextlib import closing
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pydicom
import pytest
from numpy.testing import assert_allclose
from pydicom import uid

from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.opening import open_source
from tests.edge.sources.reading import check_read_or_refused, ecg_mv, mangled, read

MV = ecg_mv(600)
UV = np.rint(1000 * MV).astype(int)


def dataset(**elements):
    made = pydicom.Dataset()
    made.update(elements)
    return made


def multiplex(signals, originality="ORIGINAL", order="<"):
    """Each signal is in counts of 2 units, 5 units below its baseline."""
    definitions = [
        dataset(
            ChannelSourceSequence=[dataset(CodeMeaning=name)],
            ChannelSensitivityUnitsSequence=[dataset(CodeValue="mm[Hg]" if name == "Line" else "uV")],
            ChannelSensitivity=0.25,
            ChannelSensitivityCorrectionFactor=2,
            ChannelBaseline=5,
        )
        for name in signals
    ]
    counts = np.nan_to_num(2 * (np.column_stack(list(signals.values())) - 5.0), nan=-32768)
    group = dataset(
        WaveformOriginality=originality,
        NumberOfWaveformChannels=len(signals),
        NumberOfWaveformSamples=len(counts),
        SamplingFrequency=250,
        ChannelDefinitionSequence=definitions,
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
    )
    group.add_new("WaveformPaddingValue", "OW", struct.pack(f"{order}h", -32768))
    group.add_new("WaveformData", "OW", counts.astype(f"{order}i2").tobytes())
    return group


def dicom(*groups, syntax=uid.ExplicitVRLittleEndian):
    made = dataset(SOPClassUID=uid.GeneralECGWaveformStorage, SOPInstanceUID="1.2.3", WaveformSequence=list(groups))
    made.AcquisitionDateTime = "20240131083005.5"
    made.file_meta = pydicom.FileMetaDataset(dataset(TransferSyntaxUID=syntax))
    pydicom.dcmwrite(file := io.BytesIO(), made, enforce_file_format=True)
    return file.getvalue()


def xdf_chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def xdf(*streams):
    """Each is its XML, and its rows of a time and samples. Only the first sample of a chunk has a stamp."""
    chunks = [xdf_chunk(1, b"<info><version>1.0</version></info>")]
    for number, (xml, rows) in enumerate(streams):
        form = f"<channel_count>{len(rows[0]) - 1}</channel_count><channel_format>float32</channel_format>"
        chunks.append(xdf_chunk(2, struct.pack("<I", number) + f"<info>{xml}{form}</info>".encode()))
    for number, (_, rows) in enumerate(streams):
        for chunk in np.split(rows, range(25, len(rows), 25)):
            samples = b"\0".join(row[1:].astype("<f4").tobytes() for row in chunk)
            chunks.append(xdf_chunk(3, struct.pack("<IBBBd", number, 1, len(chunk), 8, chunk[0, 0]) + samples))
    return b"XDF:" + b"".join(chunks)


def stream(kind, labels, *signals, fs=250):
    channels = "".join(f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels)
    xml = f"<name>Amp</name><type>{kind}</type><nominal_srate>{fs}</nominal_srate>"
    rows = np.column_stack([5000 + np.arange(len(signals[0])) / fs, *signals])
    return f"{xml}<desc><channels>{channels}</channels></desc>", rows


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(name, data):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return file.getvalue()


TIMED = [["time (s)", "ECG (mV)"], *([n / 250, mv] for n, mv in enumerate(MV))]
LEADS = {"Line": UV[::-1], "Lead I (Einthoven)": UV, "Lead aVR": -UV}
FILES = {
    "DICOM": lambda: dicom(multiplex({"Lead I": UV[:300]}, "DERIVED"), multiplex(LEADS)),
    "DICOM, implicit": lambda: dicom(multiplex(LEADS), syntax=uid.ImplicitVRLittleEndian),
    "DICOM, deflated": lambda: dicom(multiplex(LEADS), syntax=uid.DeflatedExplicitVRLittleEndian),
    "DICOM, big-endian": lambda: dicom(multiplex(LEADS, order=">"), syntax=uid.ExplicitVRBigEndian),
    "XDF": lambda: xdf(stream("PPG", ["1"], UV, fs=50), stream("ECG", ["HR", "1"], 0 * UV + 70, UV)),
    "XDF of an EEG cap": lambda: xdf(stream("EEG", ["Fp1", "ECG"], -UV, UV)),
    "xlsx": lambda: xlsx(Notes=[["Jo", 80]], Sheet1=[["Ward 3"], [], *TIMED]),
    "xlsx with dates": lambda: xlsx(
        Pleth=TIMED[::-1] * 2,
        Data=[[None, "at", "II (µV)"]]
        + [[None, datetime(2024, 1, 31) + timedelta(milliseconds=4 * n), uv] for n, uv in enumerate(UV)],
    ),
    "xlsx with one row": lambda: xlsx(Data=[["Sample rate", 250], ["Unit", "mV"], list(MV)]),
    "xlsx of a CSV in one column": lambda: xlsx(Data=[[",".join(map(str, row))] for row in TIMED]),
}


@pytest.fixture
def saved(tmp_path):
    def saved(data):
        (tmp_path / "recording").write_bytes(data)
        return tmp_path / "recording"

    return saved


@pytest.mark.parametrize("kind", FILES)
def test_each_reads_with_no_option(saved, kind, caplog):
    fs, mv = read(saved(FILES[kind]()))
    assert fs == 250
    assert_allclose(mv, np.column_stack([MV, -MV]) if "DICOM" in kind else MV, atol=1e-9)
    assert not caplog.text


def test_dicom_gives_each_lead_its_start_and_its_padding(saved):
    uv = np.where(np.arange(len(UV)) < 500, UV, np.nan)
    path = saved(dicom(multiplex({"Lead I (Einthoven)": UV}), multiplex({"Lead aVR": -uv})))
    assert_allclose(read(path, channel="aVR")[1], -uv / 1000)
    with closing(open_source(str(path), SourceOptions(channel="I"))) as source:
        assert (source.began, source.duration_s) == (datetime(2024, 1, 31, 8, 30, 5), 2.4)


def test_a_carts_own_dicom_file_agrees_with_pydicom():
    path = pydicom.data.get_testdata_file("waveform_ecg.dcm", download=False)
    fs, mv = read(path, channel="II")
    assert fs == 1000
    assert_allclose(mv, pydicom.dcmread(path).waveform_array(0)[:, 1] / 1000)


def test_lost_chunks_of_an_xdf_stream_are_a_gap(saved):
    xml, rows = stream("ECG", ["I", "II"], -UV, UV)
    mv = read(saved(xdf((xml, np.delete(rows, slice(100, 200), axis=0)))), channel="II")[1]
    assert_allclose(mv, np.where(np.arange(len(MV)) // 100 == 1, np.nan, MV))


@pytest.mark.parametrize(("kind", "cut"), [("DICOM", 601), ("XDF", 100), ("XDF", 241)])
def test_a_cut_file_is_played_as_far_as_it_goes(saved, kind, cut, caplog):
    mv = read(saved(FILES[kind]()[:-cut]))[1]
    assert 490 < len(mv) < 600
    assert_allclose(mv, (np.column_stack([MV, -MV]) if kind == "DICOM" else MV)[: len(mv)], atol=1e-9)
    assert ["truncated" in record.message for record in caplog.records] == [True]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (dicom, "DICOM with no waveform"),
        (lambda: dicom(multiplex({"Line": UV})), "no ECG lead"),
        (lambda: dicom() + b"\0\x54\0\1SQ\0\0\xff\xff\xff\xff\xfe\xff\0\xe0\xff\xff\xff\xff" * 2000, "damaged DICOM"),
        (lambda: xdf(stream("EEG", ["1", "2"], UV, UV)), "look like an EEG"),
        (lambda: xdf(("<a>" * 5000 + "</a>" * 5000, stream("ECG", [], UV)[1])), "no stream of samples"),
        (lambda: zipped("ecg.csv", "1\n2\n"), "ZIP archive.*unpack it"),
        (lambda: FILES["xlsx"]()[:-99], "damaged workbook"),
        (lambda: xlsx(Pleth=TIMED), "no sheet that could hold an ECG"),
        (lambda: xlsx(Data=[*TIMED, *[[]] * 9000, {"XFD": "a stray note"}]), "10,000,000 cells"),
    ],
    ids=range(9),
)
def test_refusals_name_the_cure(saved, make, message):
    with pytest.raises(InputError, match=message):
        read(saved(make()))


@pytest.mark.parametrize(("kind", "module"), [("DICOM, deflated", "dicom"), ("XDF", "xdf"), ("xlsx", "workbook")])
def test_the_limit_is_on_the_unpacked_size(saved, kind, module, monkeypatch):
    data = FILES[kind]()
    monkeypatch.setattr(f"edge.sources.formats.{module}.MAX_BYTES", len(data) - (module == "xdf"))
    with pytest.raises(InputError, match="0 MB"):
        read(saved(data))


def check_damaged_library_format(seed, path, files={}):  # noqa: B006 - made once
    chance = random.Random(seed)
    kind = chance.choice(list(FILES))
    data = files.get(kind) or files.setdefault(kind, FILES[kind]())
    path.write_bytes(mangled(chance, data[:1500]) + data[1500:])
    return check_read_or_refused(path)


def test_a_damaged_file_is_read_or_refused_in_one_line(tmp_path):
    assert 5 < sum(check_damaged_library_format(seed, tmp_path / "damaged") for seed in range(150)) < 150
