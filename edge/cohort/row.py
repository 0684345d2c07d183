"""A recording's row of the table, and the stamp that says what it was made from."""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from dataclasses import fields
from functools import cache
from importlib import metadata
from pathlib import Path

from edge.analysis.display import SUMMARY
from edge.analysis.event_tables import EventTables
from edge.analysis.hrv import hrv
from edge.analysis.result import Analysis
from edge.annotations.intervals import looks_like_intervals
from edge.cohort.job import Job, stem_of
from edge.errors import InputError
from edge.events import WAVE_MEASURES
from edge.report.measures.variability import Variability
from edge.sources.wfdb.header import read_header

FORMAT = "v1"
FIGURES = tuple(dict.fromkeys((*SUMMARY, *(field.name for field in fields(Variability)), *WAVE_MEASURES)))
COLUMNS = ("source", "error", "kind", "leads", *FIGURES, "labels", "warnings", "stamp")

Row = dict[str, str | float]


def measure(job: Job, as_intervals: bool = False) -> Row:
    """The cells that come of reading it. A figure that is not known is NaN, or absent."""
    if as_intervals or looks_like_intervals(job.source, job.options):
        if job.labels:
            raise InputError(f"{job.source} is a list of RR intervals, which labels cannot correct: edit the list")
        return {"kind": "rr", **hrv(job.source).to_dict()}
    tables = EventTables()
    analysis = Analysis(job.replay([tables]), tables)
    medians = {name: analysis.vitals[name].dropna().median() for name in WAVE_MEASURES}
    return {
        "kind": "ecg",
        "leads": ", ".join(analysis.leads),
        **analysis.summary.to_dict(),
        **analysis.hrv.to_dict(),
        **medians,
    }


def stamp_of(job: Job, as_intervals: bool) -> str:
    """It changes with the release, the options, and the size or date of any file that is read."""
    states = []
    for file in (*_files_of(job.source), *job.models, job.labels or ""):
        with contextlib.suppress(OSError, ValueError):
            found = os.stat(file)  # noqa: PTH116 - a Path would take no name for this folder
            states.append((found.st_size, found.st_mtime_ns))
    return f"{FORMAT}-{hashlib.sha256(ascii((_release(), job, as_intervals, states)).encode()).hexdigest()[:16]}"


def _files_of(source: str) -> Iterator[str]:
    yield source
    yield from _record_files(Path(f"{stem_of(source)}.hea"), with_segments=True)


def _record_files(header: Path, with_segments: bool) -> Iterator[str]:
    with contextlib.suppress(OSError, ValueError):
        if header.is_file():
            yield str(header)
            with header.open("rb") as stream:
                found = read_header(stream, header.name)
            yield from (str(header.parent / signal.file) for signal in found.signals)
            for segment in found.segments if with_segments else ():
                yield from _record_files(header.parent / f"{segment.record}.hea", with_segments=False)


@cache
def _release() -> str:
    return metadata.version("ecg-vigil")
