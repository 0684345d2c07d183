"""What a reader must know before any figure: time that the log lacks, clock steps, a doubtful gain, corrections."""

from collections.abc import Iterator
from pathlib import PurePath

from edge.report.corrections import Corrections
from edge.report.history import History, RunHistory
from edge.report.page.words import length, moment
from edge.report.subject import Subject

MOST_LISTED = 4


def caveats(subject: Subject) -> list[str]:
    history = subject.findings.history
    cures = dict.fromkeys(gain.cure for run in history.runs for gain in run.gains.values() if gain.cure)
    unsaid = [cure for cure in cures if not any(cure in warning for warning in subject.warnings)]
    missing = [] if history.is_whole else [_missing_time(history)]
    corrected = [corrections_sentence(found)] if (found := subject.findings.corrections) else []
    return [*missing, *corrected, *_clock_steps(history), *unsaid, *subject.warnings]


def corrections_sentence(corrections: Corrections) -> str:
    name, relabelled, added, removed = corrections
    return (
        f"The beats follow the corrected labels in {PurePath(name).name}: {relabelled:,} relabelled, {added:,} added "
        f"and {removed:,} removed. Alarms and advice are still the monitor's."
    )


def _clock_steps(history: History) -> Iterator[str]:
    if steps := [(run, t, step_s) for run in history.runs for t, step_s in run.clock.steps]:
        run, t, step_s = max(steps, key=lambda step: abs(step[2]))
        more = f", the largest of {len(steps)} steps" if steps[1:] else ""
        yield (
            f"The device's clock was stepped {'forward' if step_s > 0 else 'back'} by {length(abs(step_s))} before "
            f"{moment(history, run, t)}{more}. Earlier times are corrected here, but not in the log or strips."
        )


def _missing_time(history: History) -> str:
    gaps = [gap for run in history.runs for gap in _gaps(history, run)]
    more = [f"There are {len(gaps) - MOST_LISTED} more such gaps: see Runs."] if gaps[MOST_LISTED:] else []
    damage = ["Some of it is damaged."] if history.is_damaged else []
    claim = "This report says nothing of that time: an alarm or shock advice that began in it may be missing."
    return " ".join(["The log is incomplete.", *damage, *gaps[:MOST_LISTED], *more, claim])


def _gaps(history: History, run: RunHistory) -> Iterator[str]:
    def at(t: float) -> str:
        return moment(history, run, t) + (" UTC" if history.keeps_pace else "")

    for start_t, end_t in run.holes:
        cause = "the oldest events go at the disk cap" if run.source is None and not start_t else "as on a full disk"
        yield f"{length(end_t - start_t)} are missing, from {at(start_t)} to {at(end_t)} ({cause})."
    if not run.has_end:
        cause = "the monitor is still running, lost power or could not write"
        yield f"It is cut short at {at(run.last_t)} ({cause})."
