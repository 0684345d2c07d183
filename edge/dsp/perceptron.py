"""A network so small that it runs inside a numba loop: two rectified layers, then one logit."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats32
from edge.dsp.jit import kernel
from edge.errors import InputError

SHIPPED_DIR = Path(__file__).parents[1] / "models"


class Perceptron(NamedTuple):
    """Each layer has a row for each input, and then a row of biases."""

    first: Floats32
    second: Floats32
    last: Floats32

    def scratch(self) -> Floats32:
        """Working space for `logit`."""
        return np.zeros((3, max(self.first.shape[1], self.second.shape[1])), dtype=np.float32)


def digest(network: Perceptron, card: str) -> str:
    """SHA-256 over the weights and the text of their card."""
    return hashlib.sha256(b"".join(layer.astype("<f4").tobytes() for layer in network) + card.encode()).hexdigest()


@cache
def shipped(name: str, version: int) -> Perceptron:
    path = SHIPPED_DIR / f"{name}.npz"
    try:
        with np.load(path) as stored:
            network = Perceptron(*(np.ascontiguousarray(stored[layer], np.float32) for layer in Perceptron._fields))
            if stored["sha256"] != digest(network, card := str(stored["card"])):
                raise ValueError("it is damaged")
        if (fitted_to := json.loads(card)["inputs"][0]["version"]) != version:
            raise ValueError(f"it is for features of version {fitted_to}, not {version}")
        return network
    except Exception as error:  # numpy and zipfile raise many kinds on a damaged file
        raise InputError(f"cannot use {path}: {error}; install ecg-vigil again") from error


@kernel
def _layer(weights: Floats32, inputs: Floats32, out: Floats32, floor: float) -> None:
    count, width = weights.shape[0] - 1, weights.shape[1]
    for unit in range(width):
        out[unit] = weights[count, unit]
    for group in range(count // 4):  # four rows to each pass over `out`, which is what takes the time
        row = 4 * group
        a, b, c, d = inputs[row], inputs[row + 1], inputs[row + 2], inputs[row + 3]
        for unit in range(width):
            out[unit] += (a * weights[row, unit] + b * weights[row + 1, unit]) + (
                c * weights[row + 2, unit] + d * weights[row + 3, unit]
            )
    for row in range(count - count % 4, count):
        for unit in range(width):
            out[unit] += inputs[row] * weights[row, unit]
    for unit in range(width):
        out[unit] = max(out[unit], np.float32(floor))


@kernel
def logit(first: Floats32, second: Floats32, last: Floats32, features: Floats32, scratch: Floats32) -> float:
    _layer(first, features, scratch[0], 0.0)
    _layer(second, scratch[0], scratch[1], 0.0)
    _layer(last, scratch[1], scratch[2], -np.inf)
    return float(np.float64(scratch[2, 0]))
