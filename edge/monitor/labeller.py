"""Runs one beat or rhythm model on the stream."""

from collections.abc import Sequence
from dataclasses import replace

from edge.events import Finding
from edge.models.loader import Model
from edge.monitor.findings import finding
from edge.monitor.lineup import aami_classes, start_feed
from edge.monitor.signal_path import SignalPath


class Labeller:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._feed = start_feed(model.card)
        self._aami = aami_classes(model.card) if model.card.task == "beat" else None

    def step(self, path: SignalPath, beats_s: Sequence[float]) -> list[Finding]:
        found = [finding(self.model, path.t, at_s, *inputs) for at_s, inputs in self._feed.step(path, beats_s)]
        return [replace(one, aami=self._aami[one.label]) for one in found] if self._aami else found

    def restart(self) -> None:
        self._feed.restart()
