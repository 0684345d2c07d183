"""Which detections are heartbeats, and what the beat and rhythm models call them."""

from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

from edge.events import Finding
from edge.models.loader import Model
from edge.monitor.labeller import Labellers
from edge.rhythm.capture import CaptureWatch
from edge.shock.opinion import Opinion
from edge.signal_path import Block, SignalPath


class BeatNews(NamedTuple):
    """Of one frame."""

    are_hidden: bool  # by VF, by compressions, or for want of a signal
    beats: Sequence[tuple[float, float]]  # the time of each, and the capture watch's `paced_mv` after it
    shown: Sequence[Finding]
    for_alarms: Sequence[Finding]


class Heartbeats:
    def __init__(self, path: SignalPath, models: Mapping[str, Model]) -> None:
        self._path = path
        self._capture = CaptureWatch(path.trace)
        self._labellers = Labellers(models)
        self._are_hidden = False  # in the advisor's opinion

    def run(self, block: Block, opinions: Mapping[int, Opinion], busy: Container[int]) -> dict[int, BeatNews]:
        """For the frames that have news, by their number. A shock model ran in those that are `busy`."""
        path, capture, labellers, is_lost = self._path, self._capture, self._labellers, bool(self._path.quality.lost)
        news = {}
        for frame in block:
            if opinion := opinions.get(frame.number):
                self._are_hidden = opinion.hides_beats
            are_hidden = is_lost or self._are_hidden
            if not (are_hidden or frame.beats_s or frame.drawn >= labellers.due):
                continue
            path.show(frame)
            if are_hidden:
                capture.restart()
            beats = [] if are_hidden else [(at_s, capture.paced_mv) for at_s in frame.beats_s if capture.admits(at_s)]
            labels = labellers.step(path, [at_s for at_s, _ in beats], is_lost, frame.number in busy)
            news[frame.number] = BeatNews(are_hidden, beats, *labels)
        return news

    def rescale(self) -> None:
        self._labellers.restart()

    def relearn(self) -> None:
        """The signal is back after a loss."""
        self._are_hidden = False
        self._capture.restart()
        self._labellers.restart()
