"""What every source gives the run loop."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.events import GainOrigin
from edge.monitor.arguments import MAX_LEADS

LeadOff = bool | tuple[bool, ...]  # one for all leads, unless they differ
Rails = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Samples:
    """Consecutive samples, as `Monitor.push` takes them: flat for one lead, and else with a column for each.

    NaN marks an invalid one. `lead_off` is the board's own flag, for all of them.
    """

    mv: Floats
    lead_off: LeadOff = False

    def by_lead(self) -> Floats:
        """A copy that has a column for each lead, even if there is only one, and NaN where that is off."""
        return np.where(self.lead_off, np.nan, as_columns(self.mv))


def as_columns(mv: Floats) -> Floats:
    return mv[:, None] if mv.ndim == 1 else mv


def side_by_side(leads: Sequence[Floats]) -> Floats:
    """In the shape that `Samples` holds."""
    return leads[0] if len(leads) == 1 else np.column_stack(leads)


def lead_off_of(flags: Sequence[bool]) -> LeadOff:
    return tuple(flags) if any(flags) and not all(flags) else flags[0]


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

    channel: str | tuple[str, ...] | None = None
    fs: float | None = None
    gain: float | None = None  # counts per mV
    protocol: str | None = None
    baud: int | None = None
    most_leads: int = MAX_LEADS  # of those that a source takes unasked

    def __post_init__(self) -> None:
        if len(self.channels) > MAX_LEADS:
            raise InputError(f"--channel names {len(self.channels)} leads, which is too many: give {MAX_LEADS} at most")

    @property
    def channels(self) -> tuple[str, ...]:
        return (self.channel,) if isinstance(self.channel, str) else self.channel or ()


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
    leads: tuple[str, ...] = ("ECG",)
    gains: tuple[SourceGain, ...] = (SourceGain("header", 1.0),)  # a lead's may change when its first numbers come
    rails_mv: list[Rails | None] | None = None  # for each lead, its converter's lowest and highest output

    @property
    def gain(self) -> SourceGain:
        """The first lead's."""
        return self.gains[0]

    @abstractmethod
    def __iter__(self) -> Iterator[Reading]: ...

    def close(self) -> None:  # noqa: B027 - most recordings hold nothing open
        """Release the file or port."""
