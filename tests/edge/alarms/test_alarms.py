import numpy as np
import pytest

from edge import Monitor
from edge.errors import InputError
from edge.qrs.detector import BeatDetector
from edge.rhythm.limits import Limits
from firmware_sim.heart import Episode, Heart
from tests.signals import FS, of_type, raised, story, times_s, watch

SINUS = ("sinus", 20, 72)


def changes(events):
    return [(alarm.name, alarm.state) for alarm in of_type(events, "alarm")]


def one_episode(name):
    return [(name, "raised"), (name, "cleared")]


def with_run(beats, bpm=150, seed=1):
    """Sinus rhythm around a run of exactly this many ventricular beats."""
    for duration_s in np.arange(0.3, 12, 0.1):
        episodes = [Episode(*SINUS), Episode("vt", duration_s, bpm), Episode("sinus", 16, 72)]
        ecg = Heart(episodes, 10, seed).read(500)
        if ecg.beat_labels.count("V") == beats:
            return Heart(episodes, FS, seed).read(round((36 + duration_s) * FS)).mv
    raise AssertionError("no such run")


@pytest.mark.parametrize(
    "rhythm", [("sinus", 30, 45), ("sinus", 30, 132), ("bigeminy", 30), ("pvc", 30), ("paced", 30), ("vt", 30, 80)]
)
def test_rhythms_inside_the_limits_raise_nothing(rhythm):
    assert raised(watch(story(SINUS, rhythm))).keys() <= {"af"}


@pytest.mark.parametrize(
    ("name", "rhythm", "within_s"),
    [
        ("bradycardia", ("sinus", 30, 32), 10),
        ("tachycardia", ("svt", 30, 170), 7),
        ("vt", ("vt", 30, 120), 5),
        ("vt", ("vt", 30, 200), 5),
        ("asystole", ("asystole", 15), 5),
    ],
)
def test_one_episode_is_one_alarm(name, rhythm, within_s):
    events = watch(story(SINUS, rhythm, SINUS))
    assert [change for change in changes(events) if change[0] != "af"] == one_episode(name)
    assert {alarm.reason for alarm in of_type(events, "alarm")} == {None}
    assert 20 < raised(events)[name] < 20 + within_s
    assert 20 + rhythm[1] < next(a.t for a in of_type(events, "alarm")[1:] if a.name == name) < 32 + rhythm[1]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_short_run_is_vt_and_a_triplet_is_not(seed):
    assert changes(watch(with_run(6, 130, seed))) == one_episode("vt")
    assert changes(watch(with_run(3, 130, seed))) == []


def test_bradycardia_does_not_wait_for_the_beat_that_ends_a_long_interval():
    events = watch(story(("sinus", 20, 43), ("asystole", 2), ("sinus", 5, 43)))
    pause = max(of_type(events, "beat"), key=lambda beat: beat.rr_s or 0)
    assert pause.at - pause.rr_s + 1.5 < raised(events)["bradycardia"] < pause.at


@pytest.mark.parametrize("before_bpm", [56, 62, 92, 100])
def test_the_first_long_interval_of_a_heart_that_slows_at_once_is_believed(before_bpm):
    beats = of_type(watch(story(("sinus", 20, before_bpm), ("sinus", 12, 37))), "beat")
    assert None not in [beat.rr_s for beat in beats[1:]]


def test_vt_does_not_wait_for_the_label_of_its_last_beat():
    events = watch(with_run(5, 130))
    fifth = [one for one in of_type(events, "finding") if one.aami == "V"][4]
    assert raised(events)["vt"] < fifth.t


def test_salvos_close_together_are_one_alarm():
    salvo = ("vt", 3, 140), ("sinus", 2, 72)
    assert changes(watch(story(SINUS, *salvo, *salvo, *salvo, SINUS))).count(("vt", "raised")) == 1


def test_slow_vt_outlasts_the_learning_of_shapes():
    assert changes(watch(story(SINUS, ("vt", 240, 115)))) == [("vt", "raised")]


@pytest.mark.parametrize("seed", [4, 7, 10, 11])
def test_fast_narrow_beats_and_tall_t_waves_are_not_vt(seed):
    assert raised(watch(story(("svt", 20, 245), seed=seed))).keys() - {"af"} == {"tachycardia"}
    assert "vt" not in raised(watch(story(("sinus", 20, 135, None, 1.2), seed=seed)))


def test_vt_from_the_first_sample_is_vt():
    assert raised(watch(story(("vt", 20, 140))))["vt"] < 10


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_asystole_comes_four_to_six_seconds_after_the_last_beat(seed):
    events = watch(story(SINUS, ("asystole", 10), seed=seed))
    assert 4 <= raised(events)["asystole"] - of_type(events, "beat")[-1].at <= 6


def test_a_pause_under_the_limit_is_neither_asystole_nor_bradycardia():
    events = watch(story(SINUS, ("asystole", 2.6), SINUS))
    assert 3 < np.diff([beat.at for beat in of_type(events, "beat")]).max() < 4
    assert changes(events) == []


def test_escape_beats_do_not_split_an_asystole():
    pause = ("asystole", 6), ("sinus", 0.7, 72)
    assert changes(watch(story(SINUS, *pause, *pause, *pause, ("asystole", 6)))) == [("asystole", "raised")]


def test_asystole_follows_vf_promptly():
    assert 32 < raised(watch(story(SINUS, ("vf", 12), ("asystole", 10))))["asystole"] < 38.5


def test_complexes_that_shrink_are_not_asystole():
    assert changes(watch(story(SINUS, ("sinus", 20, 72, 0.1)))) == []


@pytest.mark.parametrize("kept_s", [None, 2.5])
def test_beats_that_the_detector_misses_are_neither_asystole_nor_bradycardia(monkeypatch, kept_s):
    settle = BeatDetector.settle

    def half_blind(self, *samples):
        return [beat for beat in settle(self, *samples) if beat[1] < 15 or (kept_s and beat[1] % kept_s < 0.84)]

    monkeypatch.setattr(BeatDetector, "settle", half_blind)
    assert raised(watch(story(("sinus", 45, 72)))).keys() - {"af"} == (set() if kept_s else {"poor_signal"})


def test_a_rate_that_hovers_at_its_limit_is_one_alarm():
    assert changes(watch(story(*[("sinus", 10, 146), ("sinus", 25, 135)] * 3))) == [("tachycardia", "raised")]


def test_a_burst_of_noise_does_not_split_an_alarm():
    mv = story(("sinus", 60, 32))
    mv[25 * FS : 30 * FS] += np.random.default_rng(0).normal(0, 0.6, 5 * FS)
    assert [state for name, state in changes(watch(mv)) if name == "bradycardia"] == ["raised"]


@pytest.mark.parametrize(
    ("name", "rhythm", "limits"),
    [
        ("bradycardia", ("sinus", 20, 48), {"bradycardia_bpm": 55}),
        ("tachycardia", ("sinus", 20, 120), {"tachycardia_bpm": 110}),
        ("vt", ("vt", 20, 88), {"vt_bpm": 70}),
        ("vt", ("vt", 1.7, 130), {"vt_beats": 3}),
        ("asystole", ("asystole", 2.6), {"asystole_s": 2.5}),
    ],
)
def test_limits_are_settings(name, rhythm, limits):
    mv = story(SINUS, rhythm, ("sinus", 5, 72))
    assert name not in raised(watch(mv))
    assert name in raised(watch(mv, limits=Limits(**limits)))


def test_no_limit_hides_vt_that_is_to_be_shocked():
    assert "vt" in raised(watch(story(SINUS, ("vt", 15, 185)), limits=Limits(vt_bpm=200, vt_beats=30)))


@pytest.mark.parametrize(
    "limits",
    [
        {"vt_beats": 4.5},
        {"asystole_s": float("nan")},
        {"vt_bpm": "100"},
        {"bradycardia_bpm": 90, "tachycardia_bpm": 85},
    ],
)
def test_a_bad_limit_is_named(limits):
    with pytest.raises(InputError, match=next(iter(limits))):
        Limits(**limits)


def test_a_graver_alarm_silences_the_lesser():
    events = watch(story(("svt", 20, 170), ("vt", 15, 190)))
    assert changes(events) == [("tachycardia", "raised"), ("vt", "raised"), ("tachycardia", "cleared")]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_vf_is_not_announced_as_something_lesser(seed):
    assert changes(watch(story(SINUS, ("vf", 12), seed=seed))) == [("vf", "raised")]


LOSSES = {
    "flag": lambda monitor: monitor.push(np.zeros(20 * FS), lead_off=True),
    "rail": lambda monitor: monitor.push(np.full(20 * FS, 3.0)),
    "gap": lambda monitor: monitor.gap(20 * FS),
    "unplugged": lambda monitor: monitor.fault("sensor_lost", True) + monitor.gap(20 * FS),
    "noise": lambda monitor: monitor.push(np.random.default_rng(0).normal(0, 0.6, 20 * FS)),
}


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(
    ("name", "rhythm"),
    [("vf", ("vf", 12)), ("vt", ("vt", 12, 180)), ("asystole", ("asystole", 8)), ("bradycardia", ("sinus", 16, 32))],
)
def test_blindness_is_not_recovery(name, rhythm, loss):
    monitor = Monitor(FS)
    events = monitor.push(story(("sinus", 10, 72), rhythm)) + LOSSES[loss](monitor)
    alarms = [alarm.to_dict() for alarm in of_type(events, "alarm") if alarm.name == name]
    assert [(alarm["state"], alarm.get("reason")) for alarm in alarms] == [("raised", None), ("cleared", "signal_lost")]


def test_vf_that_gives_way_to_hum_alone_has_not_been_seen_to_end():
    hum_mv = 0.3 * np.sin(2 * np.pi * 50.1 * times_s(20)) + np.random.default_rng(0).normal(0, 0.004, 20 * FS)
    events = watch(np.concatenate([story(SINUS, ("vf", 12)), hum_mv]))
    assert [alarm.reason for alarm in of_type(events, "alarm") if alarm.name == "vf"] == [None, "signal_lost"]


def test_a_gap_is_not_a_pause():
    monitor, mv = Monitor(FS), story(("sinus", 40, 50))
    events = monitor.push(mv[: 15 * FS]) + monitor.gap(6 * FS) + monitor.push(mv[21 * FS :])
    assert not raised(events).keys() & {"asystole", "bradycardia"}
    assert [beat.rr_s for beat in of_type(events, "beat") if beat.at > 21][:2] == [None, pytest.approx(1.2, abs=0.15)]


@pytest.mark.parametrize("seed", range(4))
def test_recovery_from_vf_raises_nothing(seed):
    assert set(raised(watch(story(("sinus", 12), ("vf", 15), ("sinus", 20, 84), seed=seed)))) == {"vf"}
