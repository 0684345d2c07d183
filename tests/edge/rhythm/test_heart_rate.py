import numpy as np
import pytest

from edge.rhythm.heart_rate import HeartRate
from tests.signals import of_type, story, watch
from trainer.datasets.records import read_record

pytestmark = pytest.mark.quick


def meter_after(intervals_s):
    meter, beats_s = HeartRate(), np.cumsum([0, *intervals_s])
    for at_s in beats_s:
        meter.add(at_s)
    return meter, beats_s[-1]


def readings(events, after_s):
    return [vitals for vitals in of_type(events, "vitals") if vitals.t > after_s]


@pytest.mark.parametrize(("rhythm", "bpm"), [("sinus", 25), ("sinus", 60), ("svt", 180), ("svt", 280)])
def test_the_monitor_reads_from_25_to_280(rhythm, bpm):
    rates = [vitals.heart_rate for vitals in readings(watch(story((rhythm, 20, bpm))), after_s=9)]
    assert rates == pytest.approx([bpm] * 11, abs=5)


@pytest.mark.parametrize(("name", "bpm"), [("aami3a", 80), ("aami3b", 60), ("aami3c", 120), ("aami3d", 90)])
def test_every_reading_of_the_ec13_rhythms_is_right(data_dir, name, bpm):
    record = read_record(data_dir / "aami-ec13" / name)
    rates = [vitals.heart_rate for vitals in readings(watch(record.mv, record.fs), after_s=8)]
    assert len(rates) > 35
    assert rates == pytest.approx([bpm] * len(rates), abs=5)


@pytest.mark.parametrize("count", range(8, 14))
def test_bigeminy_does_not_swing_the_rate(count):
    meter, now_s = meter_after(([0.5, 1.5] * 7)[:count])
    assert meter.bpm(now_s) == pytest.approx(60, abs=2)


def test_it_is_unknown_at_first_after_a_break_and_when_stale():
    assert HeartRate().bpm(10) is None
    assert meter_after([1])[0].bpm(1) is None
    meter, now_s = meter_after([1] * 10)
    assert meter.bpm(now_s + 2) == pytest.approx(60)
    assert meter.bpm(now_s + 3.1) is None
    meter.interrupt()
    assert meter.bpm(now_s) is None


def test_a_pause_is_not_averaged_into_the_rate_after_it():
    meter, now_s = meter_after([1] * 10 + [9] + [0.5] * 4)
    assert meter.bpm(now_s) == pytest.approx(120)


def test_a_sudden_tachycardia_shows_within_three_seconds():
    meter, now_s = meter_after([0.8] * 20 + [0.3] * 9)
    assert meter.bpm(now_s) == pytest.approx(200)


def test_it_follows_a_step_within_eight_seconds():
    meter, now_s = meter_after([0.75] * 20 + [0.5] * 16)
    assert meter.bpm(now_s) == pytest.approx(120)


@pytest.mark.parametrize(("rhythm", "word"), [("sinus", "regular"), ("bigeminy", "bigeminy")])
def test_vitals_say_whether_the_rhythm_is_regular(rhythm, word):
    assert {vitals.rhythm for vitals in readings(watch(story((rhythm, 20, 70))), after_s=9)} == {word}
