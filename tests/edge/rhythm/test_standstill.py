"""P waves that no QRS follows must pass neither for beats nor for beats that were missed."""

import numpy as np
import pytest

from tests.signals import FS, of_type, raised, times_s, watch

DURATION_S = 45


def bumps(at_s, width_s, fs=FS):
    return np.exp(-0.5 * ((times_s(DURATION_S, fs)[:, None] - at_s) / width_s) ** 2).sum(axis=1)


def ecg(p_waves_s, beats_s, p_mv, biphasic=False, fs=FS):
    """Each P wave is given by the time of the beat that it would lead to."""
    atria = bumps(p_waves_s - 0.17, 0.02, fs)
    if biphasic:
        atria = (bumps(p_waves_s - 0.19, 0.016, fs) - bumps(p_waves_s - 0.15, 0.016, fs)) / 2
    ventricles = bumps(beats_s, 0.011, fs) - 0.2 * bumps(beats_s + 0.03, 0.01, fs) + bumps(beats_s + 0.27, 0.05, fs) / 4
    return p_mv * atria + 0.8 * ventricles + np.random.default_rng(0).normal(0, 0.005, atria.size)


@pytest.mark.parametrize("interval_s", [0.6, 0.9])
@pytest.mark.parametrize(("p_mv", "biphasic"), [(0.15, False), (0.45, False), (0.15, True), (0.3, True)])
def test_standstill_is_asystole_however_tall_the_p_waves(p_mv, biphasic, interval_s):
    p_waves_s = np.arange(1, DURATION_S, interval_s)
    beats_s = p_waves_s[p_waves_s < 25]
    events = watch(ecg(p_waves_s, beats_s, p_mv, biphasic))
    assert 4 <= raised(events)["asystole"] - beats_s[-1] <= 6
    assert of_type(events, "vitals")[-1].heart_rate is None


@pytest.mark.parametrize("p_mv", [0.15, 0.45])
def test_two_to_one_block_is_bradycardia(p_mv):
    p_waves_s = np.arange(1, DURATION_S, 0.9)
    events = watch(ecg(p_waves_s, p_waves_s[::2], p_mv))
    assert raised(events).keys() == {"bradycardia"}
    assert of_type(events, "vitals")[-1].heart_rate == 33
