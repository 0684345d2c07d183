"""Episodes and beats as CSV that a spreadsheet opens without running or reshaping anything, and as WFDB annotations."""

import csv
import io
import logging
import math
import re
from collections.abc import Iterable, Iterator, Sequence

from edge.annotations.wfdb_file import annotation_bytes
from edge.errors import InputError
from edge.report.beats import UNLABELLED
from edge.report.history import Episode, RunHistory
from edge.report.marks import marks_of
from edge.report.measures.findings import Findings
from edge.sinks.wording import printable

log = logging.getLogger(__name__)

Cell = str | float | None

COLUMNS = (
    *("episode", "alarm", "priority", "start_s", "end_s", "duration_s", "ending", "shock_advised", "acknowledged"),
    *("min_bpm", "max_bpm", "time_utc", "source", "device", "id", "present_s", "pause_s", "time_uncertain"),
    "hidden_s",
)
BEAT_COLUMNS = ("time_s", "sample", "rr_ms", "aami", "is_nn", "run", "time_utc")
# What a spreadsheet would take for a formula, or for a number or a date, such as the record 118e06.
_NOT_SAFE_AS_TEXT = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\s.]*\d[\d\s.,:/eE+%-]*$")


def episodes_csv(findings: Findings) -> bytes:
    """It starts with a byte order mark, without which Excel does not read UTF-8."""
    rows = (_episode_cells(episode, findings) for episode in findings.history.episodes)
    safe = ([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return _csv(COLUMNS, safe, quote_text=True).encode("utf-8-sig")


def beats_csv(findings: Findings) -> bytes:
    """Plain ASCII: nothing in it is a user's text."""
    return _csv(BEAT_COLUMNS, (row for run in _timed_runs(findings) for row in _beat_rows(run, findings))).encode()


def wfdb_annotations(findings: Findings) -> bytes:
    [run] = _timed_runs(findings)
    assert run.fs
    return annotation_bytes(marks_of(run, findings), run.fs)


def _timed_runs(findings: Findings) -> list[RunHistory]:
    if not findings.timed_runs:
        raise InputError("this log was written without the times of beats: export them from a recording")
    if left_out := [str(run.number) for run in findings.history.runs if run not in findings.timed_runs]:
        log.warning("the log lacks the times of beats in these runs, so they are left out: %s", ", ".join(left_out))
    return findings.timed_runs


def _csv(columns: Sequence[str], rows: Iterable[Sequence[Cell]], quote_text: bool = False) -> str:
    out = io.StringIO()
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC if quote_text else csv.QUOTE_MINIMAL)
    writer.writerow(columns)
    writer.writerows(rows)
    return out.getvalue()


def _episode_cells(episode: Episode, findings: Findings) -> list[Cell]:
    time, pause = episode.run.clock.time_at(episode.start_t), findings.asystoles.get(episode)
    return [
        episode.number,
        episode.name,
        episode.priority,
        *(round(seconds, 1) for seconds in (episode.start_t, episode.end_t, episode.duration_s)),
        episode.ending,
        "yes" if episode.shock_advised else "no",
        "yes" if episode.acknowledged else "no",
        *(episode.rate_range_bpm or (None, None)),
        f"{time:%Y-%m-%dT%H:%M:%SZ}" if time and episode.run.device else None,
        episode.run.source,
        episode.run.device,
        episode.id if episode.run.device else None,
        round(findings.total_s([episode]), 1),
        round(pause.duration_s, 1) if pause else None,
        "yes" if episode.run.clock.is_uncertain else "no",
        round(episode.hidden_s, 1),
    ]


def _beat_rows(run: RunHistory, findings: Findings) -> Iterator[list[Cell]]:
    beats = run.beats
    for at_s, rr_s, aami, is_nn in zip(beats.at_s.tolist(), beats.rr_s, beats.labels, findings.is_nn[run], strict=True):
        time = run.clock.time_at(at_s) if run.device and run.clock.keeps_pace else None
        yield [
            at_s,
            round(at_s * run.fs) if run.fs else None,
            round(1000 * rr_s) if math.isfinite(rr_s) else None,
            aami.strip(UNLABELLED),
            int(is_nn),
            run.number,
            time.isoformat(timespec="milliseconds").replace("+00:00", "Z") if time else None,
        ]


def as_text(cell: str) -> str:
    # Where the list separator is a semicolon, one inside a name starts a new cell.
    cell = re.sub(r";(?=[\s\"]*[=+\-@])", ";'", printable(cell))
    return f"'{cell}" if _NOT_SAFE_AS_TEXT.match(cell) else cell
