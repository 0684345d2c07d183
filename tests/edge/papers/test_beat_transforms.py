import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.dsp import RATE_HZ
from edge.dsp.front_end import FrontEnd
from edge.dsp.trace import Trace
from edge.papers.beat_queue import LONGEST_S, BeatQueue, Spaced
from edge.papers.kumar.beat_image import CURVE_POINTS, SIDE, cut_beat, draw_beats
from edge.papers.kumar.christov import ChristovDetector
from edge.papers.wang.wavelet import denoise
from firmware_sim.heart import synthesize


def trace_of(ecg):
    return FrontEnd(250).push(ecg.mv).astype(np.float32)


def test_a_beat_waits_for_the_next_but_not_for_ever():
    queue = BeatQueue()
    assert list(queue.step(1.4, [1.0])) == []
    assert list(queue.step(2.4, [2.0])) == [Spaced(1.0, 1.0, 1.0)]
    assert list(queue.step(2.9, [2.5])) == [Spaced(2.0, 1.0, 0.5)]
    assert list(queue.step(4.5, [])) == []
    assert list(queue.step(5.2, [])) == [Spaced(2.5, 0.5, LONGEST_S)]


def test_no_interval_spans_a_loss_of_signal():
    queue = BeatQueue()
    list(queue.step(1.4, [1.0]))
    queue.restart()
    assert list(queue.step(3.7, [2.5, 3.25])) == [Spaced(1.0, LONGEST_S, LONGEST_S), Spaced(2.5, 0.75, 0.75)]


def test_the_cut_runs_from_midpoint_to_midpoint():
    clock = Trace().extended(np.arange(500) / RATE_HZ)
    assert cut_beat(clock, Spaced(2.0, 0.5, 1.1)) == pytest.approx(np.linspace(1.75, 2.55, CURVE_POINTS), abs=1e-5)


@given(st.integers(0, 1000), st.floats(0.1, 10))
def test_a_drawn_line_is_unbroken_upright_and_blind_to_size(seed, size_mv):
    curve = np.random.default_rng(seed).standard_normal(CURVE_POINTS).cumsum()
    image, resized = draw_beats(np.array([curve, size_mv * curve + 1]))
    ink = image > 0
    assert (ink[:, 1:] & ink[:, :-1]).any(axis=0).all()
    assert ink[0, min(curve.argmax() // 2, SIDE - 1)]
    assert ink[-1, min(curve.argmin() // 2, SIDE - 1)]
    assert np.abs(resized - image).max() < 0.01


def test_denoising_takes_out_noise_and_keeps_the_peaks():
    clean = trace_of(synthesize("sinus", 6, seed=1, amplitude_mv=1.5))[300:612]
    noisy = clean + np.random.default_rng(0).normal(0, 0.1, clean.size).astype(np.float32)
    assert np.std(denoise(noisy) - clean) < 0.9 * np.std(noisy - clean)
    assert np.ptp(denoise(clean)) > 0.95 * np.ptp(clean)


@pytest.mark.parametrize("rhythm", ["sinus", "af", "svt"])
def test_christov_finds_each_beat_however_the_trace_is_cut(rhythm):
    ecg = synthesize(rhythm, 30, seed=2)
    trace, detector = trace_of(ecg), ChristovDetector()
    found_s = np.array(ChristovDetector().push(trace))
    assert [at_s for part in np.array_split(trace, 301) for at_s in detector.push(part)] == found_s.tolist()
    apart_s = np.abs(found_s[:, None] - ecg.beats_s)
    assert apart_s.min(axis=0)[(ecg.beats_s > 6) & (ecg.beats_s < 29)].max() < 0.06
    assert apart_s.min(axis=1)[found_s > 6].max() < 0.06


def test_christov_finds_nothing_in_a_flat_line():
    assert ChristovDetector().push(np.random.default_rng(0).normal(0, 0.002, 3000).astype(np.float32)) == []
