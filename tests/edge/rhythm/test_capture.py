"""A pacemaker that fires on and starts no beat must not pass for a pulse."""

import numpy as np
import pytest
from scipy import signal

from edge.qrs.detector import BeatDetector
from tests.signals import of_type, raised, times_s, watch
from trainer.datasets.records import read_record

DURATION_S = 50
PULSES_S = np.arange(0.5, DURATION_S - 1, 0.85)
CAPTURED_S = PULSES_S[PULSES_S < 30]


def bumps(fs, at_s, width_s):
    return np.exp(-(((times_s(DURATION_S, fs)[:, None] - at_s) / width_s) ** 2)).sum(axis=1)


def hiss(fs):
    return 0.005 * np.random.default_rng(0).standard_normal(DURATION_S * fs)


def paced(fs, captured_s, height_mv=1.7, band_hz=60, recharge=0.6):
    """Spikes as they leave a recorder's sharp filter, and a broad complex after those that capture."""
    pulses = np.zeros(DURATION_S * fs)
    pulses[(PULSES_S * fs).astype(int)] = 1
    pulses -= recharge * np.roll(pulses, round(0.008 * fs))
    spikes = np.convolve(pulses, signal.firwin(fs // 5 + 1, band_hz, fs=fs), "same")
    complexes_mv = 0.3 * bumps(fs, captured_s + 0.33, 0.1) - bumps(fs, captured_s + 0.1, 0.045)
    return height_mv * spikes / np.ptp(spikes) + complexes_mv + hiss(fs)


@pytest.mark.parametrize("fs", [250, 500])
@pytest.mark.parametrize("band_hz", [45, 60])
@pytest.mark.parametrize(("height_mv", "recharge"), [(1, 0), (1.7, 0), (1, 0.6), (3, 0.6), (6, 0.6)])
def test_loss_of_capture_is_asystole(fs, band_hz, height_mv, recharge):
    events = watch(paced(fs, CAPTURED_S, height_mv, band_hz, recharge), fs)
    assert not [beat for beat in of_type(events, "beat") if beat.t >= raised(events)["asystole"]]
    assert 4 <= raised(events)["asystole"] - CAPTURED_S[-1] <= 6
    assert of_type(events, "vitals")[-1].heart_rate is None


def test_spikes_that_capture_are_a_pulse():
    events = watch(paced(250, PULSES_S))
    assert len(of_type(events, "beat")) == PULSES_S.size
    assert not raised(events)


def test_narrow_beats_with_no_t_wave_count_after_broad_ones():
    own_s = PULSES_S[PULSES_S > 30]
    broad_mv = 0.3 * bumps(250, CAPTURED_S + 0.25, 0.1) - bumps(250, CAPTURED_S, 0.045)
    events = watch(broad_mv + bumps(250, own_s, 0.014) + hiss(250))
    assert sum(beat.at > 30 for beat in of_type(events, "beat")) == own_s.size
    assert not raised(events)


def test_small_sharp_beats_are_not_spikes(data_dir):
    record = read_record(data_dir / "mitdb" / "114")
    mv = record.mv[: round(900 * record.fs)]
    detected_s = BeatDetector(record.fs).push(mv)
    assert [beat.at for beat in of_type(watch(mv, record.fs), "beat")] == pytest.approx(detected_s, abs=0.001)
