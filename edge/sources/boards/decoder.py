"""What every board's decoder does: bytes in, samples and gaps out, with no I/O and no clock."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import ClassVar, NamedTuple, Protocol

from edge.errors import InputError
from edge.sources.base import Gap, Samples, SourceOptions
from edge.sources.boards.tally import Tally
from edge.sources.scale import Rails, Scale, void_at_rails
from edge.sources.text import quoted

Piece = Samples | Gap


class Sample(NamedTuple):
    lost_before: int
    counts: float
    lead_off: bool = False


class Greeting(NamedTuple):
    """How to ask a board that waits for commands for its name."""

    question: bytes
    answer: re.Pattern[bytes]
    wait_s: float


class Line(Protocol):
    """The port, as a board's start-up sees it. What it hears also goes to the decoder."""

    heard: bytes  # the latest bytes

    def send(self, command: bytes) -> None: ...

    def listen(self, seconds: float, until: Callable[[], object] = ...) -> bool: ...

    def is_flowing(self) -> bool: ...


class Sensor:
    """What a live source knows of where its samples come from."""

    protocol: ClassVar[str]
    states_rate = False  # its rate is set by its maker or by our command, not by a sketch

    # These are settled by the time the first samples come out.
    scale: Scale  # after that only its rails may move, since the Monitor holds the gain that it has learned
    has_fixed_range = True
    usual_hz: float | None = None
    counter_samples = 0  # the counter cannot show a loss of this many; 0 if there is none

    def __init__(self, name: str, options: SourceOptions, tally: Tally) -> None:
        self.name = name
        self.options = options
        self.tally = tally

    def note_rate(self, hz: float) -> None:
        """Hears the rate at which its samples are being played."""

    def within(self, rails_mv: Rails | None, pieces: list[Piece]) -> list[Piece]:
        """The pieces for a Monitor that was told of `rails_mv`."""
        own = self.scale.rails_mv if pieces else None
        if own is None or own == rails_mv:
            return pieces
        return [Samples(void_at_rails(p.mv, own), p.lead_off) if isinstance(p, Samples) else p for p in pieces]

    def _pieces(self, samples: Iterable[Sample], scale: Scale) -> list[Piece]:
        pieces: list[Piece] = []
        for lead_off, alike in groupby(samples, key=lambda sample: sample.lead_off):
            counts: list[float] = []
            for sample in alike:
                if sample.lost_before:
                    if counts:
                        pieces.append(Samples(scale.to_mv(counts), lead_off))
                    pieces.append(Gap(sample.lost_before))
                    counts = []
                counts.append(sample.counts)
            pieces.append(Samples(scale.to_mv(counts), lead_off))
        return pieces

    def _choose_input(self, names: Sequence[str], default: int = 0) -> int:
        """The input that `--channel` names, or numbers from 0."""
        if self.options.channel is None:
            return default
        wanted = self.options.channel.strip().casefold()
        for index, name in enumerate(names):
            if wanted in (str(index), name.casefold()):
                return index
        choices = ", ".join(f"{index} ({name})" for index, name in enumerate(names))
        raise InputError(f"{self.name} has no channel {quoted(self.options.channel)}: give --channel one of {choices}")


class Decoder(Sensor, ABC):
    """The same bytes give the same samples however they are cut. One decoder serves one connection."""

    bauds: ClassVar[tuple[int, ...]]  # the likeliest first
    greeting: ClassVar[Greeting | None] = None
    stop_command: ClassVar[bytes] = b""

    @classmethod
    @abstractmethod
    def recognises(cls, head: bytes) -> bool: ...

    @abstractmethod
    def feed(self, data: bytes) -> list[Piece]: ...

    @abstractmethod
    def finish(self) -> list[Piece]:
        """What was still held back when the bytes ended."""

    def start(self, line: Line) -> None:
        """Sends the commands that make the board stream."""
