"""The shock advice of the shipped models, on synthetic patients and on a real record."""

import numpy as np
import pytest

from edge import Monitor
from tests.signals import advice_at, first_shock_s, of_type, raised, story, times_s, verdicts, watch
from trainer.datasets.records import read_record

SEEDS = (1, 2, 3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("rhythm", "bpm"), [("vf", None), ("vt", 165), ("vt", 210)])
def test_a_shock_is_advised_within_seconds_and_withdrawn_after(rhythm, bpm, seed):
    events = watch(story(("sinus", 10), (rhythm, 25, bpm), ("sinus", 12), seed=seed))
    assert verdicts(events) == ["unknown", "no_shock", "shock", "no_shock"]
    assert 12 < first_shock_s(events) < 16
    assert advice_at(events, 35).advice == "shock"
    assert advice_at(events, 41).advice == "no_shock"
    assert 10 < raised(events)[rhythm] < 20


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "part",
    [("svt", 20, 170), ("svt", 20, 230), ("af", 20, 160), ("bigeminy", 20), ("paced", 20), ("vt", 2, 190)],
    ids=str,
)
def test_a_beating_heart_is_never_shocked(part, seed):
    assert verdicts(watch(story(("sinus", 10), part, ("sinus", 6), seed=seed))) == ["unknown", "no_shock"]


@pytest.mark.parametrize(("bpm", "seed"), [(165, 1), (190, 2), (200, 4), (220, 3)])
def test_a_shock_ends_when_long_vt_turns_narrow_at_the_same_rate(bpm, seed):
    events = watch(story(("sinus", 10), ("vt", 35, bpm), ("svt", 30, bpm), seed=seed))
    assert verdicts(events) == ["unknown", "no_shock", "shock", "no_shock"]
    assert advice_at(events, 53).advice == "no_shock"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("bpm", [115, 140])
def test_slow_vt_is_an_alarm_and_no_shock(bpm, seed):
    events = watch(story(("sinus", 15), ("vt", 25, bpm), seed=seed))
    assert verdicts(events) == ["unknown", "no_shock"]
    assert 15 < raised(events)["vt"] < 25


def test_the_advice_follows_vt_across_150_bpm():
    events = watch(story(("sinus", 8), ("vt", 15, 130), ("vt", 15, 180), ("vt", 15, 130)))
    assert [advice_at(events, t).advice for t in (23, 31, 38, 48)] == ["no_shock", "shock", "shock", "no_shock"]


@pytest.mark.parametrize("part", [("asystole", 20), ("vf", 20, None, 0.12)], ids=str)
def test_asystole_and_fine_vf_are_an_alarm_and_no_shock(part):
    events = watch(story(("sinus", 10), part))
    assert verdicts(events) == ["unknown", "no_shock"]
    assert advice_at(events, 30).reason == "asystole"
    assert raised(events)["asystole"] < 19


@pytest.mark.parametrize("seed", SEEDS)
def test_atrial_flutter_is_not_vf(seed):
    waves_mv = 0.15 * np.sin(2 * np.pi * 5 * times_s(30))
    assert verdicts(watch(story(("sinus", 30, 75, 1), seed=seed) + waves_mv)) == ["unknown", "no_shock"]


@pytest.mark.parametrize("seed", SEEDS)
def test_small_vf_is_not_called_asystole_first(seed):
    assert list(raised(watch(story(("sinus", 8), ("vf", 12, None, 0.28), seed=seed)))) == ["vf"]


def test_vf_from_the_first_sample_never_hears_no_shock():
    events = watch(story(("vf", 12)))
    assert verdicts(events) == ["unknown", "shock"]
    assert first_shock_s(events) < 7


@pytest.mark.parametrize("fs", [100, 125, 360, 1000, 8000])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_vf_is_seen_at_any_rate_upside_down_under_hum_and_an_offset(fs, mains_hz):
    mv = 200 - story(("sinus", 10), ("vf", 10), fs=fs) + 0.5 * np.sin(2 * np.pi * mains_hz * times_s(20, fs) + 1)
    events = watch(mv, fs)
    assert verdicts(events) == ["unknown", "no_shock", "shock"]
    assert 12 < first_shock_s(events) < 16


@pytest.mark.parametrize(("inflates", "advice"), [(True, "unknown"), (False, "shock")])
def test_a_rate_that_may_read_high_withholds_a_shock_for_vt_but_not_the_alarm(inflates, advice):
    monitor = Monitor(250)
    monitor.fault("sample_rate", True, inflates_rates=inflates)
    events = monitor.push(story(("sinus", 8), ("vt", 12, 180)))
    assert advice_at(events, 20).advice == advice
    assert "vt" in raised(events)


def test_cu01_is_shocked_from_its_onset_and_not_before(data_dir):
    record = read_record(data_dir / "cudb" / "cu01")
    events = watch(record.mv, record.fs)
    assert verdicts(events) == ["unknown", "no_shock", "shock"]
    assert 214 < first_shock_s(events) < 220
    assert [alarm.state for alarm in of_type(events, "alarm") if alarm.name == "vf"] == ["raised"]


def test_very_narrow_beats_between_large_flutter_waves_are_never_shocked(data_dir):
    record = read_record(data_dir / "mitdb" / "222")
    assert "shock" not in verdicts(watch(record.mv, record.fs))
