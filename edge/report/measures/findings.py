"""Every measure of a history, made once for the page, the exports and `edge.analyze`."""

from collections import Counter
from collections.abc import Iterable, Set

from edge.annotations.labels import Labels
from edge.events import LETHAL_ALARMS
from edge.report.beats import ARTEFACT, UNLABELLED
from edge.report.corrections import correct
from edge.report.history import Episode, History, RunHistory, is_rhythm
from edge.report.measures.arrests import find_arrests, shocks_of
from edge.report.measures.ectopy import Ectopy
from edge.report.measures.hours import HOUR_S, Hour, hours_of
from edge.report.measures.pauses import Pause, find_pauses
from edge.report.measures.rates import Rates
from edge.report.measures.variability import measure_variability, nn_series, normal_intervals
from edge.spans import Span, Spans


class Findings:
    """`model_classes` are the AAMI classes that the beat model is known to be able to give.

    With `labels`, the history's beats are first replaced by those.
    """

    def __init__(self, history: History, model_classes: Set[str], labels: Labels | None = None) -> None:
        runs = history.runs
        self.corrections = correct(history, labels) if labels else None
        model_classes = model_classes | set("NSV" if labels else "")
        self.history = history
        self.logged_s = sum(run.logged().total_s for run in runs)
        self.quality_s = sum((run.quality_s for run in runs), Counter[str]())
        self.timed_runs = [run for run in runs if run.beats.timed]

        counts = Counter("".join(run.beats.counted for run in runs).replace(UNLABELLED, ""))
        artefacts = counts.pop(ARTEFACT, 0)
        # A count of 0 would pass for a finding, so a class that the model cannot give has none.
        self.class_counts = {aami: counts[aami] for aami in "NSVFQ" if counts[aami] or aami in model_classes}
        self.classified = counts.total()
        self.beats = max(self.classified, sum(run.beats.count for run in runs) - artefacts)
        self.ventricular, self.supraventricular = Ectopy(runs, "V"), Ectopy(runs, "S")
        self.rates = Rates(runs)

        self.pauses: list[Pause] = []
        self._pauses_of: dict[Episode, list[Pause]] = {}
        for run in self.timed_runs:
            pauses, asystoles = find_pauses(run)
            self.pauses += pauses
            self._pauses_of |= {episode: found for episode, found in asystoles.items() if found}
        self.arrests = [arrest for run in runs for arrest in find_arrests(run, self.present(run, "asystole"))]
        self.shocks = [shock for run in runs for shock in shocks_of(run, self.arrests)]
        self.asystoles = {
            episode: max(found, key=lambda pause: pause.duration_s) for episode, found in self._pauses_of.items()
        }

        self.is_nn = {run: normal_intervals(run) for run in runs}
        self.nn_ms, at_s = nn_series(self.is_nn)
        self.variability = measure_variability(self.nn_ms, at_s)

    @property
    def ectopies(self) -> list[Ectopy]:
        """Those that were looked for."""
        return [ectopy for ectopy in (self.ventricular, self.supraventricular) if ectopy.aami in self.class_counts]

    def longest_pauses(self, most: int) -> list[Pause]:
        return sorted(self.pauses, key=lambda pause: -pause.duration_s)[:most]

    def stretches(self, episode: Episode) -> list[Span]:
        """An asystole's pauses, where they are known; or else the bouts of the alarm."""
        return [(pause.start_t, pause.end_t) for pause in self._pauses_of.get(episode, ())] or list(episode.bouts)

    def present(self, run: RunHistory, name: str) -> Spans:
        return Spans(span for episode in run.episodes if episode.name == name for span in self.stretches(episode))

    def burden_s(self, name: str) -> tuple[float, float]:
        """For how long this alarm's condition was seen, and for how long it could have been."""
        part_s = whole_s = 0.0
        for run in self.history.runs:
            seen = self.present(run, name)
            judged = run.judged if is_rhythm(name) else run.logged()
            if name == "af":  # nothing is known of the atria then
                judged -= run.ventricular | run.alarmed("asystole")
            elif name in LETHAL_ALARMS:  # these are named even in a poor signal
                judged |= seen
            part_s, whole_s = part_s + (seen & judged).total_s, whole_s + judged.total_s
        return part_s, whole_s

    def longest_stretch(self, episode: Episode) -> Span:
        return max(self.stretches(episode), key=lambda span: span[1] - span[0])

    def length_s(self, episode: Episode) -> float:
        start_t, end_t = self.longest_stretch(episode)
        return end_t - start_t

    def total_s(self, episodes: Iterable[Episode]) -> float:
        return sum(end_t - start_t for episode in episodes for start_t, end_t in self.stretches(episode))

    def hours(self, period_s: int = HOUR_S, by_clock: bool = False) -> list[Hour]:
        measures = self.ventricular, self.supraventricular, self.pauses, period_s, by_clock
        return [hour for run, bpm in self.rates.by_second.items() for hour in hours_of(run, bpm, *measures)]
