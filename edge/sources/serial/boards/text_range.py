"""A sketch does not say what converter it reads. The size of its numbers does, roughly."""

from collections import deque
from collections.abc import Sequence

from edge.sources.serial.scale import ASSUMED_RANGE_MV, Scale

_LEAST_BITS = 10
_MAX_VOLTAGE = 20  # fractions below this are mV, or an amplifier's volts, which at a gain near 1000 come to the same
_OUTLIERS_TO_WIDEN = 8
_OUTLIER_MEMORY = 2000  # samples


class Range:
    """It only ever widens, and not for a stray number: too wide a range would shrink VF to asystole."""

    def __init__(self, first: Sequence[float], gain: float | None) -> None:
        self._gain = gain
        self._peak = sorted(map(abs, first))[len(first) // 2]
        self._is_signed = min(first) < 0
        self._has_fractions = any(value % 1 for value in first)
        self._outliers: deque[tuple[int, float]] = deque(maxlen=_OUTLIERS_TO_WIDEN)
        self._count = 0
        self._rescale()

    def admit(self, value: float) -> float:
        """Notes a value, which may change `scale`. Where the gain is a guess, an outlier comes back clipped."""
        self._count += 1
        if self._low <= value <= self._high and (self._has_fractions or not value % 1):
            return value
        self._outliers.append((self._count, value))
        if len(self._outliers) == _OUTLIERS_TO_WIDEN and self._count - self._outliers[0][0] < _OUTLIER_MEMORY:
            values = [value for _, value in self._outliers]
            self._peak = max(self._peak, min(map(abs, values)))
            self._is_signed |= min(values) < 0
            self._has_fractions |= any(value % 1 for value in values)
            self._outliers.clear()
            self._rescale()
        return min(max(value, self._low), self._high) if self._gain is None else value

    def _rescale(self) -> None:
        bits = max(_LEAST_BITS, int(self._peak).bit_length() + self._is_signed)
        self._low: float
        self._high: float
        if self._has_fractions and self._peak <= _MAX_VOLTAGE:
            scale, self._low, self._high = Scale(1, is_assumed=True), -_MAX_VOLTAGE, _MAX_VOLTAGE
        elif self._is_signed:
            self._low, self._high = -(1 << bits - 1), 1 << bits - 1
            scale = Scale((1 << bits) / ASSUMED_RANGE_MV, is_assumed=True)
        else:
            scale, self._low, self._high = Scale.of_range(bits), 0, 1 << bits
            self._high -= not self._has_fractions
        if self._gain is not None:
            # Small whole numbers may be a quiet signal about zero, and no rail.
            is_converter = self._peak > _MAX_VOLTAGE and not self._has_fractions
            scale = Scale(self._gain, 0, scale.rails if is_converter else None)
        self.scale = scale
