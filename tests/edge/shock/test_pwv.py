import numpy as np
import pytest
from scipy import signal

from edge.shock.pwv import FREQUENCIES_HZ, MAX_LAG, Pwv

pytestmark = pytest.mark.quick

T = np.arange(150) / 125


def defining_sum(window):
    z, h = np.pad(signal.hilbert(window), MAX_LAG), np.hamming(2 * MAX_LAG + 1)
    total = np.zeros((45, 150), dtype=complex)
    for t in range(150):
        for lag in range(-MAX_LAG, MAX_LAG + 1):
            product = z[MAX_LAG + t + lag] * np.conj(z[MAX_LAG + t - lag])
            total[:, t] += h[MAX_LAG + lag] * product * np.exp(-4j * np.pi * FREQUENCIES_HZ * lag / 125)
    return total


def test_the_matrix_product_equals_the_defining_sum():
    window = np.random.default_rng(0).standard_normal(150).astype(np.float32)
    np.testing.assert_allclose(Pwv().distribution(window), defining_sum(window), atol=1e-3)


@pytest.mark.parametrize("hz", [5, 20, 40])
def test_a_tone_is_a_ridge_at_its_frequency(hz):
    image = Pwv().image(np.sin(2 * np.pi * hz * T).astype(np.float32))
    assert set(FREQUENCIES_HZ[image[:, 25:125].argmax(axis=0)]) == {hz}
    assert image.max() == pytest.approx(1)


def test_size_and_sign_do_not_show():
    window = np.random.default_rng(1).standard_normal(150).astype(np.float32)
    np.testing.assert_allclose(Pwv().image(window), Pwv().image(-0.01 * window), atol=2e-3)


def test_a_flat_line_is_a_black_image():
    assert not Pwv().image(np.zeros(150, dtype=np.float32)).any()
