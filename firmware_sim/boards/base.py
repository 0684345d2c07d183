"""What all boards share: a converter, a sample clock, and replies that wait their turn."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from edge.arrays import Bools, Floats

Sampler = Callable[[Floats], tuple[Floats, Bools]]  # from the board's times to mV and lead-off, flat or by leads


@dataclass(kw_only=True)
class Board(ABC):
    """A board's firmware, with no I/O. Times are seconds on the simulator's clock. Call `reset` to power it on."""

    baud: int
    fs: float
    counts_per_mv: float
    bits: int
    boot_text: bytes = b""
    leads: int = 1  # that are wired to it

    start_command: ClassVar[bytes] = b""  # a board that has one is silent until it is sent
    resets_on_open: ClassVar[bool] = True  # as an Arduino does when DTR rises

    @property
    def inputs(self) -> tuple[str, ...]:
        """Where the leads go, in their order, as `--channel` names them."""
        return ("0",)

    @property
    def spare_inputs(self) -> int:
        """How many more leads it can carry with no change for a reader of the first."""
        return 0

    @property
    def range_mv(self) -> float:
        return (1 << self.bits) / abs(self.counts_per_mv)

    @property
    def sample_hz(self) -> float:
        """The rate of the ECG's channel."""
        return self.fs

    @property
    def mid_scale(self) -> int:
        return 1 << (self.bits - 1)

    def reset(self, now_s: float) -> None:
        self.streaming = False
        self.frames_made = 0
        self._replies = [(now_s, self.boot_text)]
        if not self.start_command:
            self.start(now_s)

    def start(self, now_s: float) -> None:
        if not self.streaming:
            self.streaming, self._started_s, self._ticks = True, now_s, 0

    def start_on_ecg(self, now_s: float) -> None:
        """As a computer would, for a capture."""
        self.receive(self.start_command, now_s)

    def reply(self, at_s: float, text: bytes) -> None:
        self._replies.append((at_s, text))

    def receive(self, data: bytes, now_s: float) -> None:  # noqa: B027 - most boards take no commands
        """Acts on bytes from the computer."""

    def run(self, until_s: float, sample: Sampler) -> bytes:
        """All that the board sends before `until_s`."""
        sent = b"".join(text for at_s, text in self._replies if at_s < until_s)
        self._replies = [(at_s, text) for at_s, text in self._replies if at_s >= until_s]
        if not self.streaming:
            return sent
        due = math.ceil(round((until_s - self._started_s) * self.clock_hz(), 6))
        if due <= self._ticks:
            return sent
        mv, lead_off = sample(self._started_s + np.arange(self._ticks, due) / self.clock_hz())
        self._ticks = due
        frames = [sent]
        for frame in self.frames(mv.reshape(len(mv), -1), lead_off.reshape(len(mv), -1)):
            frames.append(frame)
            self.frames_made += 1
        return b"".join(frames)

    def clock_hz(self) -> float:
        return self.fs

    def convert(self, mv: Floats, lead_off: Bools) -> list[int]:
        """Signed counts. An open input sits at the upper rail."""
        counts = np.where(lead_off, np.inf, np.rint(mv * self.counts_per_mv))
        whole: list[int] = np.clip(counts, -self.mid_scale, self.mid_scale - 1).astype(int).tolist()
        return whole

    @abstractmethod
    def frames(self, mv: Floats, lead_off: Bools) -> Iterator[bytes]:
        """The bytes for each tick of the clock, made as they are taken."""


@dataclass(kw_only=True)
class OneInputBoard(Board):
    def frames(self, mv: Floats, lead_off: Bools) -> Iterator[bytes]:
        return map(self.frame, self.convert(mv[:, 0], lead_off[:, 0]), lead_off[:, 0].tolist())

    @abstractmethod
    def frame(self, counts: int, lead_off: bool) -> bytes: ...


@dataclass(kw_only=True)
class ManyInputBoard(Board):
    @property
    def spare_inputs(self) -> int:
        return len(self.inputs) - 1

    def frames(self, mv: Floats, lead_off: Bools) -> Iterator[bytes]:
        counts = map(self.convert, mv.T, lead_off.T)
        return map(self.frame, zip(*counts, strict=True), lead_off.tolist())

    @abstractmethod
    def frame(self, counts: Sequence[int], lead_off: Sequence[bool]) -> bytes:
        """From those of each lead."""
