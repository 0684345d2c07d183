"""The pseudo Wigner-Ville image of one window (Mjahad 2025).

    PWV[f, t] = sum over |lag| <= MAX_LAG of  h[lag] z[t + lag] conj(z[t - lag]) exp(-4 pi i f lag / rate)

z is the window's analytic signal, and zero outside it. The paper names neither h nor the scale of its pixels: h is a
Hamming window, and a pixel is the square root of its share of the peak, so that int8 keeps the faint parts.
"""

import numpy as np

from edge.arrays import Floats32
from edge.dsp import RATE_HZ
from edge.dsp.jit import kernel

WINDOW_SAMPLES = 150  # 1.2 s
FREQUENCIES_HZ = np.arange(1, 46)
IMAGE_SHAPE = (FREQUENCIES_HZ.size, WINDOW_SAMPLES)
MAX_LAG = 23  # the two factors lie up to 0.37 s apart
_TERMS = 2 * (MAX_LAG + 1)
_PADDED = 160  # a whole number of vector registers


def _hilbert_matrix() -> Floats32:
    turn = -1j * np.sign(np.fft.fftfreq(WINDOW_SAMPLES))
    turn[WINDOW_SAMPLES // 2] = 0
    matrix = np.fft.ifft(turn[:, None] * np.fft.fft(np.eye(WINDOW_SAMPLES), axis=0), axis=0)
    return np.ascontiguousarray(matrix.real, dtype=np.float32)


def _lag_matrix() -> Floats32:
    """Weights of each lag product's real and imaginary part. A negative lag is the conjugate of its positive twin."""
    lags = np.arange(MAX_LAG + 1)
    weights = np.hamming(2 * MAX_LAG + 1)[MAX_LAG:] * np.where(lags == 0, 1, 2)
    angles = 4 * np.pi * np.outer(FREQUENCIES_HZ, lags) / RATE_HZ
    return np.hstack([weights * np.cos(angles), weights * np.sin(angles)]).astype(np.float32)


_HILBERT = _hilbert_matrix()
_LAG_WEIGHTS = _lag_matrix()


@kernel
def _lag_products(window: Floats32, hilbert: Floats32, analytic: Floats32, products: Floats32) -> None:
    for t in range(WINDOW_SAMPLES):
        total = np.float32(0)
        for i in range(WINDOW_SAMPLES):
            total += hilbert[t, i] * window[i]
        analytic[0, MAX_LAG + t] = window[t]
        analytic[1, MAX_LAG + t] = total
    for lag in range(MAX_LAG + 1):
        later_re, later_im = analytic[0, MAX_LAG + lag :], analytic[1, MAX_LAG + lag :]
        earlier_re, earlier_im = analytic[0, MAX_LAG - lag :], analytic[1, MAX_LAG - lag :]
        for t in range(_PADDED):
            products[lag, t] = later_re[t] * earlier_re[t] + later_im[t] * earlier_im[t]
            products[MAX_LAG + 1 + lag, t] = later_im[t] * earlier_re[t] - later_re[t] * earlier_im[t]


@kernel
def _multiply(weights: Floats32, products: Floats32, out: Floats32) -> None:
    # Not BLAS, which may wake a pool of threads for a product this small.
    for row in range(0, weights.shape[0], 3):  # three of the 45 rows share each load of the products
        a, b, c = weights[row], weights[row + 1], weights[row + 2]
        first, second, third = out[row], out[row + 1], out[row + 2]
        for t in range(_PADDED):
            first[t] = second[t] = third[t] = 0
        for k in range(0, _TERMS, 4):
            a0, a1, a2, a3 = a[k], a[k + 1], a[k + 2], a[k + 3]
            b0, b1, b2, b3 = b[k], b[k + 1], b[k + 2], b[k + 3]
            c0, c1, c2, c3 = c[k], c[k + 1], c[k + 2], c[k + 3]
            for t in range(_PADDED):
                p0, p1, p2, p3 = products[k, t], products[k + 1, t], products[k + 2, t], products[k + 3, t]
                first[t] += a0 * p0 + a1 * p1 + a2 * p2 + a3 * p3
                second[t] += b0 * p0 + b1 * p1 + b2 * p2 + b3 * p3
                third[t] += c0 * p0 + c1 * p1 + c2 * p2 + c3 * p3


@kernel
def _shade(power: Floats32, peaks: Floats32, image: Floats32) -> None:
    for t in range(WINDOW_SAMPLES):
        peaks[t] = 1e-20
    for row in range(image.shape[0]):
        for t in range(WINDOW_SAMPLES):
            peaks[t] = power[row, t] if power[row, t] > peaks[t] else peaks[t]
    highest = peaks[0]
    for peak in peaks:  # numba's own max would load SciPy at every start
        highest = peak if peak > highest else highest
    scale = np.float32(1) / highest
    for row in range(image.shape[0]):
        for t in range(WINDOW_SAMPLES):
            image[row, t] = np.sqrt(max(power[row, t], np.float32(0)) * scale)


class Pwv:
    """Turns windows of the filtered trace into images. Each result is overwritten by the next call."""

    def __init__(self) -> None:
        self._analytic = np.zeros((2, _PADDED + 2 * MAX_LAG), dtype=np.float32)
        self._products = np.zeros((_TERMS, _PADDED), dtype=np.float32)
        self._power = np.zeros((IMAGE_SHAPE[0], _PADDED), dtype=np.float32)
        self._peaks = np.zeros(WINDOW_SAMPLES, dtype=np.float32)
        self._image = np.zeros(IMAGE_SHAPE, dtype=np.float32)
        self.image(np.zeros(WINDOW_SAMPLES, dtype=np.float32))

    def distribution(self, window_mv: Floats32) -> Floats32:
        """The sum in this module's docstring, for 1 to 45 Hz."""
        self.image(window_mv)
        return self._power[:, :WINDOW_SAMPLES]

    def image(self, window_mv: Floats32) -> Floats32:
        """Pixels from 0 to 1, with the lowest frequency in row 0. Size and sign of the signal do not show."""
        if window_mv.shape != (WINDOW_SAMPLES,):
            raise ValueError(f"a window has {WINDOW_SAMPLES} samples, not {window_mv.shape}")
        # Joined in one kernel, these round differently when it is compiled than when it comes from the cache.
        _lag_products(window_mv, _HILBERT, self._analytic, self._products)
        _multiply(_LAG_WEIGHTS, self._products, self._power)
        _shade(self._power, self._peaks, self._image)
        return self._image
