"""Which leads a file gives, and that each arrives whole."""

import json
import random
from contextlib import closing

import edfio
import numpy as np
import pydicom.data
import pytest
import wfdb
from numpy.testing import assert_allclose

from edge.errors import InputError
from edge.sources.base import Gap, Samples, SourceOptions
from edge.sources.channels import Channel
from edge.sources.leads import choose_leads
from edge.sources.opening import open_source
from edge.sources.wfdb.abreast import abreast
from tests.edge.sources.reading import check_read_or_refused, ecg_mv, joined, mangled
from tests.edge.sources.test_binary_formats import ishne, mat
from tests.edge.sources.test_library_formats import dicom, multiplex, stream, xdf, xlsx

II = ecg_mv(1000)
V5, PULSE = -II, np.sin(np.arange(1000) / 30).round(3)
BOTH = np.column_stack([II, V5])
TWELVE = "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6"


def chosen(names, **options):
    channels = [Channel(name, "mV") for name in names.split("|" if "|" in names else " ")]
    return choose_leads(channels, SourceOptions(**options), "r")


@pytest.mark.parametrize(
    ("names", "leads"),
    [
        ("MLII V5", {0: "MLII", 1: "V5"}),
        ("RESP II ABP V PLETH", {1: "II", 3: "V"}),
        ("ECG ECG", {0: "ECG 1", 1: "ECG 2"}),
        ("Lead I (mV)|Lead II (mV)", {0: "Lead I", 1: "Lead II"}),
        ("lead1 lead2", {0: "lead1", 1: "lead2"}),
        ("LeadII LeadV5", {0: "LeadII", 1: "LeadV5"}),
        ("CM5 ML5", {0: "CM5", 1: "ML5"}),
        ("V1 D1 EKG", {2: "EKG", 0: "V1"}),
        ("Fp1 C3 D2 ECG1 ECG2", {3: "ECG1", 4: "ECG2"}),
        ("ECG_LL-RA_CAL ECG_LA-RA_CAL", {0: "ECG_LL-RA_CAL", 1: "ECG_LA-RA_CAL"}),
        ("ECG_Raw ECG_Clean ECG_Rate ECG_Phase_Atrial", {0: "ECG_Raw"}),
        ("ecg ecg_filtered ecg_resp ECG_BP", {0: "ecg"}),
        ("noise1 noise2", {0: "noise1"}),
    ],
)
def test_the_named_leads_are_taken_and_no_copy_or_other_signal(names, leads):
    assert chosen(names) == leads


@pytest.mark.parametrize(
    ("names", "leads"),
    [
        (TWELVE, "II, V1, V5"),
        (TWELVE.lower() + " vx vy vz", "ii, v1, v5"),
        ("|".join(f"ECG {name}" for name in TWELVE.split()), "ECG II, ECG V1, ECG V5"),
        (" ".join(f"lead{name}" for name in TWELVE.split()), "leadII, leadV1, leadV5"),
        ("I III aVF V2 V3", "aVF, V2, I"),
        ("I II III aVR aVL aVF", "II, I, III"),
        ("ECG1 ECG2 ECG3 ECG4", "ECG1, ECG2, ECG3"),
    ],
)
def test_of_many_leads_three_that_look_in_different_directions_are_taken_and_named(names, leads, caplog):
    assert ", ".join(chosen(names).values()) == leads and f"using {leads};" in caplog.text


def test_the_users_leads_come_in_the_users_order_and_a_single_lead_is_the_first(caplog):
    assert chosen(TWELVE, channel=("v6", "1")) == {11: "V6", 1: "II"}
    assert chosen(TWELVE, most_leads=1) == {0: "I"} and not caplog.text
    with pytest.raises(InputError, match="pressure"):
        chosen("II ABP", channel=("II", "ABP"))
    with pytest.raises(InputError, match="repeat it for each lead"):
        chosen(TWELVE, channel="II,V5")


def table(header, row):
    return "\n".join([header, *(row(n) for n in range(len(II)))]).encode()


def edf(**signals):
    return edfio.Edf(
        [
            edfio.EdfSignal(mv, len(mv) / 4, label=name, physical_dimension="mV", physical_range=(-2 - at, 2 + at))
            for at, (name, mv) in enumerate(signals.items())
        ]
    ).to_bytes()


FILES = {
    "edf": lambda: edf(II=II, Pleth=PULSE[::2].copy(), V5=V5),
    "ishne": lambda: ishne(II),
    "dicom": lambda: dicom(multiplex({"II": 1000 * II, "Line": PULSE, "V5": 1000 * V5})),
    "xdf": lambda: xdf(stream("ECG", ["II", "Resp", "V5"], 1000 * II, PULSE, 1000 * V5)),
    "mat": lambda: mat({"II_mV": II, "ppg": PULSE, "V5_uV": 1000 * V5, "fs": 250}),
    "xlsx": lambda: xlsx(Data=[["t (s)", "II (mV)", "V5 (mV)"], *([n / 250, *row] for n, row in enumerate(BOTH))]),
    "csv": lambda: table("i,t,II (mV),ABP,V5 (uV)", lambda n: f"{n},{n / 250},{II[n]},{PULSE[n]},{1000 * V5[n]:.0f}"),
    "sketch": lambda: table("Ready", lambda n: f"ms:{4 * n},II_mV:{II[n]},V5_mV:{V5[n]}"),
    "json": lambda: json.dumps({"fs": 250, "unit": "mV", "leads": {"II": list(II), "V5": list(V5)}}).encode(),
    "json list": lambda: json.dumps(
        {"fs": 250, "unit": "mV", "leads": [{"name": "II", "samples": list(II)}, {"name": "V5", "samples": list(V5)}]}
    ).encode(),
    "json lines": lambda: table("", lambda n: json.dumps({"t": n / 250, "II_mV": II[n], "V5_mV": V5[n]})),
}


@pytest.fixture
def read(tmp_path):
    """The names, and the samples with NaN where a lead has none."""

    def read(data=None, **options):
        if data is not None:
            (tmp_path / "r").write_bytes(data)
        with closing(open_source(str(tmp_path / "r"), SourceOptions(**options))) as source:
            assert len(source.gains) == len(source.leads)
            return source.leads, joined(source)

    return read


@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_its_leads_each_at_its_own_gain(read, kind, caplog):
    names, mv = read(FILES[kind]())
    assert names == ("II", "V5") and not caplog.text
    assert_allclose(mv, BOTH, atol=6e-4)
    assert_allclose(read(channel=("V5", "II"))[1], mv[:, ::-1])
    assert_allclose(read(channel="V5")[1], mv[:, 1])


@pytest.mark.parametrize("kind", ["edf", "ishne", "csv", "sketch", "json"])
def test_a_damaged_file_of_two_leads_is_read_or_refused_in_one_line(tmp_path, kind):
    chance, data = random.Random(0), FILES[kind]()[:6000]
    for _ in range(15):
        (tmp_path / "r").write_bytes(mangled(chance, data))
        check_read_or_refused(tmp_path / "r")


def test_a_carts_own_twelve_leads_give_three():
    path = pydicom.data.get_testdata_file("waveform_ecg.dcm", download=False)
    with closing(open_source(path, SourceOptions())) as source:
        assert source.leads == ("Lead II", "Lead V1", "Lead V5")
        assert_allclose(joined(source), pydicom.dcmread(path).waveform_array(0)[:, [1, 6, 10]] / 1000)


@pytest.mark.parametrize(
    ("make", "why"),
    [
        (lambda: edf(II=II, V5=V5[::2].copy()), "'II' is sampled at 250 Hz, but 'V5' is sampled at 125 Hz"),
        (lambda: mat({"II": II, "V5": V5[:900], "fs": 250, "units": "mV"}), "'V5' is 900 samples long"),
        (lambda: dicom(multiplex({"II": 1000 * II}), multiplex({"V5": 1000 * V5})), "'V5' is in waveform 2"),
        (lambda: xdf(stream("ECG", ["II"], 1000 * II), stream("ECG", ["V5"], V5)), "is in stream 2"),
        (lambda: table("t,II_mV,V5_mV", lambda n: f"{n / 250},{II[n]},{'' if n % 2 else V5[n]}"), "on one row in 2"),
    ],
)
def test_a_lead_of_another_rate_or_length_is_left_out_aloud_or_refused_if_asked_for(read, make, why, caplog):
    names, mv = read(make())
    assert names == ("II",) and why in caplog.text
    assert_allclose(mv, II, atol=6e-4)
    with pytest.raises(InputError, match=why):
        read(channel=("II", "V5"))


@pytest.mark.parametrize("mark", ["", "NaN", "!", "short"])
@pytest.mark.parametrize("lead", [0, 1])
def test_a_lead_that_falls_silent_in_a_table_is_still_a_lead(read, mark, lead):
    expected = BOTH.copy()
    expected[300:, lead] = np.nan
    cells = np.where(np.isnan(expected), mark, expected.astype(str))
    text = table("t,II (mV),V5 (mV)", lambda n: f"{n / 250},{','.join(cells[n])}") + b"\n"
    names, mv = read(text.replace(b",short\n", b"\n").replace(b"short", b""))
    assert names == ("II", "V5")
    assert_allclose(mv, expected)


@pytest.mark.parametrize(
    "entries",
    [
        [{"fs": 250, "II": list(II), "V5": list(V5[:800])}],
        [
            {"t": n / 250, "lead": lead, "samples": list(II[n : n + 50])}
            for n in range(0, 1000, 50)
            for lead in ("II", "V5")
        ],
    ],
    ids=["shorter", "in turns"],
)
def test_a_lead_of_json_that_does_not_lie_beside_the_first_is_left_out_aloud(read, entries, caplog):
    assert read("\n".join(map(json.dumps, entries)).encode())[0] == ("II",)
    assert "V5" in caplog.text and "left out" in caplog.text


def test_a_lead_that_a_sketch_ends_by_marking_as_off_is_still_a_lead(read):
    names, mv = read(table("Ready", lambda n: f"II:{II[n] if n < 300 else '!'},V5:{V5[n]}") + b"\n", fs=250, gain=1)
    assert names == ("II", "V5") and np.isnan(mv).sum(axis=0).tolist() == [700, 0]


@pytest.mark.parametrize(
    ("flag", "lead_off"), [("lead_off", True), ("V5_lead_off", (False, True)), ("lead off II", (True, False))]
)
def test_a_flag_is_for_every_lead_unless_it_names_one(tmp_path, flag, lead_off):
    (tmp_path / "r").write_bytes(
        table(f"II \uff08mV\uff09,V5 (M V),{flag}", lambda n: f"{II[n]},{V5[n]},{int(100 <= n < 300)}")
    )
    pieces = [(len(each.mv), each.lead_off) for each in open_source(str(tmp_path / "r"), SourceOptions(fs=250))]
    assert pieces[:2] == [(100, False), (200, lead_off)]


def test_a_flag_may_name_its_lead_by_number(tmp_path):
    (tmp_path / "r").write_bytes(table("ecg1,ecg2,lead_off_2", lambda n: f"{II[n]},{V5[n]},1"))
    assert {each.lead_off for each in open_source(str(tmp_path / "r"), SourceOptions(fs=250))} == {(False, True)}


def test_a_lead_that_is_flat_at_first_takes_the_scale_of_one_that_moves(read):
    names, mv = read(table("II,V5", lambda n: f"0,{V5[n]}"), fs=250)
    with_gain = read(fs=250, gain=1)[1]
    assert names == ("II", "V5") and np.array_equal(mv, with_gain)


def write_wfdb(folder, name, **signals):
    count, mv = len(signals), np.column_stack(list(signals.values()))
    gains = [1000, 2000][:count]
    layout = {"fmt": ["16"] * count, "adc_gain": gains, "baseline": [0] * count}
    wfdb.wrsamp(name, 250, ["mV"] * count, list(signals), mv, write_dir=str(folder), **layout)


def test_a_lead_in_a_file_that_is_cut_ends_while_the_other_goes_on(read, tmp_path, caplog):
    np.rint(1000 * II[:600]).astype("<i2").tofile(tmp_path / "a.dat")
    np.rint(2000 * V5).astype("<i2").tofile(tmp_path / "b.dat")
    (tmp_path / "r.hea").write_text("r 2 250 1000\na.dat 16 1000 16 0 0 0 0 II\nb.dat 16 2000 16 0 0 0 0 V5\n")
    assert_allclose(read()[1], np.column_stack([np.where(np.arange(1000) < 600, II, np.nan), V5]))
    assert caplog.text.count("truncated") == 1


def test_a_segment_that_lacks_one_lead_gives_the_other(read, tmp_path):
    write_wfdb(tmp_path, "a", V5=V5)
    write_wfdb(tmp_path, "b", V5=V5, II=II)
    (tmp_path / "layout.hea").write_text("layout 2 250 0\n~ 0 1/mV 16 0 0 0 0 II\n~ 0 1/mV 16 0 0 0 0 V5\n")
    (tmp_path / "r.hea").write_text("r/4 2 250 2100\nlayout 0\na 1000\n~ 100\nb 1000\n")
    assert_allclose(read()[1], np.vstack([BOTH * [np.nan, 1], np.full((100, 2), np.nan), BOTH]))


@pytest.mark.parametrize("seed", range(20))
def test_leads_stay_abreast_however_each_is_cut(seed):
    rng = np.random.default_rng(seed)
    leads = [
        [Gap(size) if rng.random() < 0.3 else Samples(rng.random(size)) for size in rng.integers(1, 9, 12).tolist()]
        for _ in range(3)
    ]
    together = joined(abreast([(piece for piece in lead) for lead in leads]))
    for column, alone in zip(together.T, map(joined, leads), strict=True):
        assert_allclose(column, np.pad(alone, (0, len(column) - len(alone)), constant_values=np.nan))
