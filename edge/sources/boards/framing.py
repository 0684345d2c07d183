"""Finds binary frames in a stream that may start anywhere and lose or gain bytes.

Sync bytes are never escaped, so one good frame proves nothing. The decoder locks on after several in a row, takes each
frame as soon as its last byte is in, and after a bad one looks for a new run from the same place.
"""

import re
from abc import abstractmethod
from itertools import pairwise
from typing import ClassVar

from edge.sources.base import SourceOptions
from edge.sources.boards.decoder import Decoder, Piece, Sample
from edge.sources.boards.tally import Tally
from edge.sources.scale import Scale

Found = tuple[int, bytes]  # how many frames were lost just before this one, and the frame

_SETTLING_FRAMES = 16  # a USB chip may first hand over a dozen frames left from its last use
_SETTLING_LOSS = 8
_MAX_KEPT_JUNK = 4096


class FrameDecoder(Decoder):
    layouts: ClassVar[dict[int, bytes]]  # a regular expression for each size of frame
    modulus: ClassVar[int] = 0  # of the frame counter, if there is one
    lock_frames: ClassVar[int] = 3
    max_step: ClassVar[int] = 4  # of the counter inside a run, so that a lossy link can still be followed

    def __init__(self, name: str, options: SourceOptions, tally: Tally) -> None:
        super().__init__(name, options, tally)
        self.counter_samples = self.modulus
        self._runs = {
            size: re.compile(b"(?:%b){%d}" % (layout, self.lock_frames), re.DOTALL)
            for size, layout in sorted(self._possible_layouts().items())
        }
        self._layout: re.Pattern[bytes] | None = None  # while locked
        self._last = b""
        self._rest = b""
        self._junk = b""  # since the last frame
        self._early: list[Found] | None = []

    @property
    def scale(self) -> Scale:
        """A board's inputs share its converter."""
        return self.scales[0]

    @scale.setter
    def scale(self, scale: Scale) -> None:
        self.scales = (scale,) * len(self.leads)

    @classmethod
    def recognises(cls, head: bytes) -> bool:
        return len(cls("", SourceOptions(), Tally())._find_frames(head)) >= 2 * cls.lock_frames

    def feed(self, data: bytes) -> list[Piece]:
        found = self._find_frames(data)
        return self._decode(found if self._early is None else self._settle(self._early, found))

    def finish(self) -> list[Piece]:
        self._skip(self._rest)
        early, self._early, self._rest = self._early, None, b""
        if not early:
            return []
        self._meet([frame for _, frame in early])
        return self._decode(early)

    @abstractmethod
    def _meet(self, frames: list[bytes]) -> None:
        """Settles the scale and the usual rate, from the first frames."""

    @abstractmethod
    def _read(self, lost_before: int, frame: bytes) -> Sample | None:
        """The frame's sample, if it has one for our leads."""

    def _read_all(self, lost_before: int, frame: bytes) -> list[Sample]:
        """For frames that hold several."""
        return [sample] if (sample := self._read(lost_before, frame)) else []

    def _possible_layouts(self) -> dict[int, bytes]:
        return self.layouts

    def _counter(self, frame: bytes) -> int:
        return 0

    def _is_sound(self, frame: bytes) -> bool:
        """Any check that the layout cannot express."""
        return True

    def _frames_in(self, junk: bytes) -> int:
        """For a board without a counter: how many frames these are the remains of."""
        return 0

    def _decode(self, found: list[Found]) -> list[Piece]:
        self.tally.frames += len(found)
        self.tally.lost_frames += sum(lost for lost, _ in found)
        if not found:
            return []
        pieces: list[Piece] = []
        samples: list[Sample] = []
        scales = self.scales
        for lost, frame in found:
            read = self._read_all(lost, frame)
            if self.scales is not scales:  # the samples before this keep the old scale, wherever the bytes were cut
                pieces += self._pieces(samples, scales)
                samples, scales = [], self.scales
            samples += read
        return pieces + self._pieces(samples, scales)

    def _settle(self, early: list[Found], found: list[Found]) -> list[Found]:
        """Holds the first frames back, and drops those that turn out to be stale."""
        for index, (lost, frame) in enumerate(found):
            if lost > _SETTLING_LOSS:
                self.tally.junk_bytes += len(early) * len(frame)
                early.clear()
            early.append((lost if early else 0, frame))
            if len(early) == _SETTLING_FRAMES:
                self._early = None
                self._meet([frame for _, frame in early])
                return early + found[index + 1 :]
        return []

    def _find_frames(self, data: bytes) -> list[Found]:
        buffer, at = self._rest + data, 0
        found: list[Found] = []
        while True:
            if self._layout:
                frame = buffer[at : at + len(self._last)]
                if len(frame) < len(self._last):
                    break
                if self._layout.match(frame) and self._is_sound(frame) and self._step(self._last, frame) == 1:
                    found.append((0, frame))
                    self._last, at = frame, at + len(frame)
                    continue
                self._layout = None
            start, run = self._find_run(buffer, at)
            self._skip(buffer[at:start])
            at = start + sum(map(len, run))
            if not run:
                break
            found += self._lock(run)
        self._rest = buffer[at:]
        return found

    def _find_run(self, buffer: bytes, at: int) -> tuple[int, list[bytes]]:
        """The first run and where it starts; or, with no run, the place before which none can start."""
        runs = []
        for size, pattern in self._runs.items():
            start = at
            while match := pattern.search(buffer, start):
                run = [buffer[first : first + size] for first in range(match.start(), match.end(), size)]
                if self._is_run(run):
                    runs.append((match.start(), run))
                    break
                start = match.start() + 1
        undecided = max(at, len(buffer) - self.lock_frames * max(self._runs) + 1)
        return min(runs, key=lambda found: found[0], default=(undecided, []))

    def _is_run(self, run: list[bytes]) -> bool:
        # A long jump must be borne out by the very next frames, or a damaged counter would pass for a loss.
        is_near = self._last and 1 <= self._step(self._last, run[0]) <= self.max_step
        longest = self.max_step if is_near else 1
        return all(1 <= self._step(*pair) <= longest for pair in pairwise(run)) and all(map(self._is_sound, run))

    def _lock(self, run: list[bytes]) -> list[Found]:
        size = len(run[0])
        self._runs = {size: self._runs[size]}
        self._layout = re.compile(self.layouts[size], re.DOTALL)
        found = [(self._step(*pair) - 1, pair[1]) for pair in pairwise(run)]
        if not self._last:
            found.insert(0, (0, run[0]))
        elif not self.modulus:
            found.insert(0, (self._frames_in(self._junk), run[0]))
        elif run[0] == self._last:  # sent twice
            self._skip(run[0])
        else:
            found.insert(0, ((self._step(self._last, run[0]) - 1) % self.modulus, run[0]))
        self._last, self._junk = run[-1], b""
        return found

    def _step(self, earlier: bytes, later: bytes) -> int:
        return (self._counter(later) - self._counter(earlier)) % self.modulus if self.modulus else 1

    def _skip(self, junk: bytes) -> None:
        self.tally.junk_bytes += len(junk)
        self._junk = (self._junk + junk)[-_MAX_KEPT_JUNK:]
