"""R peaks, from the energy of the slope against a falling threshold."""

import numpy as np

from edge.arrays import Floats
from edge.dsp.jit import kernel


@kernel
def _detect(samples: Floats, fs: float, state: Floats, found: Floats) -> int:
    count = 0
    fast, slow, smooth = 1 - np.exp(-110 / fs), 1 - np.exp(-45 / fs), 1 - np.exp(-30 / fs)
    for value in samples:
        now_s = state[0] / fs
        state[0] += 1
        state[1] += fast * (value - state[1])
        state[2] += fast * (state[1] - state[2])
        state[3] += slow * (state[2] - state[3])
        state[4] += smooth * (abs(state[2] - state[3]) - state[4])
        state[5] *= 1 - 0.5 / fs
        if state[4] > max(state[6], 0.5 * state[5], 0.015):
            state[6], state[7] = state[4], now_s
        elif state[6] and now_s - state[7] > 0.18:
            found[count] = state[7] - 0.035
            count += 1
            state[5], state[6] = state[6], 0.0
    return count


class BeatDetector:
    def __init__(self, fs: float) -> None:
        self._fs = float(fs)
        self._state = np.zeros(8)
        self._found = np.zeros(16)
        self.push(np.empty(0))

    def push(self, samples_mv: Floats) -> list[float]:
        return list(self._found[: _detect(samples_mv, self._fs, self._state, self._found)].tolist())

    def relearn(self) -> None:
        self._state[5:7] = 0
