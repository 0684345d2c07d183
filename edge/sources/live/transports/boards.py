"""A board on a link that carries bytes: finds the baud rate and the board, starts it, and restarts it."""

import contextlib
import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

from edge.sources.base import SourceOptions
from edge.sources.boards.decoder import Decoder
from edge.sources.boards.protocols import DECODERS, HEAD_BYTES, recognise, stated_board
from edge.sources.live.backlog import Arrival
from edge.sources.live.transports.base import LinkError, Transport

log = logging.getLogger(__name__)

READ_TIMEOUT_S = 0.05
RESTART_AFTER_S = 2.0
_DWELL_S = 0.6
_MAX_DWELL_ROUNDS = 4  # each round listens longer, for a board with much to say before its first frame
_FLOWING_S = 0.25
_NOISE_BYTES = 64


class Link(ABC):
    """One open port or socket. Its methods raise `LinkError` once it has failed."""

    reopen_after_s = math.inf  # of silence

    @abstractmethod
    def read(self) -> bytes:
        """All that has come, as soon as anything has; nothing after `READ_TIMEOUT_S`."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def set_baud(self, baud: int) -> None:  # noqa: B027 - only a serial port has one
        pass

    def note_frames(self) -> None:  # noqa: B027
        """A search has found frames."""

    def note_no_frames(self) -> None:  # noqa: B027
        """A try has found none."""


class BoardTransport(Transport):
    """Remembers the board and its baud rate from one link to the next."""

    def __init__(self, name: str, options: SourceOptions) -> None:
        super().__init__(name, options)
        self.board = board = stated_board(name, options)
        if board:
            self.leads = board(name, options, self.tally).leads  # it checks --channel
            self.usual_hz, self.streams_unasked = board.usual_hz, not board.greeting
        self.heard = b""
        self.baud = self.bauds()[0]

    @abstractmethod
    def open_link(self) -> Link: ...

    def bauds(self) -> tuple[int, ...]:
        """Those to try; 0 on a link that has none."""
        return (0,)

    def silence(self) -> str:
        return f"{self.name} is silent: check the board's power and its sketch"

    def describe(self) -> str:
        return (self.board.protocol if self.board else "a board") + (f" at {self.baud} baud" if self.baud else "")

    def serve(self) -> None:
        self._decoder = self.board(self.name, self.options, self.tally) if self.board else None
        self._frames_at, self.heard = -math.inf, b""
        with contextlib.closing(self.open_link()) as self._link:
            try:
                while True:
                    self._search()
                    self._link.note_frames()
                    self.complaint = ""
                    # The second look is for when it was we who stalled.
                    while self.listen(_FLOWING_S, self.is_flowing):
                        self.listen(math.inf, lambda: time.monotonic() - self._frames_at > RESTART_AFTER_S)
            finally:
                if self._decoder and self._decoder.stop_command:
                    with contextlib.suppress(LinkError):
                        self._link.write(self._decoder.stop_command)

    def send(self, command: bytes) -> None:
        self.heard = b""
        self._link.write(command)

    def listen(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Reads for so long, or until the condition holds. Returns whether it does."""
        deadline = time.monotonic() + seconds
        while not until():
            self.heed_closing()
            if time.monotonic() > deadline:
                return False
            if (delay_s := self.backlog.unneeded_until_s - time.monotonic()) > 0:
                time.sleep(delay_s)  # the bytes wait in the system
            if data := self._link.read():
                self.heard = (self.heard + data)[-HEAD_BYTES:]
                self._decode(data)
        return True

    def is_flowing(self) -> bool:
        return time.monotonic() - self._frames_at < _FLOWING_S

    def _decode(self, data: bytes) -> None:
        at_s = time.monotonic()
        if self._decoder and (pieces := self._decoder.feed(data)):
            self._frames_at = at_s
            self.backlog.put(Arrival(at_s, pieces, self._decoder))

    def _search(self) -> None:
        """Returns once frames come."""
        began_at, rounds = time.monotonic(), 1
        self.heard = b""
        while True:
            noise = b""
            for baud in dict.fromkeys((self.baud, *self.bauds())):
                self._link.set_baud(baud)
                self._try(baud, rounds)
                if self._frames_at > began_at:
                    self.baud = baud
                    return
                noise = max(noise, self.heard, key=len)
                self._link.note_no_frames()
                if not self.heard and self.board and not self.board.greeting:
                    break  # silence says nothing about the baud rate
                self.heard = b""
            self.complaint = self._complaint(noise)
            rounds += 1
            if not noise and time.monotonic() - began_at > self._link.reopen_after_s:
                raise LinkError(self.complaint)

    def _try(self, baud: int, rounds: int) -> None:
        dwell_s = _DWELL_S * min(rounds, _MAX_DWELL_ROUNDS)
        if self._decoder is None:
            self.board = self._identify(baud, dwell_s, insists=rounds > 1)
            if self.board is None:
                return
            self.baud = baud
            log.warning("%s: found a board that speaks %s", self.name, self.describe())
            self._decoder = self.board(self.name, self.options, self.tally)
            if not (self.board.greeting and self.board.greeting.answer.search(self.heard)):
                self._decode(self.heard)
        if self._decoder.greeting:
            self._start(self._decoder)
        elif not self.listen(dwell_s, self.is_flowing) and self.heard:
            self.listen(_DWELL_S / 2, self.is_flowing)  # it may only just have begun

    def _start(self, decoder: Decoder) -> None:
        """A board's answers to our commands are no damage."""
        junk_bytes = self.tally.junk_bytes
        decoder.start(self)
        if self.is_flowing():
            self.tally.junk_bytes = junk_bytes

    def _identify(self, baud: int, dwell_s: float, insists: bool) -> type[Decoder] | None:
        """By its frames; or, if it is silent, by its answer to each board's greeting."""
        greeted = [board for board in DECODERS.values() if board.greeting]
        greeted = [board for board in greeted if baud in board.bauds or not baud or self.options.baud]
        found = self._await_board(dwell_s if greeted else _DWELL_S / 3)
        for board in greeted:
            if found or (len(self.heard) > _NOISE_BYTES and not insists):
                break
            assert board.greeting
            self._link.write(board.greeting.question)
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
            return self.silence()
        other = recognise(noise)
        if self.board and other and other != self.board.protocol:
            return f"{self.name} sends no {self.board.protocol} frames: it looks like --protocol {other}"
        options = "--protocol and --baud" if self.baud else "--protocol"
        return f"{self.name} sends bytes, but no frames that Vigil can read: check {options}"
