"""A sketch does not say what converter it reads. The size of its numbers shows where its rails are."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from edge.sources.scale import MAX_VOLTAGE, Scale, bits_for
from edge.sources.sketch import OFF

_OUTLIERS_TO_WIDEN = 8
_OUTLIER_MEMORY = 2000  # samples


class Range:
    """It only ever widens, and not for a stray number. The gain stays as it was first stated or assumed."""

    def __init__(self, first: Sequence[float], stated: Scale | None) -> None:
        self.scale = stated or Scale.of_numbers(first)
        self._peak = sorted(map(abs, first))[len(first) // 2]
        self._is_signed = min(first) < 0
        self._has_fractions = any(value % 1 for value in first)
        self._outliers: deque[tuple[int, float]] = deque(maxlen=_OUTLIERS_TO_WIDEN)
        self._count = 0
        self.last = sorted(first)[len(first) // 2]
        self._fit()

    def is_suspect(self, value: float) -> bool:
        """A lost byte leaves a number without a digit, or joins two."""
        last = self.last
        return (last >= 100 and 0 <= value < last / 4) or 8 * max(abs(last), self.scale.counts_per_mv) < abs(
            value
        ) < OFF

    def was_damaged(self, value: float, following: float) -> bool:
        return self.is_suspect(value) and abs(following - self.last) < abs(value - self.last) / 4

    def admit(self, value: float) -> float:
        """Notes a value, which may move the rails of `scale`. Where the gain is a guess, an outlier is clipped."""
        if value == OFF:
            return self.scale.zero
        self._count += 1
        self.last = value
        if self._low <= value <= self._high and (self._has_fractions or not value % 1):
            return value
        self._outliers.append((self._count, value))
        if len(self._outliers) == _OUTLIERS_TO_WIDEN and self._count - self._outliers[0][0] < _OUTLIER_MEMORY:
            values = [value for _, value in self._outliers]
            self._peak = max(self._peak, *map(abs, values))
            self._is_signed |= min(values) < 0
            self._has_fractions |= any(value % 1 for value in values)
            self._outliers.clear()
            self._fit()
        return min(max(value, self._low), self._high) if self.scale.origin == "assumed" else value

    def _fit(self) -> None:
        size = 1 << bits_for(self._peak, self._is_signed)
        self._low, self._high = (-size // 2, size // 2) if self._is_signed else (0, size - 1)
        if self._has_fractions and self._peak <= MAX_VOLTAGE:
            self._low, self._high = -MAX_VOLTAGE, MAX_VOLTAGE
        # Small whole numbers may be a quiet signal about zero, and no rail.
        may_be_quiet = self._peak <= MAX_VOLTAGE and self.scale.origin != "assumed"
        is_converter = not (self._is_signed or self._has_fractions or may_be_quiet)
        self.scale = replace(self.scale, rails=(0, size - 1) if is_converter else None)
