import contextlib
import datetime
import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from edge.errors import InputError
from edge.sources.base import Fault, SourceOptions
from edge.sources.opening import open_source
from edge.sources.table import source as table_source
from tests.edge.sources.reading import check_read_or_refused, ecg_mv, mangled, read

MV = ecg_mv(600)
EVE = datetime.datetime(2024, 1, 31, 23, 59, 59)


def rows(form, mv=MV):
    return [form(n, float(value)) for n, value in enumerate(mv)]


def when(n, start=EVE):
    return start + datetime.timedelta(milliseconds=4 * n)


def comma(text):
    return text.replace(".", ",")


PLAIN = rows(lambda n, v: f"{n / 250:.3f},{v:.3f}")
HEADER = "time (s),ECG (mV)"
APPLE = (
    'Name,"Doe, J"\nDate of Birth,"Jan 1, 1980"\nSoftware Version,1.90\nDevice,"Watch7,1"\nSample Rate,250 hertz\n\n'
)
APPLE_DE = (
    'Name,J\nSoftwareversion,1.90\nGerät,"Watch7,1"\nMessrate,"250,000 Hertz"\n\nAbleitung,Ableitung I\nEinheit,µV\n'
)

# Each is the same signal at 250 Hz: (lines above, rows, options).
FORMS = {
    "seconds": (HEADER, PLAIN, {}),
    "milliseconds": ("time_ms,ecg_uv", rows(lambda n, v: f"{4 * n},{v * 1000:.0f}"), {}),
    "volts": ("t [s],ECG [V]", rows(lambda n, v: f"{n / 250},{v / 1000:e}"), {}),
    "micro sign": ("Time,Lead II (µV)", rows(lambda n, v: f"{4000 * n},{v * 1000:.0f}"), {}),
    "camel case": ("timeMs,ecgmV", rows(lambda n, v: f"{4 * n},{v}"), {}),
    "epoch": ("timestamp,ECG mV", rows(lambda n, v: f"{1.7e9 + n / 250:.4f},{v}"), {}),
    "spreadsheet days": ("time,ECG mV", rows(lambda n, v: f"{45000.5 + n / 250 / 86400:.10f},{v}"), {}),
    "time last": ("ECG (mV),time", rows(lambda n, v: f"{v},{n / 250}"), {}),
    "iso dates": ("when,ECG (mV)", rows(lambda n, v: f"{when(n).isoformat()}+02:00,{v}"), {}),
    "day-first dates": ("when,ECG (mV)", rows(lambda n, v: f"{when(n):%d/%m/%Y %H:%M:%S.%f},{v}"), {}),
    "named month": ("when,ECG (mV)", rows(lambda n, v: f"{when(n):%d-%b-%Y %I:%M:%S.%f %p},{v}"), {}),
    "date and clock": ("Date;Time;ECG mV", rows(lambda n, v: f"{when(n):%d.%m.%Y;%H:%M:%S,%f};{comma(str(v))}"), {}),
    "minutes and seconds": ("time,ECG (mV)", rows(lambda n, v: f"{when(n):%M:%S.%f},{v}"), {}),
    "semicolons": ("Zeit (s);EKG (mV)", [comma(row.replace(",", ";")) for row in PLAIN], {}),
    "quoted commas": (HEADER, rows(lambda n, v: comma(f'"{n / 250}","{v}"')), {}),
    "thousands": ("ms;ECG uV", rows(lambda n, v: f"{4 * n:,};{v * 1000:,.0f}".replace(",", ".")), {}),
    "quoted thousands": ("ms,ECG uV", rows(lambda n, v: f'"{4 * n:,}","{v * 1000:,.1f}"'), {}),
    "tabs": ("time\tECG (mV)", [row.replace(",", "\t") for row in PLAIN], {}),
    "spaces": ("time (s)  ECG (mV)", [" " + row.replace(",", "   ") for row in PLAIN], {}),
    "spaces and commas": ("time ECG[mV]", [comma(row.replace(",", " ")) for row in PLAIN], {}),
    "savetxt": ("# t ecg_mv", rows(lambda n, v: f"{n / 250:.18e} {v:.18e}"), {}),
    "trailing delimiter": (HEADER + ",", [row + "," for row in PLAIN], {}),
    "blank rows": ("\n" + HEADER + "\n", [row + "\n\n,\n" for row in PLAIN], {}),
    "title": ("sep=,\nWard 3, bed 2\nWeight,80\n\n" + HEADER, PLAIN, {}),
    "comments": (HEADER + "\n# begins", [*PLAIN[:9], "# 1,2", *PLAIN[9:]], {}),
    "chatter": (HEADER + "\nReady\nabout 0,1", PLAIN, {}),
    "no unit in the units row": (HEADER + "\ns,-", PLAIN, {}),
    "negatives in brackets": (HEADER, rows(lambda n, v: f"{n / 250},{v if v >= 0 else f'({-v})'}"), {}),
    "other rates": ("Heart rate (avg),120\nFrequency,0.5-150 Hz\nLowpass: 150 hertz\n" + HEADER, PLAIN, {}),
    "rate in the name": ("ECG (mV) @ 250 Hz", rows(lambda n, v: f"{v}"), {}),
    "dates among spaces": ("timestamp ecg_mv", rows(lambda n, v: f"{when(n)} {v}"), {}),
    "footer": (HEADER, [*PLAIN, "Mean,0.01", "End of file"], {}),
    "repeated header": (HEADER, [*PLAIN[:300], HEADER, *PLAIN[300:]], {}),
    "notes": ("t,note,ECG (mV),mark", rows(lambda n, v: f'{n / 250},"a, b",{v},{"N" * (n == 50)}'), {}),
    "pandas": (",time,ecg_mV", rows(lambda n, v: f"{n},{n / 250},{v}"), {}),
    "pandas unnamed": ("0,1", PLAIN, {"gain": 1}),
    "R": ('"time" "ecg_mV"', rows(lambda n, v: f'"{n + 1}" {n / 250} {v}'), {}),
    "rdsamp": (
        "'Elapsed time','ABP','II'\n'hh:mm:ss.mmm','mmHg','mV'",
        rows(lambda n, v: f"'0:{n / 250:06.3f}',80,{v}"),
        {},
    ),
    "units in cells": ("time,ECG", rows(lambda n, v: f"{4 * n} ms,{v} mV"), {}),
    "pressure first": ("t,ABP (mV),pleth,signal (mV)", rows(lambda n, v: f"{n / 250},{n % 7},{n % 5},{v}"), {}),
    "by name": ("t,I (mV),II (mV)", rows(lambda n, v: f"{n / 250},0.5,{v}"), {"channel": "II"}),
    "by number": ("t,I (mV),II (mV)", rows(lambda n, v: f"{n / 250},0.5,{v}"), {"channel": "1"}),
    "bare": ("", rows(lambda n, v: f"{v}"), {"fs": 250, "gain": 1}),
    "bare commas": ("", rows(lambda n, v: comma(f"{v:.3f}")), {"fs": 250, "gain": 1}),
    "bare counts": ("", rows(lambda n, v: f"{4 * n},{v * 1000:.0f}"), {"gain": 1000}),
    "a counter that wraps": ("", rows(lambda n, v: f"{n % 16},{v},{4 * n}"), {}),
    "a counter in pairs": ("", rows(lambda n, v: f"{n / 250},{n // 2 % 100},{v}"), {}),
    "Unix time last": ("", rows(lambda n, v: f"0.0,{v},192.0,{1.7e9 + n / 250:.4f},{n == 99:d}"), {}),
    "ECG after a perhaps-lead": ("t,D1 (mV),EKG (mV)", rows(lambda n, v: f"{n / 250},{-v},{v}"), {}),
    "row numbers": ("sample,value", rows(lambda n, v: f"{n},{v}"), {"fs": 250, "gain": 1}),
    "one column": ("ECG\nmV", rows(lambda n, v: f"{v}"), {"fs": 250}),
    "rate above": (
        "# Low pass frequency: 150 Hz\n# Sampling rate (Hz): 250\n# Units: mV",
        rows(lambda n, v: f"{v}"),
        {},
    ),
    "interval above": ("Interval=\t4 ms\nUnitName=\tmV", rows(lambda n, v: f"{v}"), {}),
    "amplified": ("time,CH1 (V)", PLAIN, {"gain": 1}),
    "Apple Watch": (APPLE + "Lead,Lead I\nUnit,µV\n", rows(lambda n, v: f"{v * 1000:.3f}"), {}),
    "Apple Watch, saved again": (APPLE + "Lead,Lead I\nUnit,µV\n,", rows(lambda n, v: f"{v * 1000:.3f},"), {}),
    "Apple Watch, German": (APPLE_DE, rows(lambda n, v: comma(f"{v * 1000:.3f}")), {}),
    "Apple Watch, German, quoted": (APPLE_DE, rows(lambda n, v: comma(f'"{v * 1000:.3f}"')), {}),
    "Polar": (
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]",
        rows(
            lambda n, v: f"{when(n // 73 * 73).isoformat()};{599626023839800192 + 4000000 * n};{4.0 * n};{v * 1000:.0f}"
        ),
        {},
    ),
    "Polar with pulse": (
        "time,ecg,hr,rr,marker",
        rows(lambda n, v: f"{1700000000000000000 + 4000000 * n},{v}" + ",75,800" * (n % 200 == 0)),
        {"gain": 1},
    ),
}


@pytest.fixture
def save(tmp_path):
    def save(above, lines, encoding="utf-8", newline="\n", end="\n"):
        path = tmp_path / "table.csv"
        path.write_text("\n".join([above, *lines] if above else lines) + end, encoding=encoding, newline=newline)
        return path

    return save


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_signal(save, form):
    above, lines, options = FORMS[form]
    fs, mv = read(save(above, lines), **options)
    assert fs == 250
    assert_allclose(mv, MV, atol=1e-9)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(save, encoding, newline, caplog):
    above, lines, _ = FORMS["micro sign"]
    assert_allclose(read(save(above, lines, encoding, newline, end=""))[1], MV)
    assert not caplog.text


@pytest.mark.parametrize("form", ["seconds", "semicolons", "iso dates", "thousands", "Apple Watch, German", "Polar"])
def test_rows_after_the_head_are_read_alike(save, form, monkeypatch):
    monkeypatch.setattr(table_source, "HEAD_LINES", 100)
    monkeypatch.setattr("edge.sources.table.lines._CHUNK_BYTES", 61)
    above, lines, _ = FORMS[form]
    assert_allclose(read(save(above, lines))[1], MV)


@pytest.mark.parametrize(
    ("above", "lines", "options", "message"),
    [
        ("ECG (mV)", rows(lambda n, v: f"{v}"), {}, "--fs"),
        ("time,ECG (mV)", rows(lambda n, v: f"{n},{v}"), {}, "samples or milliseconds.*--fs"),
        ("time,ECG (mV)", rows(lambda n, v: f"{n // 250},{v}"), {}, "coarse.*--fs"),
        ("Sample rate: 500 Hz\n" + HEADER, PLAIN, {}, "500 Hz.*250 Hz.*--fs"),
        (HEADER, PLAIN[::-1], {"fs": 250}, "newest row first"),
        ("t,a (mV),b (mV)", rows(lambda n, v: f"{n / 250},{v},{v}"), {}, "--channel one of 0"),
        (HEADER, PLAIN, {"channel": "V5"}, "no channel 'V5'"),
        ("", rows(lambda n, v: f"{512 + n % 7},{498 + n % 5}"), {"fs": 250, "gain": 1}, "decimal comma.*--channel"),
        ("t,ECG (uV)", rows(lambda n, v: f'{4 * n},"{2048 + n % 9:,}"'), {}, "decimals or thousands"),
        (HEADER, [comma(row) for row in PLAIN], {}, "semicolons"),
        ("time,ABP", PLAIN, {"gain": 1}, "no ECG lead"),
        ("time,ABP\nabout 0,1", PLAIN, {"gain": 1}, "no ECG lead"),
        ("time,ABP", PLAIN, {"gain": 1, "channel": "0"}, "pressure"),
        ("time,value (mmHg)", PLAIN, {"gain": 1}, "no ECG lead"),
        ("time,value\ns,mmHg", PLAIN, {"gain": 1}, "no ECG lead"),
        ("Unit,mmHg", rows(lambda n, v: f"{v}"), {"fs": 250, "gain": 1}, "no ECG lead"),
        ("# Arterial blood pressure", PLAIN, {"gain": 1}, "no ECG lead"),
        ("t,ECG (mV),x (mV)", rows(lambda n, v: f"{n / 250},,{v}"), {}, "holds no numbers"),
        (HEADER, rows(lambda n, v: f"{n / 50},{v}"), {}, r"50 Hz, which loses the QRS.*100 to 8000.*delay\(4\)"),
        ("", rows(lambda n, v: f"{20 * n},{v}"), {}, "50 Hz, which loses the QRS"),
        (HEADER, rows(lambda n, v: f"{n / 10000},{v}"), {}, "10000 Hz.*100 to 8000"),
        (HEADER, PLAIN, {"fs": float("nan")}, "100 to 8000"),
        (HEADER, PLAIN, {"gain": 0}, "--gain"),
        (HEADER, [*PLAIN[:300], *rows(lambda n, v: f"{1e5 + n / 250},{v}")], {}, "more than 24 hours"),
        ("", ["words " * 20_000], {}, "65,536 characters"),
        ("", ["0.1," * 2000] * 2, {}, "one sample a line"),
        ("", ["0.1," * 20_000] * 2, {"fs": 250}, "in rows: save it transposed"),
        (HEADER, [], {}, "no column of numbers"),
    ],
)
def test_refusals_name_the_cure(save, above, lines, options, message):
    with pytest.raises(InputError, match=message):
        read(save(above, lines), **options)


@pytest.mark.parametrize("fs", [100, 128, 130, 256, 360, 512, 720, 1000, 2000, 8000])
@pytest.mark.parametrize("digits", [2, 3, 6])
def test_rounded_times_give_the_true_rate_and_no_gaps(save, fs, digits):
    mv = ecg_mv(min(10 * fs, 6000), fs)
    found_fs, found = read(save(HEADER, rows(lambda n, v: f"{n / fs:.{digits}f},{v}", mv)))
    assert found_fs == fs
    assert_allclose(found, mv)


@pytest.mark.parametrize("lost", [[100], [100, 102, 103], range(50, 400), range(5, 590, 9)])
@pytest.mark.parametrize("form", ["seconds", "iso dates", "row numbers"])
def test_lost_rows_are_gaps(save, form, lost):
    above, lines, options = FORMS[form]
    expected = MV.copy()
    expected[list(lost)] = np.nan
    fs, mv = read(save(above, [line for n, line in enumerate(lines) if n not in lost]), **options)
    assert fs == 250
    assert_allclose(mv, expected)


def stamps_s(kind, count):
    true_s, random = np.arange(count) / 250, np.random.default_rng(1)
    if kind == "jitter":
        return true_s + random.uniform(-0.0015, 0.0015, count)
    if kind == "packets":
        return (np.arange(count) // 25 + 1) * 0.1 + np.repeat(random.uniform(0, 0.03, count // 25), 25)
    if kind == "bursts":
        return np.arange(count) // 25 * 0.1 + np.arange(count) % 25 * 0.0001
    if kind == "stalls":
        return np.where(true_s % 5 > 4.7, np.ceil(true_s), true_s) + np.sort(random.uniform(0, 0.001, count))
    return np.floor(true_s + 0.3)


@pytest.mark.parametrize(
    ("kind", "slack"), [("jitter", 1), ("packets", 8), ("bursts", 1), ("stalls", 1), ("whole seconds", 250)]
)
def test_uneven_stamps_keep_the_rate_and_only_true_gaps(save, kind, slack):
    mv, times_s = ecg_mv(7500), stamps_s(kind, 7500)
    lines = rows(lambda n, v: f"{times_s[n]:.4f},{v}", mv)
    fs, found = read(save(HEADER, lines))
    assert fs == 250
    assert_allclose(found, mv)
    fs, found = read(save(HEADER, lines[:3000] + lines[4000:]))
    assert fs == 250
    assert abs(len(found) - len(mv)) <= slack
    assert_allclose(found[~np.isnan(found)], np.delete(mv, slice(3000, 4000)))


@pytest.mark.parametrize("stamp", ["0", "99999", ""])
def test_one_wrong_stamp_is_no_gap(save, stamp):
    assert_allclose(read(save(HEADER, [*PLAIN[:300], f"{stamp},{MV[300]}", *PLAIN[301:]]))[1], MV)


def test_a_row_of_sums_is_neither_gap_nor_sample(save):
    assert_allclose(read(save(HEADER, [*PLAIN, "718800.000,31.250"]))[1], MV)


def test_time_that_starts_again_is_read_on(save, caplog):
    assert_allclose(read(save(HEADER, PLAIN * 2))[1], np.tile(MV, 2))
    assert "backwards" in caplog.text


def test_a_rate_that_changes_raises_the_fault(save, monkeypatch):
    monkeypatch.setattr(table_source, "HEAD_LINES", 100)
    lines = rows(lambda n, v: f"{min(n / 250, 12 + n / 500):.3f},{v}", ecg_mv(15_000))
    assert Fault("sample_rate", True) in [
        r for r in open_source(str(save(HEADER, lines)), SourceOptions()) if type(r) is Fault
    ]


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "#N/A", "-", '""', "inf", "1.2.3"])
def test_a_missing_cell_keeps_its_place(save, cell, caplog):
    lines, expected = PLAIN.copy(), MV.copy()
    lines[300], expected[300] = f"1.200,{cell}", np.nan
    assert_allclose(read(save(HEADER, lines))[1], expected)
    assert "line 302" in caplog.text


@pytest.mark.parametrize("cell", ["nan", '""', "#N/A"])
def test_a_missing_sample_in_a_lone_column_keeps_its_place(save, cell):
    mv = read(save("ECG (mV)", [cell, *MV[:50].astype(str), cell, *MV[50:].astype(str)]), fs=250)[1]
    assert_allclose(mv, np.insert(MV, [0, 50], np.nan))


@pytest.mark.parametrize(
    ("above", "form"),
    [("", lambda n, v: "!" if 100 <= n < 200 else f"{v}"), ("ecg,LO+,LO-", lambda n, v: f"{v},0,{100 <= n < 200:d}")],
)
def test_the_boards_lead_off_flag(save, above, form):
    source = open_source(str(save(above, rows(form))), SourceOptions(fs=250, gain=1))
    assert [(len(each.mv), each.lead_off) for each in source] == [(100, False), (100, True), (400, False)]


@pytest.mark.parametrize("cut", ["2.4", "2.400,", "2.400,-", "2.400,-0.1"])
def test_a_cut_last_line_is_left_out_with_a_warning(save, cut, caplog):
    assert_allclose(read(save(HEADER, [*PLAIN, cut], end=""))[1], MV)
    assert "truncated: it ends after 2.4 s" in caplog.text


@pytest.mark.parametrize(
    ("line", "counts_per_mv"),
    [
        ("Gain (counts/millivolt): 2048", 2048),
        ("Gain: 2,048 counts per mV", 2048),
        ("# gain=200 adu/mV, baseline=0", 200),
        ("ADC gain,200/mV", 200),
        ("counts_per_mv;409,6", 409.6),
        ("1 mV = 200 counts", 200),
        ("Units: mV\nGain: 0.5 LSB/µV", 500),
        ("Resolution: 4,883 uV/bit", 1000 / 4.883),
        ("Scale (mV per count)\t0.005", 200),
        ("LSB = 2.5 µV", 400),
        ("Resolution (uV): 2.5", 400),
    ],
)
@pytest.mark.parametrize("header", ["", "\nII", "\ntime,ECG"])
def test_a_gain_above_the_table_is_used(save, line, counts_per_mv, header):
    lines = rows(lambda n, v: f"{n / 250}," * ("time" in header) + f"{v * counts_per_mv:.0f}")
    if "time" in header:
        line = line.replace("2,048", "2048").replace("4,883", "4.883").replace("409,6", "409.6")
    with contextlib.closing(open_source(str(save(line + header, lines)), SourceOptions(fs=250))) as source:
        assert source.gain[:2] == ("header", pytest.approx(counts_per_mv))


@pytest.mark.parametrize(
    ("above", "form", "gain"),
    [
        ("Gain: 200 adu/mV\nECG (mV)", "{mv}", ("header", 1)),
        ("Resolution: 5 uV/LSB\nECG (uV)", "{uv}", ("header", 1000)),
        ("Gain: 200 adu/mV\nECG", "{mv}", ("assumed", 1)),
        ("Resolution: 5 uV\nECG", "{uv}", ("assumed", 256)),
        ("Gain: 12\nECG", "{uv}", ("assumed", 256)),
        ("Gain: 10 mm/mV\nECG", "{uv}", ("assumed", 256)),
        ("Gain (adu/mV),500,400\nI,II", "{uv},{uv}", ("assumed", 256)),
    ],
)
def test_a_gain_that_is_not_that_of_the_numbers_is_left_aside(save, above, form, gain):
    lines = rows(lambda n, v: form.format(mv=v, uv=5 * round(200 * v)))
    with contextlib.closing(open_source(str(save(above, lines)), SourceOptions(fs=250))) as source:
        assert source.gain[:2] == gain


@pytest.mark.parametrize("above", ["time,ecg", "time,ECG V", "time,ECG (10 uV)"])
def test_with_no_plain_unit_the_gain_is_only_assumed(save, above):
    with contextlib.closing(open_source(str(save(above, PLAIN)), SourceOptions())) as source:
        assert source.gain[:2] == ("assumed", 1)


def check_damaged(seed, path):
    chance = random.Random(seed)
    above, lines, options = FORMS[chance.choice(list(FORMS))]
    path.write_bytes(mangled(chance, "\n".join([above, *lines[: chance.choice([1, 3, 10, 60])]]).encode()))
    return check_read_or_refused(path, **options)


@pytest.mark.filterwarnings("error")
def test_a_damaged_table_is_read_or_refused_in_one_line(tmp_path):
    outcomes = [check_damaged(seed, tmp_path / "damaged.csv") for seed in range(200)]
    assert 25 < sum(outcomes) < 200
