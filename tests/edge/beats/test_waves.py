"""The level baseline and the wave delineator."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.ndimage import median_filter

from edge.beats.waves import AFTER, BEFORE, RATE_HZ, delineate
from edge.dsp.baseline import Leveller, RunningMedian
from edge.papers.davani.polar import intervals

TIMES_S = np.arange(-BEFORE, AFTER) / RATE_HZ


def hump(times_s, onset_s, end_s):
    return np.sin(np.pi * np.clip((times_s - onset_s) / (end_s - onset_s), 0, 1))


def beat(pr_s=0.16, qrs_s=0.09, qt_s=0.4, p_mv=0.15, t_mv=0.3, st_mv=0.0, times_s=TIMES_S):
    onset_s = -qrs_s / 2
    qrs = np.interp(times_s, [onset_s, 0, qrs_s / 4, qrs_s / 2, 0.2, 0.3], [0, 1.2, -0.3, st_mv, st_mv, 0])
    p_wave, t_wave = hump(times_s, onset_s - pr_s, onset_s - pr_s + 0.09), hump(times_s - onset_s, qt_s - 0.16, qt_s)
    return qrs + p_mv * p_wave + t_mv * t_wave


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=60), st.integers(0, 6), st.integers(1, 9))
def test_the_running_median_is_scipys_with_ties_and_any_chunks(values, half, pieces):
    samples, median = np.array(values, np.float64), RunningMedian(half)
    found = np.concatenate([median.push(piece) for piece in np.array_split(samples, pieces)])
    expected = median_filter(np.pad(samples, (2 * half, 0), "edge"), 2 * half + 1)[half : half + samples.size]
    assert found.tolist() == expected.tolist()


@pytest.mark.parametrize("fs", [125, 360, 1000])
def test_levelling_takes_out_wander_and_keeps_each_beat_in_its_place(fs):
    times_s = np.arange(8 * fs) / fs
    mv = beat(times_s=times_s % 1 - 0.5) + 40 + 0.5 * np.sin(2 * np.pi * 0.1 * times_s)
    whole, leveller = Leveller(fs, RATE_HZ).push(mv), Leveller(fs, RATE_HZ)
    assert np.concatenate([leveller.push(piece) for piece in np.array_split(mv, 131)]).tolist() == whole.tolist()
    clean = beat(times_s=np.arange(whole.size) / RATE_HZ % 1 - 0.5)
    assert np.abs(whole - clean)[RATE_HZ:].mean() < 0.04
    assert whole[3 * RATE_HZ : 4 * RATE_HZ].argmax() == pytest.approx(RATE_HZ / 2, abs=1)


@pytest.mark.parametrize(("pr_s", "qrs_s", "qt_s"), [(0.16, 0.09, 0.4), (0.26, 0.08, 0.34), (0.13, 0.16, 0.48)])
@pytest.mark.parametrize(("gain", "t_mv"), [(1, 0.3), (0.4, -0.3), (-1, 0.3)])
def test_intervals_are_those_that_were_drawn(pr_s, qrs_s, qt_s, gain, t_mv):
    waves = delineate(gain * beat(pr_s, qrs_s, qt_s, t_mv=t_mv), 1.0, 1.0)
    assert (waves.pr_s, waves.qrs_s, waves.qt_s) == pytest.approx((pr_s, qrs_s, qt_s), abs=0.025)


@pytest.mark.parametrize("st_mv", [-0.2, 0.0, 0.2])
def test_the_st_level_is_measured(st_mv):
    assert delineate(beat(st_mv=st_mv) + 1, 1.0, 1.0).st_mv == pytest.approx(st_mv, abs=0.02)


def test_a_wave_that_is_not_there_is_not_marked():
    waves = delineate(beat(p_mv=0, t_mv=0), 1.0, 1.0)
    assert math.isnan(waves.pr_s) and math.isnan(waves.qt_s)


@given(
    arrays(np.float32, BEFORE + AFTER, elements=st.floats(-50, 50, width=32)), st.floats(0.01, 2), st.floats(0.01, 2)
)
def test_any_trace_gives_marks_in_order_and_finite_inputs(mv, before_s, after_s):
    waves = delineate(mv, before_s, after_s)
    marks_s = [mark for mark in waves[:9] if not math.isnan(mark)]
    assert marks_s == sorted(marks_s)
    assert np.abs(intervals(before_s, after_s, 0.8, waves)).max() <= 1
