from contextlib import closing

import numpy as np
import pytest
import wfdb

from edge.events import Advice, Beat, Finding, Gain, Vitals
from edge.sources.base import Gap, Samples, SourceOptions
from edge.sources.opening import open_source
from edge.store.reader import read_log, saved_records
from tests.broker import wait_for
from tests.clock import WrongClock
from tests.delivery import Bed, alarm

FS = 250


def signal(seconds):
    return np.random.default_rng(0).normal(300, 1, seconds * FS).round(4)  # with an electrode's offset


def play(bed, mv, events=()):
    for first in range(0, len(mv), 2 * FS):
        now = bed.monitor.t
        bed.say(*(e for e in events if now < e.t <= now + 2), reading=Samples(mv[first : first + 2 * FS]))


def saved_mv(record):
    return wfdb.rdrecord(str(record.path)).p_signal[:, 0]


def test_each_lead_is_saved_with_its_own_name_gain_and_rails(tmp_path):
    leads, mv = ("A0", "Ü # vigil 2"), np.array([[1.0, 2.0], [np.nan, 0.5], [0.25, -1.0]])
    with Bed(tmp_path, record=True, leads=leads, rails_mv=[None, (-2.0, 2.0)]) as bed:
        bed.say(Gain(0, 256, "assumed"), Gain(0, 128, "beats", scale=2, lead=1), reading=Samples(mv))
        bed.say(reading=Gap(1))
        bed.say(reading=Samples(np.ones((1, 2)), (False, True)))
    [record] = saved_records(tmp_path, "recordings")
    expected = np.vstack([mv * [1, 2], [np.nan, np.nan], [1, np.nan]])
    np.testing.assert_allclose(wfdb.rdrecord(str(record.path)).p_signal, expected)
    digital = wfdb.rdrecord(str(record.path), physical=False)
    assert [each % 2**16 for each in digital.checksum] == [each % 2**16 for each in digital.calc_checksum()]
    with closing(open_source(str(record.path), SourceOptions())) as replayed:
        assert replayed.leads == record.leads == leads and replayed.rails_mv == [None, (-4, 4)]
        assert [gain.origin for gain in replayed.gains] == ["assumed", "header"]
        np.testing.assert_allclose(np.concatenate([each.mv for each in replayed]), expected)


def test_a_lethal_alarm_saves_30_s_either_side_with_annotations(tmp_path):
    mv = signal(200)
    events = [Beat(60.3, 60.0), Beat(71.3, 71.0), Beat(90.3, 90.0), Finding(90.6, "m", "beat", 90.0, "V", {}, 0, "V")]
    events += [Advice(99, "shock", "vf"), alarm("a-1", t=100), alarm("a-2", name="af", t=105), Beat(130.4, 129.9)]
    with Bed(tmp_path) as bed:
        play(bed, mv, events)
    [strip] = saved_records(tmp_path)
    assert (strip.device, strip.alarm, strip.alarm_id, strip.alarm_t, strip.start_t) == ("bed1", "vf", "a-1", 100, 70)
    np.testing.assert_allclose(saved_mv(strip), mv[70 * FS : 130 * FS])
    digital = wfdb.rdrecord(str(strip.path), physical=False)
    assert digital.checksum[0] % 2**16 == digital.calc_checksum()[0] % 2**16
    marks = wfdb.rdann(str(strip.path), "atr")
    assert list(zip(marks.sample / FS, marks.symbol, marks.aux_note, strict=True)) == [
        (1, "N", ""),
        (20, "V", ""),
        (29, '"', "advice shock"),
        (30, '"', "vf raised"),
        (35, '"', "af raised"),
        (59.9, "N", ""),
    ]
    replayed = np.concatenate([reading.mv for reading in open_source(str(strip.path), SourceOptions())])
    np.testing.assert_allclose(replayed, mv[70 * FS : 130 * FS])


def test_strips_may_overlap_and_are_cut_short_by_the_start_and_the_end(tmp_path):
    with Bed(tmp_path) as bed:
        play(bed, signal(50), [alarm("a-1", name="vt", t=10), alarm("a-2", t=36)])
    strips = sorted(saved_records(tmp_path), key=lambda strip: strip.alarm_t)
    assert [(strip.start_t, len(saved_mv(strip)) / FS) for strip in strips] == [(0, 40), (6, 44)]


def test_a_strip_is_whole_on_disk_as_soon_as_its_alarm_is_raised(tmp_path):
    with Bed(tmp_path) as bed:
        play(bed, signal(40), [alarm("a-1", t=40)])
        [strip] = wait_for(lambda: saved_records(tmp_path))
        assert len(saved_mv(strip)) == 30 * FS
        assert "vf raised" in wfdb.rdann(str(strip.path), "atr").aux_note


def test_record_keeps_time_true_and_marks_what_was_not_signal(tmp_path):
    with Bed(tmp_path, record=True, rails_mv=[(-2.0, 2.0)]) as bed:
        bed.say(reading=Samples(np.array([1.0, 2.0, np.nan, -2.0, 0.5])))
        bed.say(reading=Gap(2))
        bed.say(reading=Samples(np.ones(2), lead_off=True))
        bed.say(reading=Gap(10 * FS))
        bed.say(reading=Samples(np.array([0.25])))
        bed.say(reading=Gap(10**9))
        bed.say(reading=Samples(np.array([0.75])))
    before, after = sorted(saved_records(tmp_path, "recordings"), key=lambda record: record.start_t)
    kept = {round(r.start_t * FS) + i: v for r in (before, after) for i, v in enumerate(saved_mv(r)) if np.isfinite(v)}
    assert kept == {0: 1.0, 1: 2.0, 3: -2.0, 4: 0.5, 2509: 0.25, 2510 + 10**9: 0.75}
    with closing(open_source(str(before.path), SourceOptions())) as replayed:
        assert replayed.rails_mv == [(-2.0, 2.0)]


def test_at_the_cap_recordings_go_before_strips_and_the_oldest_first(tmp_path):
    (tmp_path / "strips").mkdir()
    (tmp_path / "strips" / "mine.dat").write_bytes(b"a user's own file")
    for number in range(20):
        with Bed(tmp_path, run_id=f"r{number}", max_disk_mb=1, record=number < 3) as bed:
            play(bed, signal(60), [alarm(f"a-{number}", t=30)])
        assert sum(file.stat().st_size for file in tmp_path.rglob("*") if file.is_file()) < 1e6
        if number == 13:
            assert len(saved_records(tmp_path)) == 14
    assert [strip.alarm_id for strip in saved_records(tmp_path)] == [f"a-{number}" for number in range(6, 20)]
    assert saved_records(tmp_path, "recordings") == []
    assert (tmp_path / "strips" / "mine.dat").exists()


def test_a_long_recording_is_saved_in_parts_that_join_up_and_keep_to_the_cap(tmp_path):
    mv = signal(1200)
    with Bed(tmp_path, record=True, max_disk_mb=1) as bed:
        for block in np.split(mv, 20):
            bed.say(reading=Samples(block))
    parts = saved_records(tmp_path, "recordings")
    assert parts[0].start_t > 0
    np.testing.assert_allclose(np.concatenate([saved_mv(part) for part in parts]), mv[round(parts[0].start_t * FS) :])


def test_strips_that_cannot_be_written_are_reported_and_the_log_goes_on(tmp_path):
    (tmp_path / "strips").touch()
    with Bed(tmp_path) as bed:
        play(bed, signal(40), [alarm("a-1", t=10)])
    assert bed.has_problem("cannot save records")
    assert [event["type"] for event in read_log(tmp_path)] == ["start", "advice", "alarm", "end"]


@pytest.mark.parametrize(("old", "new", "words"), [('"version": 1', '"version": 2', "version 2"), ("{", "", "damaged")])
def test_a_record_that_cannot_be_read_is_left_out_with_a_warning(tmp_path, caplog, old, new, words):
    with Bed(tmp_path) as bed:
        play(bed, signal(4), [alarm("a-1", t=2)])
    [header] = tmp_path.glob("strips/*.hea")
    header.write_text(header.read_text().replace(old, new))
    assert saved_records(tmp_path) == []
    assert words in caplog.text


def test_the_log_sums_up_vitals_and_beats(tmp_path):
    with Bed(tmp_path) as bed:
        for second in range(1, 41):
            label = Finding(second, "m", "beat", second, "V", {}, 0, "V" if second % 10 == 0 else "N")
            bed.pass_time(1, Beat(second, second), label, Vitals(second, second if second > 1 else None, "good"))
    trends = [event for event in read_log(tmp_path) if event["type"] == "trend"]
    assert [rate for trend in trends for rate in trend["heart_rate"]] == [None, *range(2, 41)]
    assert [(trend["at"], trend["beats"], trend["aami"], trend["quality"]) for trend in trends] == [
        (1, 30, "NNNNNNNNNV" * 3, {"good": 30}),
        (31, 10, "NNNNNNNNNV", {"good": 10}),
    ]


def test_when_the_clock_goes_back_the_cap_still_deletes_the_oldest_strips(tmp_path, monkeypatch):
    clock = WrongClock(monkeypatch, wrong_by_s=3600)
    for number in range(5):  # the cap holds three
        with Bed(tmp_path, fs=1000, run_id=f"r{number}", max_disk_mb=1) as bed:
            bed.pass_time(30, alarm(f"r{number}-1", t=30))
            bed.pass_time(35)
        if number == 2:
            clock.set()
    kept = [(strip.run, strip.time_uncertain, strip.time[11:13]) for strip in saved_records(tmp_path)]
    assert kept == [("r2", True, "21"), ("r3", False, "20"), ("r4", False, "20")]
