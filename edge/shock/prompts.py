"""The steps of a rescue, as a training AED gives them. It reads only the monitor's events, and drives nothing.

The order is that of the AHA and ERC guidelines: compressions follow each verdict at once, and only the end of their
cycle starts another analysis.
"""

import math
from collections.abc import Iterable

from edge.events import Advice, Coaching, End, Event, Prompt, Step, Vitals

COMPRESSIONS_PER_MIN = 110
GOOD_PER_MIN = (100, 120)
CYCLE_S = 120.0
CYCLE_RANGE_S = (10, 300)
SHOCK_S = 15.0  # the shock is on offer for no longer
HEARING_S = 2.0  # for a prompt to be heard and obeyed
ANALYSIS_S = 20.0  # compressions wait no longer for a verdict
RECOVERY_S = 8.0  # a shock blinds the amplifier, which is no loose pad
STARTING_S = 14.0  # for the hands to start, and for the monitor to see them
BREATHS_S = 6.0  # a pause for two breaths is shorter
OFF_PACE_S = 4.0  # before a word about the rate comes or goes

# The monitor takes some seconds to see that the hands have stopped.
EXPECTS_COMPRESSIONS: tuple[Step, ...] = ("compress", "pause_compressions", "analysing")

_UNLESS = "Stop if the person wakes or breathes normally."
_TEXTS: dict[Step | Coaching, str] = {
    "attach_pads": "Attach the pads.",
    "analysing": "Analysing the rhythm. Do not touch the patient.",
    "shock_advised": "Shock advised. Stand clear, and press the shock button.",
    "shock_given": "Shock given.",
    "no_shock_advised": "No shock advised.",
    "compress": f"Start compressions: push hard, with the beat. {_UNLESS}",
    "pause_compressions": "Stop compressions for analysis.",
    "go_on": f"Go on with compressions. {_UNLESS}",
    "faster": "Push faster, with the beat.",
    "slower": "Push slower, with the beat.",
}
_KEEP_PACE = f"Good pace. {_UNLESS}"


class Prompter:
    """Its time is that of the events, so a replay gives the same prompts at any speed and chunk size."""

    def __init__(self, cycle_s: float = CYCLE_S) -> None:
        self._cycle_s = cycle_s
        self._step: Step | None = None
        self._vitals = Vitals(0.0, None, "no_data")
        self._advice = Advice(0.0, "unknown", "learning")
        self._coach = _Coach(0.0)
        self._since_t = 0.0
        self._cycle_ends_t = self._analysis_ends_t = self._shocked_t = -math.inf

    def with_prompts(self, events: Iterable[Event]) -> list[Event]:
        """The same events, each followed by the prompts that it brings about."""
        told: list[Event] = []
        for event in events:
            told.append(event)
            if isinstance(event, Vitals):
                self._vitals = event
            elif isinstance(event, Advice):
                self._advice = event
            elif self._step or isinstance(event, End):
                continue
            if (step := self._next_step(event.t)) != self._step:
                told += self._begin(step, event.t)
            elif step == "compress" and isinstance(event, Vitals) and self._coach.changes(event):
                word = self._coach.word
                told.append(_prompt(event.t, step, _TEXTS[word] if word else _KEEP_PACE, word))
        return told

    def shock(self, t: float) -> list[Event]:
        """The training button, which does nothing unless a shock is advised."""
        if self._step != "shock_advised":
            return []
        self._shocked_t = t
        return self._begin("shock_given", t)

    def _begin(self, step: Step, t: float) -> list[Event]:
        before, self._step, self._since_t = self._step, step, t
        if step in ("shock_given", "no_shock_advised"):  # no screen shows these for long, so `compress` repeats them
            self._begin("compress", t)
            return [_prompt(t, step, _TEXTS[step]), _prompt(t, "compress", f"{_TEXTS[step]} {_TEXTS['compress']}")]
        if step == "compress":
            self._coach = _Coach(t)
            if t >= self._cycle_ends_t:
                self._cycle_ends_t = t + self._cycle_s
        elif before in ("attach_pads", "compress"):
            self._analysis_ends_t = t + ANALYSIS_S
        return [_prompt(t, step, _TEXTS[step])]

    def _next_step(self, t: float) -> Step:
        def is_past(moment_t: float) -> bool:
            return round(t - moment_t, 3) >= 0

        is_lost = self._vitals.quality in ("lead_off", "no_data") or self._advice.reason in ("lead off", "no data")
        if self._step is None or (is_lost and is_past(self._shocked_t + RECOVERY_S)):
            return "attach_pads"
        verdict, is_heard = self._advice.advice, is_past(self._since_t + HEARING_S)
        is_compressing = bool(self._vitals.compressions_per_min) or self._advice.reason == "compressions"
        match self._step:
            case "attach_pads":
                return "analysing" if is_past(self._cycle_ends_t) else "compress"
            case "analysing" if is_heard and is_compressing and not is_past(self._analysis_ends_t):
                return "pause_compressions"
            case "analysing" if is_heard and not is_compressing and verdict != "unknown":
                return "shock_advised" if verdict == "shock" else "no_shock_advised"
            case "analysing" | "pause_compressions" if is_past(self._analysis_ends_t):
                return "compress"
            case "pause_compressions" if is_heard and not is_compressing:
                return "analysing"
            case "shock_advised" if verdict == "no_shock":
                return "no_shock_advised"
            case "shock_advised" if verdict != "shock" or is_compressing or is_past(self._since_t + SHOCK_S):
                return "compress"
            case "compress" if is_past(self._cycle_ends_t):
                return "pause_compressions"
        return self._step


class _Coach:
    """A word for hands that have stopped, or that keep the wrong pace."""

    def __init__(self, t: float) -> None:
        self.word: Coaching | None = None
        self._due_t = t + STARTING_S  # by when compressions must be seen
        self._pace: tuple[Coaching | None, float] = None, t  # the word for the latest rate, and since when

    def changes(self, vitals: Vitals) -> bool:
        before, t = self.word, vitals.t
        if rate := vitals.compressions_per_min:
            self._due_t = t + BREATHS_S
            pace: Coaching | None = "faster" if rate < GOOD_PER_MIN[0] else "slower" if rate > GOOD_PER_MIN[1] else None
            if pace != self._pace[0]:
                self._pace = pace, t
            if self.word == "go_on" or t - self._pace[1] >= OFF_PACE_S:
                self.word = pace
        elif t >= self._due_t:
            self.word = "go_on"
        return self.word != before


def _prompt(t: float, step: Step, text: str, coaching: Coaching | None = None) -> Prompt:
    return Prompt(t, step, f"Training only. {text}", COMPRESSIONS_PER_MIN if step == "compress" else None, coaching)
