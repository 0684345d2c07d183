import numpy as np
import pytest

from edge.dsp.trace import Trace
from edge.rhythm.af import AfEpisode
from edge.rhythm.af_view import AfViews
from firmware_sim.heart import synthesize
from tests.signals import FS, of_type, raised, story, watch
from trainer.datasets.records import read_record
from trainer.tasks.af.examples import due_views
from trainer.tasks.af.retiming import retimed, with_p_waves_scaled

pytestmark = pytest.mark.quick


def af_alarms(events):
    return [alarm for alarm in of_type(events, "alarm") if alarm.name == "af"]


@pytest.mark.parametrize(("bpm", "seed"), [(60, 1), (90, 2), (125, 3)])
def test_af_is_raised_within_half_a_minute(bpm, seed):
    assert "af" in raised(watch(story(("af", 30, bpm), seed=seed)))


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("rhythm", ["sinus", "bigeminy", "pvc", "svt", "paced"])
def test_other_rhythms_are_not_af(rhythm, seed):
    assert "af" not in raised(watch(story((rhythm, 45), seed=seed)))


@pytest.mark.parametrize(("bpm", "seed"), [(150, 3), (170, 4), (190, 5), (210, 6), (230, 7), (250, 8)])
def test_a_regular_tachycardia_with_no_p_waves_is_not_af(bpm, seed):
    assert "af" not in raised(watch(story(("svt", 20, bpm), seed=seed)))


def test_one_episode_is_one_alarm_even_with_a_few_sinus_beats_in_it():
    events = watch(story(("sinus", 20, 75), ("af", 50, 95), ("sinus", 10, 75), ("af", 40, 95), ("sinus", 60, 75)))
    start, end = af_alarms(events)
    assert (start.state, end.state) == ("raised", "cleared")
    assert 20 < start.t < 55
    assert 120 < end.t < 170
    assert {vitals.rhythm for vitals in of_type(events, "vitals") if start.t < vitals.t < end.t} == {"af"}


@pytest.mark.parametrize(("bpm", "p_height", "seed"), [(60, 1, 1), (70, 0.3, 2), (85, 0.3, 3), (75, 0, 4)])
def test_breathing_is_not_af(bpm, p_height, seed):
    ecg = synthesize("sinus", 50, bpm=bpm, seed=seed)
    intervals_s = 60 / bpm * (1 + 0.18 * np.sin(2 * np.pi * 0.2 * ecg.beats_s[1:]))
    mv = retimed(with_p_waves_scaled(ecg.mv, FS, ecg.beats_s, p_height), FS, ecg.beats_s, intervals_s)
    events = watch(mv + np.random.default_rng(seed).normal(0, 0.02, mv.size))
    assert np.ptp([beat.rr_s for beat in of_type(events, "beat")[1:]]) > 0.3 * 60 / bpm
    assert "af" not in raised(events)


@pytest.mark.parametrize("name", ["01_02_squats", "09_01_run"])
def test_healthy_people_who_move_have_no_af(data_dir, name):
    record = read_record(data_dir / "ad8232" / name)
    assert "af" not in raised(watch(record.mv, record.fs))


def test_the_view_is_the_same_upside_down():
    mv = synthesize("af", 20, seed=1).mv
    upright, inverted = ([due() for _, due in due_views(sign * mv, FS)][-1] for sign in (1, -1))
    for one, other in zip(upright, inverted, strict=True):
        assert one == pytest.approx(other, abs=0.02)


@pytest.mark.parametrize(("later", "stands"), [(4, True), (-0.7, False)])
def test_an_alarm_of_the_first_seconds_stands_only_if_it_is_borne_out(later, stands):
    episode = AfEpisode()
    while not episode.active:
        episode.update(2, 1.5)
    for _ in range(25):
        episode.update(later, 1.5)
    assert episode.active == stands


def test_a_wavering_score_changes_nothing():
    for active in (False, True):
        episode = AfEpisode()
        for _ in range(40):
            episode.update(4 if active else -4, 1.5)
        for score in [3, 3, -3, -3] * 100:
            episode.update(score, 1.5)
            assert episode.active == active


def test_time_in_which_beats_went_unseen_is_not_an_interval():
    trace = Trace().extended(np.zeros(4000))
    broken, whole = AfViews(), AfViews()
    for at_s in np.arange(1, 30, 2.0):
        broken.interrupt()
        assert broken.add(trace, at_s) is None
        added_s = whole.add(trace, at_s)
    assert added_s == 2
    assert all(np.isfinite(part).all() for part in whole.view(trace))
