"""A board's raw bytes, from a file or a pipe."""

import logging
import time
from collections.abc import Callable, Generator
from typing import BinaryIO

from edge.errors import InputError
from edge.sources.base import Fault, Gap, Reading, Source, SourceOptions
from edge.sources.boards.bitalino import Bitalino
from edge.sources.boards.decoder import Decoder, Piece
from edge.sources.boards.protocols import DECODERS, HEAD_BYTES, recognise, stated_board
from edge.sources.boards.tally import Tally
from edge.sources.boards.text import Text
from edge.sources.calibration import checked_rate
from edge.sources.missing import missing_rate
from edge.sources.peekable import POLL_S, SILENCE_S
from edge.sources.recording import Recording, unreadable
from edge.sources.scale import gains_of

log = logging.getLogger(__name__)

MAX_LEADING_JUNK_BYTES = 256 * 1024
_BLOCK_BYTES = 8192

Wait = Callable[[float], bool]  # for so many seconds at most, until a read would return


def open_capture(name: str, stream: BinaryIO, options: SourceOptions, wait: Wait = lambda _: True) -> Source:
    """The source takes the stream over, and closes it. Raises `InputError` if it holds no frames."""
    try:
        return Capture(name, stream, options, wait)
    except BaseException as error:
        stream.close()
        if isinstance(error, OSError):
            raise unreadable(name, error) from None
        raise


class Capture(Recording):
    def __init__(self, name: str, stream: BinaryIO, options: SourceOptions, wait: Wait) -> None:
        self.name = name
        self._wait = wait
        self.tally = Tally()
        self._stream = stream
        self._read = getattr(stream, "read1", stream.read)  # a pipe's bytes are taken as they come
        self._head = b""
        board = stated_board(name, options) or self._recognised()
        self._decoder = decoder = board(name, options, self.tally)
        if options.fs:
            decoder.note_rate(options.fs)
        first = self._first_pieces()
        self.fs = options.fs or self._unstated_rate()
        self.rails_mv = decoder.rails_mv if decoder.has_fixed_range else None
        self.leads, self.gains = decoder.leads, gains_of(decoder.scales)
        self._begin(self._play(first))

    def close(self) -> None:
        super().close()
        self._stream.close()

    def _recognised(self) -> type[Decoder]:
        while len(self._head) < HEAD_BYTES and (data := self._read(_BLOCK_BYTES)):
            self._head += data
            if protocol := recognise(self._head):
                return DECODERS[protocol]
        raise InputError(f"{self.name} holds no frames of a board that Vigil knows: if it is one, give --protocol")

    def _first_pieces(self) -> list[Piece]:
        pieces, size = self._decoder.feed(self._head), len(self._head)
        while not pieces and size < MAX_LEADING_JUNK_BYTES and (data := self._read(_BLOCK_BYTES)):
            self._head, size = (self._head + data)[:HEAD_BYTES], size + len(data)
            pieces = self._decoder.feed(data)
        if pieces := pieces or self._decoder.finish():
            return pieces
        protocol, other = self._decoder.protocol, recognise(self._head)
        cure = "check --protocol, and the baud rate at which it was captured"
        if protocol == Bitalino.protocol:
            cure = "check --protocol, and give --channel once for each input that it was sending"
        if other and other != protocol:
            cure = f"it looks like --protocol {other}"
        raise InputError(f"{self.name} holds no {protocol} frames: {cure}")

    def _unstated_rate(self) -> float:
        decoder = self._decoder
        if isinstance(decoder, Text) and decoder.clock_hz:
            return checked_rate(decoder.clock_hz, self.name)
        if decoder.usual_hz is None:
            raise missing_rate(self.name, "does not state its sample rate (SparkFun's AD8232 sketch: 192 Hz)", "192")
        log.warning("%s holds no clock, so the board's usual %g Hz is assumed: give --fs", self.name, decoder.usual_hz)
        return decoder.usual_hz

    def _play(self, first: list[Piece]) -> Generator[Reading, None, None]:
        decoder = self._decoder
        try:
            yield from decoder.within(self.rails_mv, first)
            while pieces := (yield from self._await_pieces()):
                self.gains = gains_of(decoder.scales)  # a sketch whose leads are off at first shows its numbers later
                yield from decoder.within(self.rails_mv, pieces)
            yield from decoder.within(self.rails_mv, decoder.finish())
        finally:
            if damage := self.tally.damage():
                log.warning("%s: %s", self.name, damage)

    def _await_pieces(self) -> Generator[Reading, None, list[Piece]]:
        """None at the end. A pipe that brings no frames is a lost sensor, but no gap: what is late may still come."""
        waited_s, is_lost = 0.0, False
        while True:
            began_at = time.monotonic()
            has_come = self._wait(POLL_S)
            waited_s += time.monotonic() - began_at
            if has_come:
                if not (data := self._read(_BLOCK_BYTES)):
                    return []
                if pieces := self._decoder.feed(data):
                    if is_lost:
                        yield Fault("sensor_lost", False)
                    return pieces
            if is_lost:
                yield Gap(0)
            elif is_lost := waited_s >= SILENCE_S:
                yield Fault("sensor_lost", True)
