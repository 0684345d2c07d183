"""Loose leads, missing data and noise: each is named, and none is taken for a rhythm or hides VF."""

import numpy as np
import pytest

from edge import Monitor
from firmware_sim.artefacts import NOISES, Artefact
from tests.signals import FS, advice_at, first_shock_s, of_type, raised, story, times_s, verdicts, watch
from trainer.datasets.leads import recorded_noise

pytestmark = pytest.mark.quick

LOOSE = {
    "flag": lambda monitor: monitor.push(story(("vf", 15)), lead_off=True),
    "rail": lambda monitor: monitor.push(2.5 - 0.005 * (np.arange(15 * FS) % 2)),
    "stuck": lambda monitor: monitor.push(np.full(15 * FS, -1.7)),
    "zeros": lambda monitor: monitor.push(np.zeros(15 * FS)),
    "invalid": lambda monitor: monitor.push(np.full(15 * FS, np.nan)),
}


def noise_mv(kind, seed):
    rng = np.random.default_rng(seed)
    return rng.normal(0, 0.5, 30 * FS) if kind == "white" else 2 * NOISES[kind](Artefact(kind), rng)(times_s(30))


@pytest.mark.parametrize("kind", LOOSE)
def test_a_loose_lead_is_named_within_2_s_and_is_no_asystole(kind):
    monitor = Monitor(FS, rails_mv=(-2.5, 2.5))
    events = monitor.push(story(("sinus", 10))) + LOOSE[kind](monitor) + monitor.push(story(("sinus", 10)))
    assert list(raised(events)) == ["lead_off"]
    assert 10 < raised(events)["lead_off"] <= 12
    assert verdicts(events) == ["unknown", "no_shock", "unknown", "no_shock"]
    assert {(v.quality, v.heart_rate) for v in of_type(events, "vitals") if 12.5 < v.t < 25} == {("lead_off", None)}
    assert of_type(events, "vitals")[-1].quality == "good"


def test_a_gap_is_no_data_and_no_pause():
    monitor = Monitor(FS)
    events = monitor.push(story(("sinus", 10))) + monitor.gap(10 * FS) + monitor.push(3 + story(("sinus", 10)))
    assert set(raised(events)) == {"poor_signal"}
    assert advice_at(events, 12).reason == "no data"
    assert not [beat for beat in of_type(events, "beat") if 10 < beat.at < 20]
    assert {vitals.quality for vitals in of_type(events, "vitals") if 11.5 < vitals.t < 20} == {"no_data"}


@pytest.mark.parametrize("invalid", [False, True])
def test_clipping_on_large_vf_is_not_a_loose_lead(invalid):
    mv = story(("sinus", 10, None, 1), ("vf", 20, None, 4))
    mv = np.where(np.abs(mv) > 1.5, np.nan if invalid else np.sign(mv) * 1.5, mv)
    events = watch(mv, rails_mv=(-1.5, 1.5))
    assert verdicts(events) == ["unknown", "no_shock", "shock"]
    assert "lead_off" not in raised(events)


def test_lost_frames_do_not_hide_vf():
    monitor, events = Monitor(FS), []
    for chunk in np.split(story(("sinus", 10), ("vf", 20)), 60):
        events += monitor.push(chunk[:-8]) + monitor.gap(8)
    assert verdicts(events) == ["unknown", "no_shock", "shock"]


def test_a_lead_that_falls_off_in_vf_withdraws_the_shock_and_keeps_the_alarm_a_while():
    events = watch(np.concatenate([story(("sinus", 8), ("vf", 15)), np.zeros(20 * FS)]))
    assert advice_at(events, 25).advice == "unknown"
    assert [alarm.t > 30 for alarm in of_type(events, "alarm") if alarm.name == "vf"] == [False, True]


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("heart", [0, 1])
@pytest.mark.parametrize("kind", ["white", "muscle", "motion", "wander"])
def test_noise_is_never_shocked(kind, heart, seed):
    assert "shock" not in verdicts(watch(heart * story(("sinus", 30), seed=seed) + noise_mv(kind, seed)))


def test_poor_signal_says_why_there_is_no_verdict():
    events = watch(np.concatenate([story(("sinus", 10)), noise_mv("white", 0), story(("sinus", 12))]))
    assert [(advice.advice, advice.reason) for advice in of_type(events, "advice")][2] == ("unknown", "poor signal")
    assert 10 < raised(events)["poor_signal"] < 17
    assert {(v.quality, v.heart_rate) for v in of_type(events, "vitals") if 17 < v.t < 40} == {("poor", None)}
    assert advice_at(events, 52).advice == "no_shock"


@pytest.mark.parametrize("fs", [100, 125, 128, 250, 256, 360])
@pytest.mark.parametrize("mains_hz", [50.05, 59.9])
def test_clipped_hum_is_never_shocked(fs, mains_hz):
    mv = np.clip(story(("sinus", 25), fs=fs) + 8 * np.sin(2 * np.pi * mains_hz * times_s(25, fs)), -1.5, 1.5)
    events = watch(mv, fs)
    assert "shock" not in verdicts(events)
    assert {"poor_signal", "lead_off"} & set(raised(events))


@pytest.mark.parametrize(("fs", "mains_hz"), [(125, 50.1), (250, 59.9), (1000, 50)])
@pytest.mark.parametrize("size_mv", [0.04, 1.0])
def test_hum_with_no_beats_is_a_poor_signal_and_hum_with_beats_is_not(fs, mains_hz, size_mv):
    hum_mv = size_mv * np.sin(2 * np.pi * mains_hz * times_s(15, fs))
    events = watch(hum_mv + np.random.default_rng(0).normal(0, 0.005, hum_mv.size), fs)
    assert raised(events)["poor_signal"] <= raised(events).get("asystole", 5)
    assert of_type(events, "vitals")[-1].quality == "poor"
    assert not raised(watch(hum_mv + story(("sinus", 15, 45), fs=fs), fs))


@pytest.mark.parametrize("kind", ["bw", "em", "ma"])
def test_recorded_noise_is_never_shocked_and_does_not_hide_vf(data_dir, kind):
    mv, fs = recorded_noise(data_dir, test=True)[kind][0]
    mv = mv[: round(120 * fs)]
    assert "shock" not in verdicts(watch(mv, fs))
    vf_mv = story(("vf", 30), fs=fs)
    assert first_shock_s(watch(vf_mv + mv[: vf_mv.size] * vf_mv.std() / mv.std() / 4, fs)) < 10
