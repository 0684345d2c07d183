"""What a transport does: it connects, and hands over what arrives. Time, faults and trying again are not its job."""

import threading
from abc import ABC, abstractmethod
from typing import ClassVar

from edge.sources.base import SourceOptions
from edge.sources.boards.tally import Tally
from edge.sources.live.backlog import Backlog

STALLED_AFTER_S = 3.0  # a peer that has gone may not say so: after this silence, it is looked for anew


class LinkError(Exception):
    """The sensor cannot be reached now. `is_refusal`: at the start, waiting will not help, so the user must act."""

    def __init__(self, text: str, *, is_refusal: bool = False) -> None:
        super().__init__(text)
        self.is_refusal = is_refusal


class Closed(Exception):
    """The source is being closed."""


class Transport(ABC):
    """Making one checks the name and the options. `serve` and `close` run on the reader's thread."""

    start_wait_s: ClassVar[float]  # for the first samples, before the sensor counts as lost
    retry_s: ClassVar[float] = 0.2

    usual_hz: float | None = None  # if that is known before the sensor is heard
    leads: tuple[str, ...] = ()  # likewise
    streams_unasked = False  # known to, so that its first samples are not worth a wait
    complaint = ""  # why no samples come, though it is connected

    def __init__(self, name: str, options: SourceOptions) -> None:
        self.name = name
        self.options = options
        self.backlog = Backlog()
        self.tally = Tally()
        self.closing = threading.Event()

    @abstractmethod
    def serve(self) -> None:
        """Connects, and fills the backlog until it raises `LinkError`, `Closed` or `InputError`."""

    @abstractmethod
    def describe(self) -> str:
        """What was found, for people."""

    def close(self) -> None:  # noqa: B027 - most keep nothing between connections
        """After the last `serve`."""

    def heed_closing(self) -> None:
        if self.closing.is_set():
            raise Closed
