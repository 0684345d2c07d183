"""Feeds make the inputs of beat and rhythm models from the stream, for the monitor and the trainer alike."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from edge.arrays import Floats32
from edge.beats.view import BeatViews
from edge.block import Frame

# The moment that a finding is about, in seconds, and one array for each of the model's inputs.
Example = tuple[float, Sequence[Floats32]]


class Feed(Protocol):
    """Built with no arguments, one for each monitor. It compiles its kernels then, and keeps a fixed size."""

    def step(self, frame: Frame, beats_s: Sequence[float]) -> Iterable[Example]:
        """Called after every frame, with the beats that the monitor reported in it. Gives what has become ready.

        While the signal is lost a rhythm feed is not called; a beat feed is, so that it can finish its last beats.
        """

    def restart(self) -> None:
        """The signal is back after a loss."""


class BeatViewFeed:
    def __init__(self) -> None:
        self._views = BeatViews()

    def step(self, frame: Frame, beats_s: Sequence[float]) -> Iterable[Example]:
        return self._views.step(frame.trace, beats_s)

    def restart(self) -> None:
        self._views.restart()
