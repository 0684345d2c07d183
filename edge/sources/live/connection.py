"""From an open port to a stream of frames: finds the baud rate and the board, starts it, and restarts it."""

import logging
import math
import threading
import time
from collections.abc import Callable

from edge.sources.base import SourceOptions
from edge.sources.boards.decoder import Decoder
from edge.sources.boards.protocols import DECODERS, HEAD_BYTES, recognise
from edge.sources.boards.tally import Tally
from edge.sources.live.backlog import Arrival, Backlog
from edge.sources.live.cable import Cable, CableError

log = logging.getLogger(__name__)

RESTART_AFTER_S = 2.0
REOPEN_AFTER_S = 30.0  # opening resets an Arduino that has hung
_SEARCH_BAUDS = (115200, 57600, 9600, 230400, 38400, 19200)
_DWELL_S = 0.6
_MAX_DWELL_ROUNDS = 4  # each round listens longer, for a board with much to say before its first frame
_FLOWING_S = 0.25
_NOISE_BYTES = 64


class Closed(Exception):
    """The source is being closed."""


class Connection:
    """Lives on the port's thread, and remembers the board and its baud rate from one cable to the next."""

    def __init__(
        self,
        name: str,
        options: SourceOptions,
        board: type[Decoder] | None,
        backlog: Backlog,
        tally: Tally,
        closing: threading.Event,
    ) -> None:
        self.board = board
        self.heard = b""
        self.has_streamed = False
        self.complaint = ""  # why no frames come from an open port, once every baud rate has been tried
        self._name = name
        self._options = options
        self._backlog = backlog
        self._tally = tally
        self._closing = closing
        self.baud = self._bauds()[0]

    def serve(self, cable: Cable) -> None:
        """Until the cable fails (`CableError`) or the source closes (`Closed`)."""
        self._cable = cable
        self._decoder = self.board(self._name, self._options, self._tally) if self.board else None
        self._frames_at, self.heard = -math.inf, b""
        try:
            while True:
                self._search()
                self.complaint = ""
                # The second look is for when it was we who stalled.
                while self.listen(_FLOWING_S, self.is_flowing):
                    self.listen(math.inf, lambda: time.monotonic() - self._frames_at > RESTART_AFTER_S)
        finally:
            if self._decoder and self._decoder.stop_command:
                cable.write(self._decoder.stop_command)

    def send(self, command: bytes) -> None:
        self.heard = b""
        self._cable.write(command)

    def listen(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Reads for so long, or until the condition holds. Returns whether it does."""
        deadline = time.monotonic() + seconds
        while not until():
            if self._closing.is_set():
                raise Closed
            if time.monotonic() > deadline:
                return False
            if (delay_s := self._backlog.unneeded_until_s - time.monotonic()) > 0:
                time.sleep(delay_s)  # the bytes wait in the port
            if data := self._cable.read():
                self.heard = (self.heard + data)[-HEAD_BYTES:]
                self._decode(data)
        return True

    def is_flowing(self) -> bool:
        return time.monotonic() - self._frames_at < _FLOWING_S

    def _decode(self, data: bytes) -> None:
        at_s = time.monotonic()
        if self._decoder and (pieces := self._decoder.feed(data)):
            self._frames_at, self.has_streamed = at_s, True
            self._backlog.put(Arrival(at_s, pieces, self._decoder))

    def _bauds(self) -> tuple[int, ...]:
        if self._options.baud:
            return (self._options.baud,)
        return self.board.bauds if self.board else _SEARCH_BAUDS

    def _search(self) -> None:
        """Returns once frames come."""
        began_at, rounds = time.monotonic(), 1
        self.heard = b""
        while True:
            noise = b""
            for baud in dict.fromkeys((self.baud, *self._bauds())):
                self._cable.set_baud(baud)
                self._try(baud, rounds)
                if self._frames_at > began_at:
                    self.baud = baud
                    return
                noise = max(noise, self.heard, key=len)
                self._cable.check_name()
                if not self.heard and self.board and not self.board.greeting:
                    break  # silence says nothing about the baud rate
                self.heard = b""
            self.complaint = self._complaint(noise)
            rounds += 1
            if not noise and time.monotonic() - began_at > REOPEN_AFTER_S:
                raise CableError(self.complaint)

    def _try(self, baud: int, rounds: int) -> None:
        dwell_s = _DWELL_S * min(rounds, _MAX_DWELL_ROUNDS)
        if self._decoder is None:
            self.board = self._identify(baud, dwell_s, insists=rounds > 1)
            if self.board is None:
                return
            log.warning("%s: found a board that speaks %s, at %d baud", self._name, self.board.protocol, baud)
            self.baud = baud
            self._decoder = self.board(self._name, self._options, self._tally)
            if not (self.board.greeting and self.board.greeting.answer.search(self.heard)):
                self._decode(self.heard)
        if self._decoder.greeting:
            self._start(self._decoder)
        elif not self.listen(dwell_s, self.is_flowing) and self.heard:
            self.listen(_DWELL_S / 2, self.is_flowing)  # it may only just have begun

    def _start(self, decoder: Decoder) -> None:
        """A board's answers to our commands are no damage."""
        junk_bytes = self._tally.junk_bytes
        decoder.start(self)
        if self.is_flowing():
            self._tally.junk_bytes = junk_bytes

    def _identify(self, baud: int, dwell_s: float, insists: bool) -> type[Decoder] | None:
        """By its frames; or, if it is silent, by its answer to each board's greeting."""
        greeted = [board for board in DECODERS.values() if board.greeting]
        greeted = [board for board in greeted if baud in board.bauds or self._options.baud]
        found = self._await_board(dwell_s if greeted else _DWELL_S / 3)
        for board in greeted:
            if found or (len(self.heard) > _NOISE_BYTES and not insists):
                break
            assert board.greeting
            self._cable.write(board.greeting.question)
            found = self._await_board(board.greeting.wait_s)
        if not found and self.heard:
            found = self._await_board(dwell_s / 2)
        return found

    def _await_board(self, seconds: float) -> type[Decoder] | None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self.listen(0.1)
            for board in DECODERS.values():
                if board.greeting and board.greeting.answer.search(self.heard):
                    return board
            if protocol := recognise(self.heard):
                return DECODERS[protocol]
        return None

    def _complaint(self, noise: bytes) -> str:
        if not noise:
            return f"{self._name} is silent: check the board's power and its sketch"
        other = recognise(noise)
        if self.board and other and other != self.board.protocol:
            return f"{self._name} sends no {self.board.protocol} frames: it looks like --protocol {other}"
        return f"{self._name} sends bytes, but no frames that Vigil can read: check --protocol and --baud"
