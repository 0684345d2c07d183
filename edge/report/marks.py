"""A run as WFDB's tools expect a detector's output: beats, rhythms, VF in brackets, and the time without a signal."""

from collections.abc import Iterator

from edge.annotations.marks import COMMENT, RHYTHM, SIGNAL_QUALITY, VF_OFF, VF_ON, Mark, Marks
from edge.report.beats import LABEL_S, UNLABELLED
from edge.report.history import RunHistory
from edge.report.measures.findings import Findings
from edge.spans import Spans

_UNREADABLE, _CLEAN = -1, 0


def marks_of(run: RunHistory, findings: Findings) -> Marks:
    """Alarms and advice are comments, as in the monitor's own records."""
    notes = [(t, f"advice {verdict}") for t, verdict in run.advice]
    notes += [(episode.start_t, f"{episode.name} raised") for episode in run.episodes]
    notes += [(episode.end_t, f"{episode.name} cleared") for episode in run.episodes if episode.has_end]
    marks = [*_rhythms(run, findings), *((t, COMMENT, 0, words) for t, words in notes)]
    for start_t, end_t in run.blind:
        marks += (start_t, SIGNAL_QUALITY, _UNREADABLE, ""), (end_t, SIGNAL_QUALITY, _CLEAN, "")
    symbols = run.beats.labels.replace(UNLABELLED, "Q")
    return Marks.of([*marks, *((t, symbol, 0, "") for t, symbol in zip(run.beats.at_s.tolist(), symbols, strict=True))])


def _rhythms(run: RunHistory, findings: Findings) -> Iterator[Mark]:
    """One at a time, the gravest. `(N` is none of them."""
    # The alarm comes some beats into a run, and the rhythm begins with the first.
    vt = run.alarmed("vt")
    vt |= Spans(
        (first - 0.1, last + 0.1) for first, last, _ in run.beats.ventricular_runs if vt.touch(first, last + LABEL_S)
    )
    # A pause begins at a beat, which is not part of it.
    still = Spans((start + 0.1, end - 0.1) for start, end in findings.present(run, "asystole") if end - start > 0.2)
    named = {"(VF": run.alarmed("vf"), "(ASYS": still, "(VT": vt, "(AFIB": run.alarmed("af")}
    left, spells = Spans([(0.0, run.last_t)]), []
    for note, spans in (named | {"(N": left}).items():
        spells += [(start_t, end_t, note) for start_t, end_t in spans & left]
        left -= Spans(span for span in spans if span[0] < span[1])
    for start_t, end_t, note in sorted(spells):
        yield start_t, RHYTHM, 0, note
        if note == "(VF":
            yield start_t, VF_ON, 0, ""
            yield end_t, VF_OFF, 0, ""
