"""One `vigil table`."""

import contextlib
import logging
import os
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tqdm.contrib.logging import logging_redirect_tqdm

from edge.cohort.job import Job, companion, job_for
from edge.cohort.row import measure, stamp_of
from edge.cohort.table_file import TableFile
from edge.cohort.workers import Workers
from edge.errors import InputError
from edge.report.files import check_outputs, is_stream
from edge.running.settings import Settings
from edge.sinks.wording import printable

log = logging.getLogger(__name__)

SAVE_EVERY_S = 10.0  # the most that a power cut loses


class Tally(NamedTuple):
    analysed: int
    skipped: int
    failed: int
    warned: int


def write_table(settings: Settings, path: Path, workers: Workers, labels: str | None, as_intervals: bool) -> Tally:
    """However it ends, the table holds all that was done."""
    sources = settings.source

    def job(number: int) -> Job:
        file = None if labels is None else companion(sources[number], labels, "--labels", len(sources) == 1)
        return job_for(sources[number], settings, file if file and os.path.lexists(file) else None)

    numbers = range(len(sources))
    if labels is not None and not any(job(number).labels for number in numbers):
        first = companion(sources[0], labels, "--labels", len(sources) == 1)
        raise InputError(f"no source has the labels that --labels names, such as {first}: check the name")
    check_outputs({"table": path}, (name for number in numbers for name in (sources[number], job(number).labels)))
    with contextlib.closing(TableFile(path)) as table:
        for number in numbers:
            table.expect(number, sources[number], stamp_of(job(number), as_intervals))
        table.load()
        count, done, failed, warned, saved_at = table.undone(), 0, 0, 0, time.monotonic()
        jobs = ((number, job(number)) for number in numbers if not table.is_done(number))
        outcomes = workers.map(partial(measure, as_intervals=as_intervals), jobs, count)
        try:
            with contextlib.closing(outcomes), logging_redirect_tqdm():
                for number, (row, error, warnings) in outcomes:
                    error += "; or if it holds RR intervals, give --rr" * error.endswith("with --fs")
                    # A cell is guarded against "; -", as in "; --channel picks another", with a stray apostrophe.
                    warnings = tuple(words.replace("; --", ", and --") for words in warnings)
                    said = {"source": sources[number], "error": error, "warnings": " | ".join(warnings)}
                    table.put(number, {**(row or {}), **said, "labels": job(number).labels or ""})
                    done, failed, warned = done + 1, failed + bool(error), warned + bool(warnings)
                    if error:
                        log.error("%s", printable(error if sources[number] in error else f"{sources[number]}: {error}"))
                    if time.monotonic() - saved_at > SAVE_EVERY_S and not is_stream(path):
                        table.save()
                        saved_at = time.monotonic()
        finally:
            if done or not count:
                table.save()
    return Tally(done - failed, len(sources) - count, failed, warned)
