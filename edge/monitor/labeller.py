"""Runs the beat and rhythm models on the stream."""

from collections.abc import Mapping, Sequence

from edge.events import Finding
from edge.models.loader import Model, load_model
from edge.monitor.findings import finding
from edge.monitor.lineup import BEAT_VIEW, DEFAULT_MODELS, aami_classes, start_feed
from edge.monitor.signal_path import SignalPath


class Labeller:
    """One model and its feed."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._feed = start_feed(model.card)
        self._aami = aami_classes(model.card) if model.card.task == "beat" else None

    def step(self, path: SignalPath, beats_s: Sequence[float]) -> list[Finding]:
        found = []
        for at_s, inputs in self._feed.step(path, beats_s):
            found.append(finding(self._model, path.t, at_s, *inputs, aami=self._aami))
        return found

    def restart(self) -> None:
        self._feed.restart()


class Labellers:
    """Alarms are tuned to the default kind of beat model. When another kind is chosen, the default runs on unseen."""

    def __init__(self, models: Mapping[str, Model]) -> None:
        card = models["beat"].card
        self._beats = Labeller(models["beat"])
        self._rhythms = Labeller(models["rhythm"]) if "rhythm" in models else None
        suits_alarms = card.inputs == BEAT_VIEW and {"N", "V", "Q"} <= set(card.classes)
        self._unseen = None if suits_alarms else Labeller(load_model(DEFAULT_MODELS["beat"]))

    def step(self, path: SignalPath, beats_s: Sequence[float], lost: bool) -> tuple[list[Finding], list[Finding]]:
        """The findings to report, and the beat labels for the alarms."""
        beats = self._beats.step(path, beats_s)
        rhythms = self._rhythms.step(path, beats_s) if self._rhythms and not lost else []
        return beats + rhythms, self._unseen.step(path, beats_s) if self._unseen else beats

    def restart(self) -> None:
        for labeller in (self._beats, self._rhythms, self._unseen):
            if labeller:
                labeller.restart()
