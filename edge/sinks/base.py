"""What the run loop gives every sink."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from edge.events import Alarm, Event
from edge.sources.base import Reading, Source

if TYPE_CHECKING:
    from edge.monitor.pipeline import Monitor


@dataclass(frozen=True, slots=True)
class Run:
    """One source with its Monitor, which a sink may touch only inside `begin` and `take`."""

    id: str
    source: Source
    monitor: "Monitor"
    fast: bool  # it is replayed without pacing
    patient: str | None = None


@dataclass(frozen=True, slots=True)
class NewPatient:
    """A request to the run loop: end this run, and go on with the same source and a new Monitor."""

    label: str


@dataclass(frozen=True, slots=True)
class TrainingShock:
    """A request to the run loop: the training AED's button was pressed."""


Request = Alarm | NewPatient | TrainingShock  # an alarm is its acknowledgement


class Sink(ABC):
    """Called on the processing thread, so a sink hands all I/O to a thread of its own."""

    run: Run

    def begin(self, run: Run) -> None:
        self.run = run

    @abstractmethod
    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        """A piece of signal that the Monitor has just had, and what it said."""

    def close(self) -> None:  # noqa: B027 - some sinks hold nothing
        """Finish what can be finished in a short time."""
