"""The hourly table."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from edge.arrays import Floats, Floats32
from edge.report.beats import ARTEFACT
from edge.report.history import RunHistory
from edge.report.measures.ectopy import BeatGroup, Ectopy
from edge.report.measures.pauses import Pause

HOUR_S = 3600


@dataclass(frozen=True, slots=True)
class Hour:
    """Rates are NaN where none was known. A run or a pause belongs to the hour in which it began."""

    run: RunHistory
    start_s: float
    end_s: float
    logged_s: float
    lost_s: float
    beats: int
    min_bpm: float
    mean_bpm: float
    max_bpm: float
    v_beats: int
    v_couplets: int
    v_runs: int
    s_beats: int
    s_runs: int
    vf_vt_s: float
    af_s: float
    pauses: int
    longest_pause_s: float


def hours_of(
    run: RunHistory, bpm: Floats32, v: Ectopy, s: Ectopy, pauses: Sequence[Pause], period_s: int, by_clock: bool
) -> Iterator[Hour]:
    """They are the clock's hours, or else are counted from the run's start."""

    def starts(found: Iterable[BeatGroup | Pause]) -> Floats:
        return np.array([each.start_t for each in found if each.run is run])

    pauses, af = [pause for pause in pauses if pause.run is run], run.alarmed("af")
    series = [run.beats.at_s, starts(v.couplets), starts(v.runs), starts(s.runs), starts(pauses)]
    ticks = run.clock.ticks(run.first_t + 1, run.last_t - 1, period_s, by_clock)
    edges = [run.first_t, *(t for t, _ in ticks), run.last_t]
    for start_t, end_t in pairwise(edges):
        bounds = -math.inf if start_t == edges[0] else start_t, math.inf if end_t == edges[-1] else end_t
        beats, v_couplets, v_runs, s_runs, paused = (range(*np.searchsorted(ts, bounds)) for ts in series)
        labels, seconds = run.beats.counted[beats.start : beats.stop], run.seconds.between(*bounds)
        known = bpm[seconds][np.isfinite(bpm[seconds])]
        low, mean, high = (known.min(), known.mean(dtype=float), known.max()) if len(known) else (math.nan,) * 3
        yield Hour(
            run,
            start_t,
            end_t,
            logged_s=run.logged(start_t, end_t).total_s,
            lost_s=round(sum(run.seconds.lost[seconds])),
            beats=len(beats) - labels.count(ARTEFACT),
            min_bpm=float(low),
            mean_bpm=float(mean),
            max_bpm=float(high),
            v_beats=labels.count("V"),
            v_couplets=len(v_couplets),
            v_runs=len(v_runs),
            s_beats=labels.count("S"),
            s_runs=len(s_runs),
            vf_vt_s=run.ventricular.within(start_t, end_t).total_s,
            af_s=af.within(start_t, end_t).total_s,
            pauses=len(paused),
            longest_pause_s=max((pauses[index].duration_s for index in paused), default=math.nan),
        )
