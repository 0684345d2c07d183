"""The intervals and the ST level in the monitor's vitals, on beats whose waves were drawn."""

import numpy as np
import pytest
import wfdb

from edge import Monitor
from edge.events import WAVE_MEASURES
from tests.edge.beats.test_waves import beat
from tests.signals import FS, of_type, story, times_s, watch


def drawn(seconds=16, rr_s=0.8, noise_mv=0.01, **waves):
    t = times_s(seconds)
    mv = sum(beat(times_s=t - at_s, **waves) for at_s in np.arange(0.5, seconds, rr_s))
    return mv + noise_mv * np.random.default_rng(0).standard_normal(t.size) + 0.2 * np.sin(t)


def last(events):
    return of_type(events, "vitals")[-1]


def figures(vitals):
    return [getattr(vitals, name) for name in WAVE_MEASURES]


@pytest.mark.parametrize("fs_share", [1, 2])
@pytest.mark.parametrize(
    ("rr_s", "pr_s", "qrs_s", "qt_s"), [(0.6, 0.14, 0.08, 0.34), (1.0, 0.24, 0.1, 0.56), (0.9, 0.16, 0.15, 0.46)]
)
def test_the_intervals_are_those_that_were_drawn(rr_s, pr_s, qrs_s, qt_s, fs_share):
    vitals = last(watch(drawn(rr_s=rr_s, pr_s=pr_s, qrs_s=qrs_s, qt_s=qt_s)[::fs_share], FS / fs_share))
    assert (vitals.pr_ms, vitals.qrs_ms) == pytest.approx((1000 * pr_s, 1000 * qrs_s), abs=25)
    assert vitals.qt_ms == pytest.approx(1000 * qt_s, abs=30)
    assert vitals.qtc_ms == pytest.approx(vitals.qt_ms / rr_s ** (1 / 3), abs=2)
    assert (vitals.st_mv is None) == (qrs_s > 0.12)


@pytest.mark.parametrize("st_mv", [-0.2, 0.0, 0.2])
def test_the_st_level_survives_the_filters(st_mv):
    assert last(watch(drawn(qrs_s=0.08, st_mv=st_mv))).st_mv == pytest.approx(st_mv, abs=0.04)


def test_st_needs_a_known_gain_and_the_intervals_do_not():
    monitor = Monitor(FS)
    monitor.set_gain("assumed")
    vitals = last(monitor.push(700 * drawn(24, qrs_s=0.08)))
    assert vitals.st_mv is None and vitals.qt_ms == pytest.approx(400, abs=30)


def test_waves_that_are_not_there_give_null():
    vitals = last(watch(drawn(p_mv=0, t_mv=0, noise_mv=0.02)))
    assert vitals.qrs_ms and (vitals.pr_ms, vitals.qt_ms, vitals.qtc_ms) == (None, None, None)


@pytest.mark.parametrize("seed", [1, 3])
@pytest.mark.parametrize(("rhythm", "name"), [("af", "pr_ms"), ("paced", "st_mv")])
def test_af_has_no_pr_and_pacing_no_st(rhythm, name, seed):
    vitals = of_type(watch(story((rhythm, 25), seed=seed)), "vitals")
    assert any(each.qrs_ms for each in vitals)
    assert {getattr(each, name) for each in vitals} == {None}


def test_ectopic_beats_are_left_out():
    plain, *others = (last(watch(story((rhythm, 30, 60)))) for rhythm in ("sinus", "pvc", "bigeminy"))
    assert [each.qrs_ms for each in others] == pytest.approx([plain.qrs_ms] * 2, abs=12)


@pytest.mark.parametrize("rhythm", ["vf", "asystole", "vt"])
def test_no_figure_outlasts_the_beats(rhythm):
    vitals = of_type(watch(story(("sinus", 15), (rhythm, 12))), "vitals")
    assert vitals[14].qrs_ms and not any(value is not None for each in vitals[22:] for value in figures(each))


def test_a_change_shows_within_half_a_minute_and_a_loss_forgets_the_beats():
    monitor = Monitor(FS)
    assert last(monitor.push(np.r_[drawn(), drawn(30, qt_s=0.5)])).qt_ms == pytest.approx(500, abs=30)
    assert figures(last(monitor.gap(3 * FS))) == [None] * 5
    after = [each.qt_ms for each in of_type(monitor.push(drawn(qt_s=0.36)), "vitals") if each.qt_ms]
    assert after and after == pytest.approx([360] * len(after), abs=30)


def test_leads_outvote_an_odd_one_and_st_is_never_another_leads():
    leads_mv = np.column_stack([drawn(qrs_s=0.08, qt_s=0.5, st_mv=0.2), drawn(qrs_s=0.08), -drawn(qrs_s=0.08)])
    monitor = Monitor(FS, leads=3)
    vitals = last(monitor.push(leads_mv))
    assert vitals.qt_ms == pytest.approx(400, abs=30) and vitals.st_mv == pytest.approx(0.2, abs=0.04)
    vitals = last(monitor.push(leads_mv, lead_off=[True, False, False]))
    assert vitals.qt_ms == pytest.approx(400, abs=30) and vitals.st_mv is None


def test_each_of_three_leads_is_measured_within_7_s():
    vitals = last(Monitor(FS, leads=3).push(np.column_stack([drawn(7.2), -drawn(7.2), 0.7 * drawn(7.2)])))
    assert [median is not None for median in vitals.median_beats] == [True] * 3


def test_of_two_leads_that_differ_widely_in_qt_the_taller_t_wave_is_believed(data_dir):
    # T is flat in MLII, and a U wave follows it. V5 shows that it ends 400 ms after the QRS begins.
    record = wfdb.rdrecord(data_dir / "mitdb" / "100", sampto=360 * 60)
    for leads_mv in (record.p_signal, record.p_signal[:, ::-1]):
        vitals = [event for event in Monitor(record.fs, leads=2).push(leads_mv) if event.type == "vitals"]
        assert abs(vitals[-1].qt_ms - 400) <= 30
