"""Atrial fibrillation: beats in no order, with no P wave before them."""

import math

from edge.dsp.trace import Trace
from edge.models.loader import Model
from edge.rhythm.af_view import AfViews

CLASSES = ("other", "af")

# Evidence is the model's log-odds less a bias, summed over time.
MOST_LOG_ODDS = 4.0
LONGEST_STEP_S = 2.5  # no one view counts for more
QUIET_STEP_S = 3.0  # between views, while nothing speaks for a change
RAISE_AT, RAISE_BIAS = 35.0, 1.0  # other uneven rhythms leave the model in doubt, and AF seldom does
CLEAR_AT = 60.0
# AF is far likelier to be there already when the leads go on than to start in any one later half minute.
OPENING_S = 32.0
OPENING_RAISE_AT = 3.0
OPENING_DOUBT = 50.0  # of CLEAR_AT: an alarm that took so little must be borne out, or it soon ends
OPENING_BIAS = -2.2
OPENING_CAUTION_S = 20.0  # but the first beats are few, so this over the seconds judged is added to the bias


class AfEpisode:
    """Changes its mind when enough evidence against it has piled up (Page's cumulative sum). Ending takes the most."""

    def __init__(self) -> None:
        self.active = False
        self._against = 0.0
        self._judged_s = 0.0

    @property
    def is_quiet(self) -> bool:
        return not self._against and self._judged_s > OPENING_S

    def update(self, log_odds: float, added_s: float) -> None:
        log_odds = min(max(log_odds, -MOST_LOG_ODDS), MOST_LOG_ODDS)
        self._judged_s += added_s
        doubt = 0.0  # what a change starts with
        if self.active:
            against, enough = -log_odds, CLEAR_AT
        elif self._judged_s <= OPENING_S:
            against, enough = log_odds - OPENING_BIAS - OPENING_CAUTION_S / self._judged_s, OPENING_RAISE_AT
            doubt = OPENING_DOUBT
        else:
            against, enough = log_odds - RAISE_BIAS, RAISE_AT
        self._against = max(self._against + min(added_s, LONGEST_STEP_S) * against, 0.0)
        if self._against >= enough:
            self.active, self._against = not self.active, doubt


class AfWatch:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._views = AfViews()
        self._episode = AfEpisode()
        self.active = False
        self.is_due = False  # for a `view`
        self._unviewed_s = 0.0

    def add_beat(self, trace: Trace, at_s: float) -> None:
        if added_s := self._views.add(trace, at_s):
            self._unviewed_s += added_s
            self.is_due = self._unviewed_s >= QUIET_STEP_S or not self._episode.is_quiet

    def view(self, trace: Trace) -> None:
        scores = self._model.scores(*self._views.view(trace))
        self._episode.update(math.log((scores["af"] + 1e-3) / (scores["other"] + 1e-3)), self._unviewed_s)
        self.active, self.is_due, self._unviewed_s = self._episode.active, False, 0.0

    def interrupt(self) -> None:
        self._views.interrupt()

    def restart(self) -> None:
        """Nothing from before holds any more."""
        self._views.clear()
        self._episode, self.active, self.is_due, self._unviewed_s = AfEpisode(), False, False, 0.0
