"""What every board's decoder does: bytes in, samples and gaps out, with no I/O and no clock."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, groupby, repeat
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.base import Gap, LeadOff, Rails, Samples, SourceOptions, as_columns, side_by_side
from edge.sources.boards.tally import Tally
from edge.sources.leads import check_distinct
from edge.sources.scale import Scale, leads_to_mv, void_at_rails
from edge.sources.text import quoted

Piece = Samples | Gap
Counts = float | Sequence[float]  # of one lead, or of each of several: as `operator.itemgetter` gives them


class Sample(NamedTuple):
    lost_before: int
    counts: Counts
    lead_off: LeadOff = False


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
    leads: tuple[str, ...] = ("ECG",)
    scales: Sequence[Scale]  # after that only their rails may move, since the Monitor holds the gains that it learned
    has_fixed_range = True
    usual_hz: float | None = None
    counter_samples = 0  # the counter cannot show a loss of this many; 0 if there is none

    def __init__(self, name: str, options: SourceOptions, tally: Tally) -> None:
        self.name = name
        self.options = options
        self.tally = tally

    def note_rate(self, hz: float) -> None:
        """Hears the rate at which its samples are being played."""

    @property
    def rails_mv(self) -> list[Rails | None]:
        return [scale.rails_mv for scale in self.scales]

    def within(self, rails_mv: Sequence[Rails | None] | None, pieces: list[Piece]) -> list[Piece]:
        """The pieces for a Monitor that was told of `rails_mv`."""
        if not pieces or (own := self.rails_mv) == rails_mv:
            return pieces
        untold = [
            rails if rails != told else None
            for rails, told in zip(own, chain(rails_mv or (), repeat(None)), strict=False)
        ]
        if not any(untold):
            return pieces

        def voided(piece: Samples) -> Samples:
            leads = zip(as_columns(piece.mv).T, untold, strict=True)
            return Samples(
                side_by_side([void_at_rails(mv, rails) if rails else mv for mv, rails in leads]), piece.lead_off
            )

        return [voided(piece) if isinstance(piece, Samples) else piece for piece in pieces]

    def _pieces(self, samples: Iterable[Sample], scales: Sequence[Scale]) -> list[Piece]:
        pieces: list[Piece] = []
        for lead_off, alike in groupby(samples, key=lambda sample: sample.lead_off):
            counts: list[Counts] = []
            for sample in alike:
                if sample.lost_before:
                    if counts:
                        pieces.append(Samples(_to_mv(counts, scales), lead_off))
                    pieces.append(Gap(sample.lost_before))
                    counts = []
                counts.append(sample.counts)
            pieces.append(Samples(_to_mv(counts, scales), lead_off))
        return pieces

    def _choose_inputs(self, names: Sequence[str], default: int = 0) -> list[int]:
        """Those that `--channel` names, or numbers from 0. Unasked there is one, since the rest may be unconnected."""
        inputs = [self._find_input(names, wanted) for wanted in self.options.channels] or [default]
        check_distinct(inputs, self.options, self.name)
        self.leads = tuple(names[index] for index in inputs)
        return inputs

    def _find_input(self, names: Sequence[str], wanted: str) -> int:
        for index, name in enumerate(names):
            if wanted.strip().casefold() in (str(index), name.casefold()):
                return index
        choices = ", ".join(f"{index} ({name})" for index, name in enumerate(names))
        raise InputError(f"{self.name} has no channel {quoted(wanted)}: give --channel one of {choices}")


def _to_mv(counts: list[Counts], scales: Sequence[Scale]) -> Floats:
    array = np.array(counts, np.float64)
    return scales[0].to_mv(array) if array.ndim == 1 else leads_to_mv(scales, array.T)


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
