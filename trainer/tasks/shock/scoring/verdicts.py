"""One record's advice against its reference seconds."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise

from edge.events import Advice
from trainer.datasets.rhythms import Episode
from trainer.tasks.shock.scoring.reference import NOT_SHOCKABLE, SHOCKABLE, Second

SHORT_RUN_S = 3.0
ADVICE_LAG_S = 2.0  # a shock this soon after a run's end is still about that run
RUNS_APART_S = 8.0


@dataclass
class Verdicts:
    name: str
    seconds: Counter[tuple[str, bool, str]] = field(default_factory=Counter)  # by class, noisy and advice
    delays_s: list[float] = field(default_factory=list)  # infinite where no shock was advised
    false_shocks: int = 0
    false_alarms: int = 0
    short_runs: int = 0
    short_runs_shocked: int = 0

    def total(self, kind: str, noisy: bool = False) -> int:
        return sum(self.seconds[kind, noisy, advice] for advice in ("shock", "no_shock", "unknown"))

    def right(self, kind: str, noisy: bool = False) -> int:
        """For a class that is only reported, the seconds of `shock`."""
        shocked = self.seconds[kind, noisy, "shock"]
        return self.total(kind, noisy) - shocked if kind in NOT_SHOCKABLE else shocked


def judge(name: str, advice: Sequence[Advice], reference: Sequence[Second], short_runs: Sequence[Episode]) -> Verdicts:
    times_s = [event.t for event in advice]

    def advice_at(t: float) -> str:
        return advice[bisect_right(times_s, t) - 1].advice

    shocks_s = [after.t for before, after in pairwise(advice) if before.advice != after.advice == "shock"]

    def first_shock_s(start_s: float, end_s: float) -> float:
        if advice_at(start_s) == "shock":
            return start_s
        return next((t for t in shocks_s if start_s < t <= end_s), float("inf"))

    verdicts = Verdicts(name, Counter((second.kind, second.noisy, advice_at(second.t)) for second in reference))
    for onset_s, episode in groupby(reference, key=lambda second: second.onset_s):
        shockable = [second for second in episode if second.kind in SHOCKABLE and not second.noisy]
        if shockable:
            verdicts.delays_s.append(first_shock_s(onset_s, shockable[-1].t) - onset_s)
    safe = {second.t for second in reference if second.kind in NOT_SHOCKABLE and not second.noisy}
    verdicts.false_shocks = sum(math.ceil(t) in safe for t in shocks_s)
    verdicts.short_runs = len(short_runs)
    verdicts.short_runs_shocked = sum(
        first_shock_s(run.start_s, run.end_s + ADVICE_LAG_S) < float("inf") for run in short_runs
    )
    return verdicts


def lone_short_runs(episodes: Sequence[Episode]) -> list[Episode]:
    """Runs of VT or VF that end by themselves within 3 s, with no other close by."""
    runs = [episode for episode in episodes if episode.rhythm in ("vt", "vf")]
    return [
        run
        for run in runs
        if run.end_s - run.start_s < SHORT_RUN_S
        and not any(
            other is not run and other.start_s - RUNS_APART_S < run.end_s and run.start_s < other.end_s + RUNS_APART_S
            for other in runs
        )
    ]
