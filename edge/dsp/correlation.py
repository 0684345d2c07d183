"""Correlation, which is most of the arithmetic outside the networks."""

import numpy as np

from edge.arrays import Floats32
from edge.dsp.jit import kernel

_TOGETHER = 16  # four shifts of each factor give sixteen sums from eight loads
_VECTOR = 32


@kernel
def correlate(pattern: Floats32, values: Floats32, out: Floats32) -> None:
    """out[k] is the sum of pattern[i] * values[i + k], with zeros after the last of the `values`."""
    size = (pattern.size + 3 + _VECTOR - 1) // _VECTOR * _VECTOR
    first, second = np.zeros(size + 3, np.float32), np.zeros(size + out.size + _TOGETHER, np.float32)
    for i in range(pattern.size):
        first[i + 3] = pattern[i]
    for i in range(min(values.size, second.size)):
        second[i] = values[i]
    for start in range(0, out.size, _TOGETHER):
        later = second[start:]
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = d0 = d1 = d2 = d3 = np.float32(0)
        for i in range(size):
            x0, x1, x2, x3 = first[i + 3], first[i + 2], first[i + 1], first[i]
            a, b, c, d = later[i], later[i + 4], later[i + 8], later[i + 12]
            a0, a1, a2, a3 = a0 + a * x0, a1 + a * x1, a2 + a * x2, a3 + a * x3
            b0, b1, b2, b3 = b0 + b * x0, b1 + b * x1, b2 + b * x2, b3 + b * x3
            c0, c1, c2, c3 = c0 + c * x0, c1 + c * x1, c2 + c * x2, c3 + c * x3
            d0, d1, d2, d3 = d0 + d * x0, d1 + d * x1, d2 + d * x2, d3 + d * x3
        sums = a0, a1, a2, a3, b0, b1, b2, b3, c0, c1, c2, c3, d0, d1, d2, d3
        for k in range(min(_TOGETHER, out.size - start)):
            out[start + k] = sums[k]
