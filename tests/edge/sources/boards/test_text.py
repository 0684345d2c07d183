import numpy as np
import pytest

from edge.errors import InputError
from tests.boards import decode

WAVE = [512 + round(90 * np.sin(n / 2)) for n in range(80)]


def lines(form, values=WAVE, heading=""):
    return (heading + "".join(form.format(v=v, n=n, ms=4 * n, wrapped=n % 10) for n, v in enumerate(values))).encode()


@pytest.mark.parametrize(
    ("form", "heading"),
    [
        ("{v}\r\n", ""),
        ("{v}\n", "Heart rate monitor v1.2\nReady\n"),
        ("{v}\r", ""),
        ("+{v}.00 \r\n\r\n", ""),
        ("{v},\n", ""),
        ("{ms},{v}\n", ""),
        ("{ms},{v}\n", "Heart rate\n"),
        ("{v}\t{ms}\n", ""),
        ("{wrapped} {v}\n", ""),
        ("0 1023 {v}\n", ""),
        ("{ms};{v},0\n", ""),
        ("{ms},77,{v}\n", "time,pulse,ecg\n"),
        ("ECG:{v}\n", ""),
        ("BPM:72,ECG: {v}\n", ""),
        ('{{"time_ms": {ms}, "ecg": {v}}}\n', ""),
        ("t={ms} raw={v}\n", ""),
        (">BPM:72\n>ECG:{v}\n", ""),
    ],
)
def test_the_ecg_is_found_however_a_sketch_prints_it(form, heading):
    mv, tally = decode("text", lines(form, heading=heading), gain=1)
    assert list(mv) == WAVE
    assert tally.lost_frames == 0


def test_an_ecg_that_starts_on_a_slope_is_not_left_for_a_clock():
    slow = [512 + round(300 * np.sin(n / 20)) for n in range(200)]
    mv, _ = decode("text", lines("{v},{wrapped}7\n", slow).replace(b"7\n", b"\n").replace(b",9", b",0"), gain=1)
    assert list(mv[-100:]) == slow[-100:]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_capture_saved_on_windows_reads_alike(encoding):
    assert list(decode("text", lines("{v}\r\n", heading="Ready\r\n").decode().encode(encoding), gain=1)[0]) == WAVE


def test_a_unit_in_the_heading_gives_the_gain():
    mv, _ = decode("text", lines("{ms},{v}\n", heading="time_ms,ecg_uV\n"))
    assert mv == pytest.approx(np.array(WAVE) / 1000)


@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (4, 0), (64, 0), (1, -512), (1 / 256, -2)])
def test_without_a_gain_the_converters_range_is_four_millivolts(factor, offset):
    mv, _ = decode("text", lines("{v}\n", [v * factor + offset for v in WAVE]))
    assert np.ptp(mv) == pytest.approx(np.ptp(WAVE) / 256, rel=0.51 if factor > 1 else 0.01)


def test_a_few_wild_numbers_do_not_shrink_the_signal():
    mv, _ = decode("text", lines("{v}\n", WAVE + [99999] * 3 + WAVE))
    np.testing.assert_array_equal(mv[-80:], mv[:80])
    assert mv.max() < 2


@pytest.mark.parametrize("wreck", [b"52", b"2", b"512513", b"5\xff2", b"512,3"])
def test_a_damaged_line_is_a_gap_and_no_spike(wreck):
    mv, tally = decode("text", b"512\r\n" * 20 + wreck + b"\r\n" + b"513\r\n" * 20, gain=1)
    np.testing.assert_array_equal(mv, [512] * 20 + [np.nan] + [513] * 20)
    assert tally.lost_frames == 1


def test_cut_ends_remarks_and_endless_lines_are_skipped_and_counted():
    data = b"12\r\n" + b"512\r\n" * 20 + b"BPM: 72\r\n" + b"7" * 5000 + b"\r\n" + b"512\r\n" * 5 + b"51"
    mv, tally = decode("text", data[:2000], data[2000:], gain=1)
    assert list(mv) == [512] * 25
    assert (tally.lost_frames, tally.junk_bytes) == (0, 2 + 7 + 5000 + 2)


@pytest.mark.parametrize("before", [0, 5, 30])
def test_marks_are_a_loose_lead_even_from_the_start(before):
    mv, _ = decode("text", b"512\r\n" * before + b"!\r\n" * 40 + b"512\r\n" * 20)
    assert np.isinf(mv[-60:-20]).all()
    assert np.isfinite(mv[-20:]).all()


def test_a_pulse_wave_is_never_taken_for_the_ecg():
    with pytest.raises(InputError, match="no ECG lead"):
        decode("text", lines("PPG:{v}\n"))
