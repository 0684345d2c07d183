import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from edge.annotations.matching import match
from edge.dsp import perceptron
from edge.errors import InputError
from edge.qrs.detector import BeatDetector
from edge.qrs.features import VERSION
from edge.qrs.spikes import SpikeRemover
from firmware_sim.heart import synthesize
from tests.signals import FS, times_s
from trainer.datasets.records import read_marks, read_record

pytestmark = pytest.mark.quick


def detect(mv, fs=FS):
    return np.array(BeatDetector(fs).push(mv))


def mistakes(true_s, found_s, start_s=0.5, end_s=29.0):
    """Missed and extra beats, away from the ends."""
    true, found = match(true_s, found_s)
    wrong_s = np.delete(true_s, true), np.delete(found_s, found)
    return tuple(int(((at_s > start_s) & (at_s < end_s)).sum()) for at_s in wrong_s)


def bells(at_s, height_mv, width_s, fs=FS):
    return height_mv * np.exp(-0.5 * ((times_s(30, fs)[:, None] - at_s) / width_s) ** 2).sum(axis=1)


def hiss(rms_mv, fs=FS):
    return np.random.default_rng(0).normal(0, rms_mv, 30 * fs)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("rhythm", "bpm"),
    [
        ("sinus", 25),
        ("sinus", 70),
        ("af", 120),
        ("pvc", 80),
        ("bigeminy", 80),
        ("svt", 280),
        ("vt", 170),
        ("paced", 70),
    ],
)
def test_every_beat_is_found_once(rhythm, bpm, seed):
    ecg = synthesize(rhythm, 30, bpm=bpm, seed=seed)
    assert mistakes(ecg.beats_s, detect(ecg.mv), start_s=1.5) == (0, 0)


@pytest.mark.parametrize("fs", [100, 125, 128, 199.7, 360, 1000, 2000, 8000])
def test_marks_sit_on_the_peak_at_any_rate(fs):
    ecg = synthesize("sinus", 30, fs=fs, seed=1)
    found_s = detect(ecg.mv, fs)
    true, found = match(ecg.beats_s, found_s)
    assert mistakes(ecg.beats_s, found_s) == (0, 0)
    assert np.median(np.abs(found_s[found] - ecg.beats_s[true])) < 0.004


def test_an_inverted_lead_gives_the_very_same_beats():
    mv = synthesize("pvc", 30, seed=2).mv + hiss(0.1)
    np.testing.assert_allclose(detect(-mv), detect(mv), atol=1e-6)


@pytest.mark.parametrize(("gain", "offset_mv"), [(0.25, 0), (4, 0), (1, 300), (1000, 0)])
def test_size_and_offset_do_not_matter(gain, offset_mv):
    mv = synthesize("pvc", 30, seed=2).mv
    np.testing.assert_allclose(detect(gain * mv + offset_mv), detect(mv), atol=0.002)


@pytest.mark.parametrize("seed", range(3))
def test_low_voltage_complexes_are_seen(seed):
    ecg = synthesize("sinus", 30, seed=seed, amplitude_mv=0.15)
    assert mistakes(ecg.beats_s, detect(ecg.mv), start_s=2) == (0, 0)


@pytest.mark.parametrize("width_s", [0.04, 0.07, 0.1, 0.12])
@pytest.mark.parametrize("height_mv", [0.5, 5])
def test_a_signal_generators_triangles_are_beats(width_s, height_mv):
    beats_s = np.arange(1, 30, 0.75)
    mv = height_mv * np.maximum(1 - 2 * np.abs(times_s(30)[:, None] - beats_s) / width_s, 0).sum(axis=1)
    assert mistakes(beats_s, detect(mv)) == (0, 0)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("t_ratio", [1.2, 1.6, -1.2])
def test_t_waves_taller_than_r_are_not_beats(t_ratio, seed):
    ecg = synthesize("sinus", 30, seed=seed, t_ratio=t_ratio)
    assert mistakes(ecg.beats_s, detect(ecg.mv)) == (0, 0)


@pytest.mark.parametrize(("fs", "height_mv"), [(125, 2), (250, 5), (360, -5), (1000, 700), (2000, 20)])
def test_pacing_spikes_are_not_beats(fs, height_mv):
    ecg = synthesize("sinus", 30, fs=fs, bpm=50, seed=1)
    spikes = height_mv * (np.arange(30 * fs) % round(0.83 * fs) >= round(0.83 * fs) - max(round(0.002 * fs), 1))
    assert mistakes(ecg.beats_s, detect(ecg.mv + spikes, fs)) == (0, 0)
    assert detect(hiss(0.005, fs) + spikes, fs).size == 0


@pytest.mark.parametrize("fs", [100, 250, 1000])
def test_the_spike_remover_leaves_a_qrs_alone(fs):
    mv, remover = synthesize("sinus", 10, fs=fs, seed=1).mv, SpikeRemover(fs)
    delay = round(remover.delay_s * fs)
    np.testing.assert_array_equal(remover.push(mv)[delay:], mv[:-delay])


@pytest.mark.parametrize("fs", [125, 250, 500])
@pytest.mark.parametrize("hz", [50, 50.2, 60])
def test_hum_is_not_beats(hz, fs):
    ecg, hum_mv = synthesize("sinus", 30, fs=fs, seed=1), np.sin(2 * np.pi * hz * times_s(30, fs) + 1)
    assert mistakes(ecg.beats_s, detect(ecg.mv + hum_mv, fs)) == (0, 0)
    assert detect(hum_mv, fs).size == 0


BEATLESS = {
    "zeros": lambda: np.zeros(30 * FS),
    "offset": lambda: np.full(30 * FS, 2.5),
    "hiss": lambda: hiss(0.01),
    "drift": lambda: synthesize("asystole", 30).mv,
    "wander": lambda: np.sin(2 * np.pi * 0.3 * times_s(30)) + hiss(0.005),
    "p waves": lambda: bells(np.arange(0.5, 30, 0.8), 0.15, 0.022) + hiss(0.005),
}


@pytest.mark.parametrize("kind", BEATLESS)
def test_a_beatless_stretch_gives_no_beats_and_no_stall(kind):
    quiet_mv, ecg = BEATLESS[kind](), synthesize("sinus", 30, seed=1)
    mv = np.concatenate([quiet_mv, ecg.mv + quiet_mv[-1], quiet_mv - quiet_mv[0] + quiet_mv[-1]])
    assert mistakes(ecg.beats_s + 30, detect(mv), start_s=0, end_s=90) == (0, 0)


def test_loud_hiss_gives_a_stray_beat_at_most_and_none_once_beats_are_known():
    quiet_mv, mv = np.random.default_rng(0).normal(0, 0.02, (20, 30 * FS)), synthesize("sinus", 30, seed=1).mv
    found_s = np.concatenate([detect(np.concatenate([one, mv, one])) for one in quiet_mv])
    assert (found_s < 30).sum() <= len(quiet_mv)
    assert found_s.max() < 60


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("gain", [0.2, 5])
def test_it_follows_a_sudden_change_of_size(gain, seed):
    ecg = synthesize("sinus", 30, seed=seed, amplitude_mv=1.5)
    found_s = detect(ecg.mv * np.interp(times_s(30), [15, 15.1], [1, gain]))
    assert mistakes(ecg.beats_s, found_s, start_s=17) == (0, 0)


@pytest.mark.parametrize("seed", range(4))
def test_it_is_back_within_two_seconds_of_a_huge_artefact(seed):
    ecg = synthesize("sinus", 30, seed=seed)
    burst_mv = bells(np.array([13.0, 13.4, 13.9, 14.3, 15]), 30, 0.02)
    assert mistakes(ecg.beats_s, detect(ecg.mv + burst_mv), start_s=17) == (0, 0)


def test_beats_are_reported_within_half_a_second():
    mv, detector, frame = synthesize("af", 30, seed=1).mv, BeatDetector(FS), FS // 10
    ends = range(frame, mv.size, frame)
    delays_s = [(end - 1) / FS - at_s for end in ends for at_s in detector.push(mv[end - frame : end])]
    assert len(delays_s) > 30
    assert 0 < min(delays_s) <= max(delays_s) <= 0.5


@given(st.lists(st.integers(0, 30 * FS), max_size=40), st.integers(0, 5))
def test_the_cut_of_the_samples_does_not_matter(cuts, seed):
    mv, detector = synthesize("pvc", 30, seed=seed).mv + hiss(0.15), BeatDetector(FS)
    assert [at_s for piece in np.split(mv, sorted(cuts)) for at_s in detector.push(piece)] == detect(mv).tolist()


@given(st.integers(0, 1000), st.sampled_from([0.1, 10, 1e7]), st.sampled_from([100, 250, 8000]))
def test_any_input_gives_beats_in_order_and_in_the_past(seed, size_mv, fs):
    rng = np.random.default_rng(seed)
    found_s = detect(np.repeat(size_mv * rng.standard_t(2, 10 * fs), rng.integers(1, 20))[: 10 * fs], fs)
    assert np.all(np.diff(found_s) > 0.1)
    assert np.all((found_s >= 0) & (found_s < 10))


def test_after_relearning_a_far_smaller_lead_is_followed_at_once():
    detector, small = BeatDetector(FS), synthesize("sinus", 30, seed=3, amplitude_mv=0.4)
    detector.push(np.concatenate([synthesize("sinus", 28, seed=1, amplitude_mv=15).mv, np.zeros(2 * FS)]))
    detector.relearn()
    assert mistakes(small.beats_s, np.array(detector.push(small.mv)) - 30) == (0, 0)


@pytest.mark.parametrize(("name", "version"), [("qrs", VERSION + 1), ("absent", VERSION)])
def test_weights_that_do_not_fit_are_refused(name, version):
    with pytest.raises(InputError, match="install ecg-vigil again"):
        perceptron.shipped(name, version)


@pytest.mark.parametrize(("fs", "gain"), [(360, 1), (100, 1), (2000, 1), (360, -0.25), (360, 4)])
def test_a_real_record_that_it_was_not_fitted_to(data_dir, fs, gain):
    path = data_dir / "mitdb" / "233"
    mv = gain * resample_poly(read_record(path).mv[: 300 * 360], fs, 360)
    assert sum(mistakes(read_marks(path).beats()[0], detect(mv, fs), end_s=299)) <= 1
