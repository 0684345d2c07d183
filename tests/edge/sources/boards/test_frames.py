"""The binary decoders, against frames written out by hand from each firmware's format."""

import struct

import numpy as np
import pytest

from edge.errors import InputError
from tests.boards import decode, olimex_frames

pytestmark = pytest.mark.quick

RAMP = np.arange(100, 900)


def protocentral(payload):
    return b"\x0a\xfa%c\x00\x02%b\x00\x0b" % (len(payload), payload)


def counted(frame, place, count=20):
    return b"".join(frame[:place] + bytes([n % 256]) + frame[place + 1 :] for n in range(count))


@pytest.mark.parametrize(
    ("protocol", "data", "gain", "mv"),
    [
        ("olimex", counted(bytes.fromhex("A55A02E8020501F901EF01E601DD01D601"), 3), 100, 0.05),
        ("ads1292r", bytes.fromhex("0AFA090002D8FFE8030000480000000B") * 20, None, -0.984),
        ("ads1292r", protocentral(struct.pack("<4h", -300, 1, 72, 15)) * 20, 100, -3),
        ("ads1292r", protocentral(struct.pack("<4h", -2600, 1, 72, 15)) * 20, None, -1),
        ("healthypi", protocentral(struct.pack("<h18x", 122)) * 20, None, 3.001),
        ("healthypi", protocentral(struct.pack("<i18x", -10486)) * 20, None, -1),
        ("healthypi", protocentral(struct.pack("<i18x", -10486 << 8)) * 20, None, -1),
        ("max30003", bytes.fromhex("0AFA0C00020006FFFF4103000048000000000B") * 20, None, -0.381),
        ("max30003", protocentral(bytes(5) + bytes.fromhex("030006FF") + bytes(8)) * 20, 1, -997),
        ("max30003", protocentral(bytes(5) + bytes.fromhex("0100FA00") + bytes(3)) * 20, 1, 1001),
        ("max30003", protocentral(bytes.fromhex("030006FF") + bytes(8)) * 20, 1, -997),
        ("max30003", protocentral(bytes.fromhex("000080FF") + bytes(8)) * 20, 1, -(2**17)),
        ("healthypi", bytes.fromhex("0AFA1400022C01" + "00" * 10 + "420E0F6248507800000B") * 20, 100, 3),
        ("healthypi", protocentral(struct.pack("<i18x", -70000)) * 20, 1000, -70),
        ("chords", counted(bytes.fromhex("C77C070264" + "0200" * 5 + "01"), 2), 100, 1),
        ("chords", counted(bytes.fromhex("C77C072800" + "2000" * 5 + "01"), 2), None, 0.5),
        ("chords", counted(bytes.fromhex("C77C070400" + "0800" * 2 + "01"), 2), None, -1),
        ("cyton", counted(bytes.fromhex("A005FF513D" + "00" * 27 + "C0"), 1), None, -1),
        ("cyton", counted(bytes.fromhex("A005FF513D" + "00" * 27 + "C4"), 1), None, -1),
    ],
)
def test_a_known_frame_gives_its_voltage(protocol, data, gain, mv):
    samples, tally = decode(protocol, data, gain=gain)
    assert samples == pytest.approx([mv] * 20, abs=1e-3)
    assert tally.damage() == ""


def split_word(counts):
    return struct.pack("<i", counts >> 2 << 16 | counts & 3)


@pytest.mark.parametrize("flat_frames", [0, 40])
@pytest.mark.parametrize(
    "payload",
    [
        lambda counts: struct.pack("<iII", counts << 6, 833, 72),
        lambda counts: split_word(counts) + struct.pack("<II", 833, 72),
        lambda counts: split_word(counts) + bytes(8),
        lambda counts: bytes(5) + split_word(counts) + bytes(3),
    ],
)
def test_the_max30003s_three_packings_are_told_apart_and_a_rail_or_a_bad_frame_changes_nothing(payload, flat_frames):
    counts = [0] * flat_frames + [*range(-999, 999, 37), *[-(2**17)] * 30, *range(5, 3000, 71)]
    frames = [protocentral(payload(each)) for each in counts]
    frames[-20] = protocentral(b"\x55" * 12)
    mv, _ = decode("max30003", b"".join(frames), gain=1)
    settled = flat_frames and flat_frames + 10
    assert list(np.delete(mv, -20)[settled:]) == list(np.delete(counts, -20)[settled:])


def bitalino(sequence, value):
    """The CRC by long division of the whole frame."""
    word = remainder = (value & 63) << 18 | (0xC0 | value >> 6) << 8 | sequence % 16 << 4
    for shift in range(19, -1, -1):
        remainder ^= (remainder >> shift + 4 & 1) * 19 << shift
    return (word | remainder).to_bytes(3, "big")


def test_bitalino_locks_on_crc_and_sequence():
    frames = [bitalino(n, 700 if n == 5 else 512) for n in range(60)]
    assert b"".join(frames[5:7]) == bytes.fromhex("F0CA5700C86C")
    frames[30] = frames[30][:2]
    mv, tally = decode("bitalino", b"\x00" + b"".join(frames))
    assert mv[5] == pytest.approx(0.551, abs=1e-3)
    assert (len(mv), list(np.flatnonzero(np.isnan(mv))), tally.lost_frames) == (60, [30], 1)


@pytest.mark.parametrize("lost", [1, 3, 100, 255])
def test_lost_frames_keep_their_time_across_a_wrapped_counter(lost):
    frames = olimex_frames(RAMP)
    mv, tally = decode("olimex", b"".join(frames[:255] + frames[255 + lost :]), gain=1)
    expected = RAMP - 512.0
    expected[255 : 255 + lost] = np.nan
    np.testing.assert_array_equal(mv, expected)
    assert tally.lost_frames == lost


def test_a_link_that_loses_every_other_frame_is_followed():
    frames = olimex_frames(RAMP)
    mv, _ = decode("olimex", b"".join(frames[:20] + frames[20::2]), gain=1)
    np.testing.assert_array_equal(mv[20:700:2], RAMP[20:700:2] - 512)


@pytest.mark.parametrize("counter", [0, 38, 39, 41, 42, 200])
def test_a_damaged_counter_costs_a_frame_or_two_and_no_time(counter):
    frames = olimex_frames(RAMP)
    frames[40] = olimex_frames([140], first=counter)[0]
    mv, tally = decode("olimex", b"".join(frames))
    assert len(mv) == len(RAMP)
    assert tally.lost_frames <= 2


def test_junk_and_repeats_stand_for_no_time():
    frames = olimex_frames(RAMP)
    data = b"".join([b"Booting\r\n", frames[0][5:], *frames[:50], b"\xa5\x5a\x02junk", *frames[50:90], *frames[89:]])
    mv, tally = decode("olimex", data, gain=1)
    np.testing.assert_array_equal(mv, RAMP - 512)
    assert (tally.lost_frames, tally.junk_bytes) == (0, 9 + 12 + 7 + 17)


def test_stale_and_filler_frames_are_no_signal():
    filler = olimex_frames([512])[0][:-1] + b"\x02"
    stale = b"".join(olimex_frames([300] * 7, first=200))
    mv, _ = decode("olimex", stale * 2 + filler * 375 + b"Reset\r\n" + b"".join(olimex_frames(RAMP)), gain=1)
    np.testing.assert_array_equal(mv, RAMP - 512)


def test_without_a_counter_a_cut_frame_is_a_gap_and_a_remark_is_not():
    frames = [protocentral(struct.pack("<4h", n, 1, 72, 15)) for n in range(60)]
    frames[20], frames[30], frames[40] = frames[20][:6], frames[30][1:], b"Hello\r\n" + frames[40]
    mv, _ = decode("ads1292r", b"".join(frames), gain=1)
    np.testing.assert_array_equal(mv, [np.nan if n in (20, 30) else n for n in range(60)])


@pytest.mark.parametrize(
    ("ecg", "status", "is_off"), [(0, 0b1, True), (0, 0b10, False), (300, 0b10, False), (0, 0, False)]
)
def test_healthypi_tells_a_loose_lead_from_a_loose_finger_probe(ecg, status, is_off):
    mv, _ = decode("healthypi", protocentral(struct.pack("<h17xB", ecg, status)) * 20)
    assert list(np.isinf(mv)) == [is_off] * 20


def test_ads1292r_flags_a_run_of_empty_payloads_but_not_one():
    empty, full = protocentral(bytes(8)), protocentral(struct.pack("<4h", 5, 0, 0, 0))
    mv, _ = decode("ads1292r", full * 20 + empty + full + empty * 50)
    assert np.isfinite(mv[:30]).all()
    assert np.isinf(mv[-15:]).all()


def test_a_daisy_halves_the_rate_and_the_gaps():
    frames = [b"\xa0%c%b%b\xc0" % (n, (n if n % 2 else 900_000).to_bytes(3, "big"), bytes(27)) for n in range(100)]
    mv, _ = decode("cyton", b"".join(frames[:41] + frames[46:]), gain=1)
    np.testing.assert_array_equal(mv, [np.nan if 41 <= n < 46 else n for n in range(1, 100, 2)])


@pytest.mark.parametrize("channel", ["2", "a2", " A2 "])
def test_a_channel_is_chosen_by_number_or_name(channel):
    data = counted(bytes.fromhex("A55A02E8020501F901EF01E601DD01D601"), 3)
    assert decode("olimex", data, channel=channel, gain=1)[0][0] == 0x1EF - 512


def test_a_missing_channel_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"no channel '6'.*5 \(A5\)"):
        decode("olimex", b"", channel="6")


def test_healthypi_5s_sketch_of_2023_is_no_version_4_and_an_odd_spo2_is_no_loose_lead():
    frames = [protocentral(struct.pack("<i4xB10xB", -10486, skip, 97)) for skip in (0, 0xFF) * 10]
    np.testing.assert_array_equal(decode("healthypi", b"".join(frames))[0], [-1] * 20)


@pytest.mark.parametrize("shift", [0, 6, 8])
def test_zephyr_1_sends_eight_samples_to_a_frame_between_frames_of_ppg(shift):
    counts = np.arange(160) * 101 - 5000
    ecg = [
        b"\x0a\xfa\x32\x00\x03%b%b\x00\x0b" % (row.astype("<i4").tobytes(), bytes(18))
        for row in (counts << shift).reshape(-1, 8)
    ]
    ppg = b"\x0a\xfa\x13\x00\x04" + b"\x0a" * 19 + b"\x00\x0b"
    mv, tally = decode("healthypi", *(bytes([byte]) for byte in ppg.join(ecg)))
    np.testing.assert_allclose(mv, counts / 10486)
    assert not tally.damage()
    # A cut frame of ECG is a gap of eight samples, and one of PPG is none.
    mv, _ = decode("healthypi", b"".join([*ecg[:4], ppg[:-3], *ecg[4:9], ecg[9][1:], ppg, *ecg[10:]]))
    np.testing.assert_allclose(mv, np.where(np.arange(160) // 8 == 9, np.nan, counts / 10486))
