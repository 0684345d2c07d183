"""A ring buffer whose recent past can always be read without copying."""

import numpy as np

from edge.arrays import Floats, Floats32
from edge.dsp.jit import kernel


@kernel
def _write(data: Floats32, count: int, samples: Floats) -> None:
    slots = data.size // 2
    slot = count % slots
    for value in samples:
        data[slot] = data[slot + slots] = value
        slot = slot + 1 if slot + 1 < slots else 0


class Ring:
    """The last `capacity` samples of a stream, indexed from its start. Before the start it reads as zeros.

    Each sample is stored twice, so that no span wraps.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.count = 0
        self._data = np.zeros(2 * self.capacity, dtype=np.float32)
        self.push(np.empty(0))

    def push(self, samples: Floats) -> None:
        _write(self._data, self.count, samples)
        self.count += samples.size

    def span(self, start: int, length: int) -> Floats32:
        """A view of `length` samples from index `start`, good until the next push."""
        if start < self.count - self.capacity or start + length > self.count:
            raise IndexError(f"samples {start} to {start + length} are not among the last {self.capacity}")
        slot = start % self.capacity
        return self._data[slot : slot + length]

    def last(self, length: int) -> Floats32:
        if length > self.capacity:
            raise IndexError(f"only the last {self.capacity} samples are kept, not {length}")
        slot = (self.count - length) % self.capacity
        return self._data[slot : slot + length]
