"""Runs the beat and rhythm models on the stream."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

from edge.beats.feeds import Example
from edge.beats.view import BeatViews
from edge.block import Frame
from edge.events import Finding
from edge.models.findings import finding
from edge.models.loader import Model, load_model
from edge.monitor.model_choice import BEAT_VIEW, DEFAULT_MODELS, aami_classes, start_feed

MAX_WAIT_FRAMES = 3


class Labeller:
    """One model and its feed."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._feed = start_feed(model.card)
        self._aami = aami_classes(model.card) if model.card.task == "beat" else None

    def examples(self, frame: Frame, beats_s: Sequence[float]) -> list[Example]:
        """What has become ready, to be labelled later. They are copies, since a feed may reuse its arrays."""
        return [(at_s, [array.copy() for array in inputs]) for at_s, inputs in self._feed.step(frame, beats_s)]

    def label(self, t: float, example: Example) -> Finding:
        return finding(self._model, t, round(example[0], 3), *example[1], aami=self._aami)

    def restart(self) -> None:
        self._feed.restart()


class Labellers:
    """Alarms are tuned to the default kind of beat model. When another kind is chosen, the default runs on unseen.

    To keep the slowest step short, labels wait for a frame that is not busy, unless they may complete a run of VT.
    Models that no alarm depends on may be large, and take turns, one call to a frame.
    """

    def __init__(self, models: Mapping[str, Model], only_for_alarms: bool = False) -> None:
        card = models["beat"].card
        suits_alarms = card.inputs == BEAT_VIEW and {"N", "V", "Q"} <= set(card.classes)
        self._model = models["beat"] if suits_alarms else load_model(DEFAULT_MODELS["beat"])
        self._views, self._aami = BeatViews(), aami_classes(self._model.card)
        self.shows_alarm_labels = suits_alarms
        self._beats = None if suits_alarms or only_for_alarms else Labeller(models["beat"])
        self._rhythms = Labeller(models["rhythm"]) if "rhythm" in models and not only_for_alarms else None
        self._waiting: deque[tuple[int, Labeller, Example]] = deque()  # each with the frame in which it was ready
        self._follows_v = False
        # Until the trace is this long, only a beat gives `step` anything to do: in a free frame, and in a busy one.
        self.dues = 0.0, 0.0

    def step(self, frame: Frame, beats_s: Sequence[float], busy: bool = False) -> tuple[list[Finding], list[Finding]]:
        """The findings to report, and the beat labels for the alarms."""
        for_alarms = []
        if busy and not self._follows_v:
            self._views.hold(beats_s)
        else:
            for at_s, inputs in self._views.step(frame.trace, beats_s):
                for_alarms += [finding(self._model, frame.t, round(at_s, 3), *inputs, aami=self._aami)]
                self._follows_v = self._model.label == "V"
        if not self._beats and not self._rhythms:
            self.dues = self._views.due, self._views.due if self._follows_v else math.inf
            return for_alarms, for_alarms
        shown = [] if self._beats else for_alarms
        for labeller in (self._beats, None if frame.lost else self._rhythms):
            if labeller:
                self._waiting += [(frame.number, labeller, example) for example in labeller.examples(frame, beats_s)]
        while self._waiting and (not busy or frame.number - self._waiting[0][0] >= MAX_WAIT_FRAMES):
            _, labeller, example = self._waiting.popleft()
            shown, busy = [*shown, labeller.label(frame.t, example)], True
        return shown, for_alarms

    def restart(self) -> None:
        self._views.restart()
        for labeller in (self._beats, self._rhythms):
            if labeller:
                labeller.restart()
