"""Chooses the stretches of a run that may hold a rescue, and reviews their signal."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from edge.monitor.model_choice import choose_models
from edge.report.history import Review, RunHistory
from edge.report.rescue.compressions import find_compressions
from edge.report.rescue.excerpt import RATE_HZ, Excerpt
from edge.report.rescue.shocks import ShockMark, find_shocks
from edge.spans import Spans

SHOCKS_WITHIN_S = 600.0  # of a sign of arrest or of VT
COMPRESSIONS_WITHIN_S = 150.0  # of some that the monitor recognised
SHORTEST_S = 20.0  # of signal
_LONGEST_GAP_S = 5.0
_SWING_S = 2.5  # of a shock, which would drown the strokes


def review_rescue(
    run: RunHistory, fill: Callable[[RunHistory, Sequence[Excerpt]], None], models: Sequence[str | Path] = ()
) -> Review:
    """`fill` gives the excerpts what signal there is. Where there is none, the monitor's word stands."""
    signs = _alarmed(run, "vf") | run.shock_advised | run.recognised
    fast = _alarmed(run, "vt", "tachycardia")
    wanted = (signs | _alarmed(run, "vt")).widened(SHOCKS_WITHIN_S).within(run.first_t, run.last_t)
    excerpts = [Excerpt(*span) for span in wanted if span[1] - span[0] >= SHORTEST_S]
    if excerpts:
        fill(run, excerpts)
    compressions, shocks = run.recognised, list[ShockMark]()
    model = choose_models(models)["compressions"] if compressions else None
    for excerpt in excerpts:
        marks = find_shocks(excerpt, signs, fast)
        stored = Spans(excerpt.present, join_s=_LONGEST_GAP_S)
        for start_t, to_t in stored & run.recognised.widened(COMPRESSIONS_WITHIN_S):
            from_t = round(start_t, 1)
            mv = excerpt.between(from_t, to_t).copy()
            for at_s in (mark.t - from_t for mark in marks if from_t <= mark.t and not mark.is_possible):
                mv[round(at_s * RATE_HZ) : round((at_s + _SWING_S) * RATE_HZ)] = np.nan
            if model and np.isfinite(mv).sum() >= SHORTEST_S * RATE_HZ:
                compressions = (compressions - Spans([(from_t, to_t)])) | find_compressions(mv, from_t, model)
        shocks += find_shocks(excerpt, signs | compressions, fast)  # again, now that more compressions are known
    return Review(compressions, tuple(shocks))


def _alarmed(run: RunHistory, *names: str) -> Spans:
    return Spans((episode.start_t, episode.end_t) for episode in run.episodes if episode.name in names)
