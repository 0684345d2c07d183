"""One `vigil score`."""

import contextlib
import logging
import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from tqdm.contrib.logging import logging_redirect_tqdm

from edge.annotations.fit import check_length
from edge.annotations.labels import read_labels
from edge.annotations.marks import Marks
from edge.cohort.job import Job, companion, job_for, stem_of
from edge.cohort.workers import Outcome, Workers
from edge.errors import InputError
from edge.monitor.model_choice import choose_models
from edge.report.marks import marks_of
from edge.report.replayed import recording_opener
from edge.running.settings import Settings
from edge.scoring.beats import LEARNING_S
from edge.scoring.record import score_record
from edge.scoring.share import Share, pooled
from edge.sinks.wording import printable
from edge.sources.base import length

log = logging.getLogger(__name__)

FORMAT_VERSION = 1


class Score(NamedTuple):
    from_s: float
    duration_s: float
    shares: dict[str, Share]


def score_records(
    settings: Settings, workers: Workers, reference: str, labels: str | None, from_s: float | None
) -> list[Outcome[Score]]:
    records, is_alone = settings.source, len(settings.source) == 1
    companion(records[0], reference, "--reference", is_alone)  # a pattern that cannot do fails once, not for each
    files = [None if labels is None else companion(record, labels, "--labels", is_alone) for record in records]
    jobs = enumerate(job_for(record, settings, file) for record, file in zip(records, files, strict=True))
    work, found = partial(_score, reference=reference, is_alone=is_alone, from_s=from_s), {}
    with contextlib.closing(workers.map(work, jobs, len(records))) as outcomes, logging_redirect_tqdm():
        for number, outcome in outcomes:
            found[number] = outcome
            for words in filter(None, (*outcome.warnings, outcome.error)):
                log.warning("%s", printable(words if records[number] in words else f"{records[number]}: {words}"))
    if labels is None and (learned := _learned_from([records[n] for n in found if found[n].value], settings)):
        words = "the models learned from %d of these records, by their names, so new patients will score lower"
        log.warning(words, learned)
    return [found[number] for number in range(len(records))]


def _learned_from(records: Sequence[str], settings: Settings) -> int:
    """A card names a record by its folder and its own name."""
    known = {name for model in choose_models(settings.model).values() for name in model.card.train_records}
    paths = (Path(stem_of(record.removeprefix("physionet:"))).absolute() for record in records)
    return sum(f"{path.parent.name}/{path.name}" in known for path in paths)


def _score(job: Job, reference: str, is_alone: bool, from_s: float | None) -> Score:
    with contextlib.closing(recording_opener(job.source, job.options)()) as source:
        fs, duration_s = source.fs, source.duration_s or length(source) / source.fs
    if from_s is not None and from_s >= duration_s:
        raise InputError(f"{job.source} ends at {duration_s:,.1f} s, so --from {from_s:g} leaves nothing: give less")
    truth = _read_marks(_reference_file(job.source, reference, is_alone), fs, duration_s)
    if job.labels:
        test = _read_marks(job.labels, fs, duration_s)
    else:
        replay = job.replay()
        test = marks_of(replay.run, replay.findings).on_samples(fs)
    from_s = LEARNING_S * (duration_s > LEARNING_S) if from_s is None else from_s
    return Score(from_s, duration_s, score_record(truth, test, from_s, duration_s))


def _reference_file(record: str, pattern: str, is_alone: bool) -> str:
    if record.lower().startswith("physionet:") and pattern.isalnum():
        from edge.sources.physionet import fetch_beside

        return str(fetch_beside(record, pattern))
    if not os.path.lexists(file := companion(record, pattern, "--reference", is_alone)):
        raise InputError(f"{record} has no reference annotations {file}: name them with --reference")
    return file


def _read_marks(path: str, fs: float, duration_s: float) -> Marks:
    marks = read_labels(path).of_recording(fs)
    check_length(path, marks.beats()[0], duration_s)
    return marks


def pool(outcomes: list[Outcome[Score]]) -> dict[str, Share]:
    scores = [outcome.value.shares for outcome in outcomes if outcome.value]
    return {name: pooled(shares[name] for shares in scores) for name in (scores[0] if scores else ())}


def as_json(records: tuple[str, ...], outcomes: list[Outcome[Score]]) -> dict[str, Any]:
    each = [
        {"record": record, "error": error or None}
        | ({"from_s": score.from_s, "duration_s": round(score.duration_s, 3), **_keys(score.shares)} if score else {})
        for record, (score, error, _) in zip(records, outcomes, strict=True)
    ]
    return {"version": FORMAT_VERSION, **_keys(pool(outcomes)), "records": each}


def _keys(shares: Mapping[str, Share]) -> dict[str, float | None]:
    keys: dict[str, float | None] = {}
    for name, share in shares.items():
        unit = "_s" * name.endswith("_duration")
        keys |= {f"{name}_se": share.se_percent, f"{name}_ppv": share.ppv_percent}
        keys |= {f"{name}_{part}{unit}": value for part, value in share._asdict().items()}
    return {name: value and round(value, 3) for name, value in keys.items()}
