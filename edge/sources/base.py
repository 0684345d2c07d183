"""What every source gives the run loop."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from edge.arrays import Floats
from edge.events import GainOrigin


@dataclass(frozen=True, slots=True)
class Samples:
    """Consecutive samples. NaN marks an invalid one; `lead_off` is the board's own flag, for all of them."""

    mv: Floats
    lead_off: bool = False


@dataclass(frozen=True, slots=True)
class Gap:
    """Samples that were due and never came."""

    samples: int


@dataclass(frozen=True, slots=True)
class Fault:
    """The start or end of a technical fault that only the source can see."""

    name: Literal["sensor_lost", "sample_rate", "overload"]
    active: bool
    inflates_rates: bool = True  # for `sample_rate`: False when the heart cannot seem faster than it is


Reading = Samples | Gap | Fault


def length(readings: Iterable[Reading]) -> int:
    """In samples, those of gaps included."""
    return sum(one.samples if isinstance(one, Gap) else len(one.mv) for one in readings if not isinstance(one, Fault))


@dataclass(frozen=True, slots=True)
class SourceOptions:
    """What the user stated about a source; None leaves it to the source."""

    channel: str | None = None
    fs: float | None = None
    gain: float | None = None  # counts per mV
    protocol: str | None = None
    baud: int | None = None


class SourceGain(NamedTuple):
    """By what the source divides its numbers to give millivolts, and on whose word."""

    origin: GainOrigin
    counts_per_mv: float
    others: tuple[float, ...] = ()  # of other firmware that sends the same frames


class Source(ABC):
    """An open source whose rate is known. Opening and reading raise `InputError` on bad input."""

    name: str
    fs: float
    live: bool = False  # it sets its own pace, and yields at least four times a second even when silent
    duration_s: float | None = None
    began: datetime | None = None  # by the recorder's own clock, if the header says
    gain = SourceGain("header", 1.0)  # a board's may change, once, when its first numbers come
    rails_mv: tuple[float, float] | None = None  # the converter's lowest and highest output

    @abstractmethod
    def __iter__(self) -> Iterator[Reading]: ...

    def close(self) -> None:  # noqa: B027 - most recordings hold nothing open
        """Release the file or port."""
