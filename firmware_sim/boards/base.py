"""What all boards share: a converter, a sample clock, and replies that wait their turn."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from edge.arrays import Bools, Floats

Sampler = Callable[[Floats], tuple[Floats, Bools]]  # from the board's times to millivolts and lead-off


@dataclass(kw_only=True)
class Board(ABC):
    """A board's firmware, with no I/O. Times are seconds on the simulator's clock. Call `reset` to power it on."""

    baud: int
    fs: float
    counts_per_mv: float
    bits: int
    boot_text: bytes = b""

    start_command: ClassVar[bytes] = b""  # a board that has one is silent until it is sent
    resets_on_open: ClassVar[bool] = True  # as an Arduino does when DTR rises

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
        for counts, off in zip(self.convert(mv, lead_off), lead_off.tolist(), strict=True):
            frames.append(self.frame(counts, off))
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
    def frame(self, counts: int, lead_off: bool) -> bytes:
        """The bytes for one tick of the clock."""
