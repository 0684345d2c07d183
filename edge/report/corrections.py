"""A user's beats in place of the monitor's. Alarms and advice stay as the monitor gave them."""

from array import array
from collections import Counter
from typing import NamedTuple

import numpy as np

from edge.annotations.fit import check_beats, check_length
from edge.annotations.labels import Labels
from edge.annotations.marks import AAMI_SYMBOLS, Marks, classes_of
from edge.annotations.matching import MATCH_S, match
from edge.arrays import Bools, Floats
from edge.errors import InputError
from edge.report.beats import UNLABELLED, Beats
from edge.report.history import History, RunHistory
from edge.report.measures.pauses import SHORTEST_S
from edge.rhythm.heart_rate import WINDOW_S, HeartRate
from edge.spans import Spans

_CLASSES = AAMI_SYMBOLS | {"Q": AAMI_SYMBOLS["Q"].replace(UNLABELLED, "")}
_WARM_S = 3 * WINDOW_S


class Corrections(NamedTuple):
    name: str
    relabelled: int
    added: int
    removed: int


def correct(history: History, labels: Labels) -> Corrections:
    """Call it once the history is closed. A run that the file does not name is left as it is."""
    runs = {run.number: run for run in history.runs if run.fs and run.beats.timed}
    if not history.is_logged:
        labels.of_recording(history.runs[0].fs or 1.0)
    if unknown := labels.runs.keys() - runs.keys():
        raise InputError(f"{labels.name} does not fit this log, which has no times of beats for a run {min(unknown)}")
    counts = Counter[str]()
    for number, marks_at in labels.runs.items():
        run = runs[number]
        counts.update(_correct_run(run, marks_at(run.fs or 1.0), labels.name + f" (run {number})" * history.is_logged))
    return Corrections(labels.name, counts["relabelled"], counts["added"], counts["removed"])


def _correct_run(run: RunHistory, marks: Marks, name: str) -> dict[str, int]:
    own, (at_s, symbols) = run.beats, marks.beats()
    is_sure = (np.array(list(own.counted), str) == "N") & run.judged.touch(own.at_s, own.at_s)
    check_length(name, at_s, run.last_t)
    check_beats(name, at_s, own.at_s, own.at_s[is_sure])
    theirs, ours = match(at_s, own.at_s)
    # A peak that was saved by its sample gets its own time back, so that a file with no edit changes no figure.
    is_unmoved = np.abs(at_s[theirs] - own.at_s[ours]) <= 0.5 / (run.fs or 1.0) + 1e-6
    at_s[theirs[is_unmoved]] = own.at_s[ours[is_unmoved]]
    letters = list(classes_of(symbols, _CLASSES))
    for i, j in zip(theirs.tolist(), ours.tolist(), strict=True):
        if (letters[i], own.labels[j]) == ("Q", UNLABELLED):  # as an annotation file has it
            letters[i] = UNLABELLED
    labels = "".join(letters)
    run.beats = Beats.corrected(at_s.round(3), labels, _may_hide_a_beat(run, at_s), own.artefact)
    added_s, removed_s = np.delete(at_s, theirs), np.delete(own.at_s, ours)
    _count_rate_again(run, Spans((t, t + WINDOW_S + 1) for t in (*added_s, *removed_s)))
    relabelled = sum(labels[i] != own.labels[j] for i, j in zip(theirs.tolist(), ours.tolist(), strict=True))
    return {"relabelled": relabelled, "added": len(added_s), "removed": len(removed_s)}


def _may_hide_a_beat(run: RunHistory, at_s: Floats) -> Bools:
    """For each beat's interval: if it holds one that the monitor doubted, or is a new pause in a bad signal."""
    own, before_s = run.beats, np.concatenate([[-np.inf], at_s[:-1]])
    ends = np.flatnonzero(np.isnan(own.rr_s[1:])) + 1
    holders = np.searchsorted(at_s, own.at_s[ends] - MATCH_S).clip(max=len(at_s) - 1)
    is_held = (before_s[holders] <= own.at_s[ends - 1] + MATCH_S) & (own.at_s[ends] <= at_s[holders] + MATCH_S)
    is_new = ~(np.isin(at_s, own.at_s) & (np.isin(at_s - before_s, np.diff(own.at_s))))
    unseen = run.not_good | run.blind | run.hidden | run.ventricular
    hides: Bools = is_new & (at_s - before_s >= SHORTEST_S) & unseen.touch(before_s, at_s)
    hides[holders[is_held]] = True
    return hides


def _count_rate_again(run: RunHistory, changed: Spans) -> None:
    """As the monitor would have, for the seconds whose beats are no longer the same."""
    beats, seconds = run.beats, run.seconds
    for from_t, to_t in changed:
        rate, index, inside = (
            HeartRate(),
            int(np.searchsorted(beats.at_s, from_t - _WARM_S)),
            seconds.between(from_t, to_t),
        )
        rates = []
        for t in seconds.t[inside]:
            while index < beats.count and beats.at_s[index] <= t:
                if np.isnan(beats.rr_s[index]):
                    rate.interrupt()
                rate.add(float(beats.at_s[index]))
                index += 1
            rates.append(np.nan if (bpm := rate.bpm(t)) is None else round(bpm))
        seconds.bpm[inside] = array("f", rates)
