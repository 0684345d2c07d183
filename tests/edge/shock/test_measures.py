import numpy as np
import pytest

from edge.shock.cycles import CYCLES_SIZE, LAGS, describe_cycles
from edge.shock.marks import WindowMarks
from edge.shock.measures import periodicity, swing_mv
from edge.signal_path import SignalPath
from firmware_sim.heart import synthesize

T = np.arange(375) / 125


@pytest.mark.parametrize("bpm", [60, 110, 145, 155, 220, 320])
def test_the_rate_of_a_wave_with_a_harmonic(bpm):
    phase = 2 * np.pi * bpm / 60 * T
    rate_bpm, regularity = periodicity((np.sin(phase) + 0.5 * np.sin(2 * phase + 1)).astype(np.float32))
    assert rate_bpm == pytest.approx(bpm, abs=2.5)
    assert regularity > 0.9


def cycles_of(trace_mv):
    cycles = np.empty(CYCLES_SIZE, np.float32)
    describe_cycles(*[trace_mv.astype(np.float32)] * 2, cycles)
    return cycles.reshape(3, LAGS)


def test_cycles_show_a_new_pace_sooner_than_the_old_one_fades_and_spikes_apart_from_both():
    samples = np.arange(1024)
    waves_mv = np.sin(2 * np.pi * samples / np.where(samples < 760, 90, 58))
    lags = cycles_of(waves_mv + 2 * (samples % 71 == 0))[:, 39:110].argmax(axis=1) + 40
    assert lags.tolist() == pytest.approx([58, 90, 71], rel=0.12)


def test_nothing_repeats_in_silence():
    assert not cycles_of(np.zeros(1024))[:2].any() and np.isfinite(cycles_of(np.zeros(1024))).all()


def test_a_flat_line_has_no_rate():
    assert periodicity(np.zeros(375, dtype=np.float32)) == (0, 0)


def test_one_spike_does_not_move_the_median_swing():
    trace_mv = (0.05 * np.sin(2 * np.pi * 5 * T)).astype(np.float32)
    trace_mv[100] = 3
    assert swing_mv(trace_mv) == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("rhythm", ["sinus", "vf", "asystole"])
def test_windows_keep_coming_half_a_second_to_1_2_s_apart(rhythm):
    ecg, path = synthesize(rhythm, 30, seed=3), SignalPath(250)
    marks = WindowMarks()
    marks_s = np.array([start for block in path.blocks(ecg.mv) for _, start in marks.starts(block)]) / 125
    assert marks_s[-1] > 27
    assert np.diff(marks_s).min() >= 0.5
    assert np.diff(marks_s).max() <= 1.2
    if rhythm == "sinus":
        assert np.abs(marks_s[3:, None] - ecg.beats_s).min(axis=1).max() < 0.04
