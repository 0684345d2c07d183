import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edge.dsp.filters import BAND_SOS, Cascade
from edge.dsp.front_end import FrontEnd
from edge.dsp.resample import Resampler
from edge.dsp.ring import Ring

pytestmark = pytest.mark.quick

RATES = [100, 125, 128, 250, 256.4, 360, 500, 1000, 8000]


def tone(hz, fs, duration_s=8):
    return np.sin(2 * np.pi * hz * np.arange(round(duration_s * fs)) / fs + 0.7)


def test_the_band_is_an_eighth_order_butterworth_from_1_to_45_hz():
    np.testing.assert_allclose(BAND_SOS, signal.butter(4, [1, 45], "bandpass", fs=125, output="sos"), atol=1e-12)


def test_the_cascade_agrees_with_scipy():
    mv = np.concatenate([[0], np.random.default_rng(0).standard_normal(999)])
    np.testing.assert_allclose(Cascade(BAND_SOS).push(mv), signal.sosfilt(BAND_SOS, mv), atol=1e-9)


def test_an_offset_does_not_ring():
    assert np.abs(FrontEnd(250).push(np.full(1000, 300.0))).max() < 1e-6


@pytest.mark.parametrize("fs", RATES)
def test_resampling_keeps_size_and_time(fs):
    out = Resampler(fs, 125).push(tone(17, fs))
    assert out.size > 8 * 125 - 10
    np.testing.assert_allclose(out[20:], tone(17, 125)[20 : out.size], atol=0.01)


@pytest.mark.parametrize("fs", [250, 360, 1000])
def test_nothing_folds_back_into_the_band(fs):
    assert np.abs(Resampler(fs, 125).push(tone(120, fs))[20:]).max() < 0.005


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("mains_hz", [50, 60, 49.9, 60.1])
def test_mains_is_rejected_and_vf_is_passed_at_every_rate(fs, mains_hz):
    assert np.abs(FrontEnd(fs).push(tone(mains_hz, fs))[250:]).max() < 0.06
    assert np.abs(FrontEnd(fs).push(tone(5, fs))[500:]).max() == pytest.approx(1, abs=0.03)


@given(st.sampled_from(RATES), st.lists(st.integers(0, 3000), max_size=12))
def test_cutting_the_input_changes_no_output(fs, cuts):
    mv, front_end = np.random.default_rng(1).standard_normal(3000), FrontEnd(fs)
    pieces = [front_end.push(piece).copy() for piece in np.split(mv, sorted(cuts))]
    np.testing.assert_allclose(np.concatenate(pieces), FrontEnd(fs).push(mv), atol=1e-12)


@pytest.mark.parametrize("fs", [*RATES, 333.3, 1000 / 3])
def test_the_resampler_foretells_its_counts(fs):
    resampler, made = Resampler(fs, 125), 0
    for taken in range(1, 2000):
        made += (new := resampler.push(np.zeros(1)).size)
        assert resampler.outputs_from(taken) == made
        assert not new or resampler.inputs_for(made) == taken


@given(st.lists(st.integers(0, 40), max_size=20))
def test_the_ring_holds_the_latest_samples(sizes):
    ring, history = Ring(16), [0.0] * 16
    for size in sizes:
        samples = np.arange(len(history), len(history) + size, dtype=np.float64)
        ring.push(samples)
        history += samples.tolist()
        assert ring.last(16).tolist() == history[-16:]
    with pytest.raises(IndexError):
        ring.last(17)
