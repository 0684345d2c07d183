"""From a converter's counts to millivolts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edge.arrays import Floats
from edge.events import GainOrigin
from edge.quality import RAIL_MARGIN
from edge.sources.base import Rails, SourceGain, side_by_side

ASSUMED_RANGE_MV = 4.0  # hobby amplifiers fill their converter with 1.8 to 5 mV
MAX_VOLTAGE = 20  # fractions below this are mV, or an amplifier's volts, which at a gain near 1000 come to the same
_LEAST_BITS = 10


@dataclass(frozen=True, slots=True)
class Scale:
    counts_per_mv: float
    zero: float = 0
    rails: Rails | None = None  # in counts
    origin: GainOrigin = "firmware"
    others: tuple[float, ...] = ()  # the gains of other firmware that sends the same frames

    @classmethod
    def of_range(cls, bits: int) -> Self:
        """For an amplifier of unknown gain that rests at the middle of its converter."""
        size = 1 << bits
        return cls(size / ASSUMED_RANGE_MV, size / 2, (0, size - 1), "assumed")

    @classmethod
    def of_numbers(cls, values: Sequence[float] | Floats) -> Self:
        """For numbers with no unit. Their size shows the converter, roughly; the Monitor learns better from beats."""
        finite = np.asarray(values, np.float64)[np.isfinite(values)]
        level = float(np.median(np.abs(finite))) if len(finite) else 0.0
        if level <= MAX_VOLTAGE and np.any(finite % 1):
            return cls(1, origin="assumed")
        is_signed = bool(np.any(finite < 0))
        scale = cls.of_range(bits_for(level, is_signed))
        return replace(scale, zero=0 if is_signed else scale.zero, rails=None)

    def with_gain(self, counts_per_mv: float | None) -> Self:
        return self if counts_per_mv is None else replace(self, counts_per_mv=counts_per_mv, origin="option", others=())

    @property
    def gain(self) -> SourceGain:
        return SourceGain(self.origin, self.counts_per_mv, self.others)

    def to_mv(self, counts: Sequence[float] | Floats) -> Floats:
        return (np.asarray(counts, dtype=np.float64) - self.zero) / self.counts_per_mv

    @property
    def rails_mv(self) -> Rails | None:
        if self.rails is None:
            return None
        low, high = sorted((count - self.zero) / self.counts_per_mv for count in self.rails)
        return low, high


def leads_to_mv(scales: Sequence[Scale], counts: Iterable[Sequence[float] | Floats]) -> Floats:
    """From each lead's counts, in the shape that `Samples` holds."""
    return side_by_side([scale.to_mv(own) for scale, own in zip(scales, counts, strict=True)])


def gains_of(scales: Iterable[Scale]) -> tuple[SourceGain, ...]:
    return tuple(scale.gain for scale in scales)


def bits_for(counts: float, is_signed: bool) -> int:
    """Of the smallest converter that gives such a number."""
    return max(_LEAST_BITS, int(min(counts, 1e15)).bit_length() + is_signed)


def void_at_rails(mv: Floats, rails_mv: Rails) -> Floats:
    """For rails that the Monitor could not be told of. It takes a run of invalid samples for a loose lead too."""
    low, high = rails_mv
    margin = RAIL_MARGIN * (high - low)
    return np.where((mv <= low + margin) | (mv >= high - margin), np.nan, mv)
