"""A data folder's history and strips: what the monitor said at the time, whichever models are installed now."""

import logging
from collections.abc import Container, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import chain
from pathlib import Path

from edge.annotations.labels import Labels
from edge.errors import InputError
from edge.models.loader import shipped_models
from edge.report.history import History, RunHistory
from edge.report.measures.findings import Findings
from edge.report.older_logs import upgraded
from edge.report.patients import chosen, patients_in
from edge.report.rescue.excerpt import Excerpt
from edge.report.rescue.review import review_rescue
from edge.report.strips import Strip, fill, signal_blocks
from edge.report.subject import Subject, beat_classes, collected_warnings, muted_warnings
from edge.sinks.recording.clips import PART_S, STRIP_HALF_S
from edge.sources.base import SourceOptions
from edge.sources.opening import open_source
from edge.store.folder import LOG_FILE, RECORDINGS, STRIPS
from edge.store.messages import Message
from edge.store.patients import UNLABELLED
from edge.store.reader import SavedRecord, read_log, saved_records
from edge.store.tail import read_tail

log = logging.getLogger(__name__)


class DataFolder(Subject):
    """One patient's part of it: the latest, unless a label is given."""

    def __init__(self, folder: Path, label: str | None = None, labels: Labels | None = None) -> None:
        self.warnings = []
        with collected_warnings(self.warnings):
            # The records first: a monitor that is running logs an alarm before it saves its strip.
            strips, recordings = saved_records(folder, STRIPS), saved_records(folder, RECORDINGS)
            self._records = [(s, 2 * STRIP_HALF_S + 1) for s in strips] + [(part, PART_S) for part in recordings]
            with muted_warnings("edge.store"):
                patients = patients_in(read_log(folder), strips)
            if not patients:
                raise InputError(f"the log in {folder} is empty: monitor something with 'vigil run --data' first")
            patient = chosen(patients, label)
            own_runs = patient.runs if patients[1:] else None
            history = _read_history(folder, [strip for strip in strips if strip.run in patient.runs], own_runs)
            history.close(partial(review_rescue, fill=self._fill_excerpts))
        if not history.runs:
            raise InputError(f"no event in the log in {folder} can be read: restore it from a copy")
        self.other_patients = [other for other in patients[::-1] if other is not patient]
        devices = ", ".join(dict.fromkeys(run.device for run in history.runs if run.device))
        self.name = (
            devices if patient.label == UNLABELLED and not patients[1:] else f"{devices}, patient {patient.label}"
        )
        shipped = shipped_models()
        lineups = {tuple(name for name in run.models if name in shipped) for run in history.runs if run.beats.count}
        self.findings = Findings(history, set.intersection(*map(beat_classes, lineups or [()])), labels)

    def has_signal(self, run: RunHistory, t: float) -> bool:
        return any(record.run == run.id and 0 <= t - record.start_t < longest_s for record, longest_s in self._records)

    def fill(self, strips: Sequence[Strip]) -> None:
        for record, longest_s in self._records:
            end_t = record.start_t + longest_s
            if covered := [s for s in strips if s.run.id == record.run and s.overlaps(record.start_t, end_t)]:
                with collected_warnings(self.warnings):
                    _fill_from(record, covered)
        for strip in strips:
            if strip.run.beats.is_corrected:
                strip.beats = strip.run.beats.between(strip.from_t, strip.to_t)

    def _fill_excerpts(self, run: RunHistory, excerpts: Sequence[Excerpt]) -> None:
        for record, longest_s in self._records:
            end_t = record.start_t + longest_s
            if record.run == run.id and any(each.from_t < end_t and record.start_t < each.to_t for each in excerpts):
                _read_into(excerpts, record)


def _read_history(folder: Path, strips: Sequence[SavedRecord], own_runs: Container[str] | None) -> History:
    history, malformed, damage, runs = History(), 0, list[str](), set()
    tail = read_tail(folder)  # before the log, which may have taken it in by then
    with collected_warnings(damage):
        for message in chain(read_log(folder), [tail] if tail else []):
            try:
                # A later run may end or acknowledge an alarm, and may be another patient's.
                if own_runs is None or message["run"] in own_runs or history.has_alarm(message.get("id")):
                    if message is not tail or history.follows_on(message):
                        history.add(upgraded(message))
                    runs.add(message["run"])
            except (LookupError, TypeError, ValueError, OverflowError):
                malformed += 1
        if malformed:
            log.warning("%d events in the log are damaged, and were left out", malformed)
        for old in sorted(folder.glob(f"damaged-*-{LOG_FILE}")):
            log.warning("an earlier log was damaged and set aside as %s: what it held is not in this report", old.name)
    history.is_damaged = bool(damage)
    for strip in strips:  # they outlast a log that is trimmed, and may be saved when it cannot be written
        try:
            history.add(_alarm_of(strip, with_time=strip.run not in runs))
        except (TypeError, ValueError, OverflowError):
            log.warning("the header of %s is damaged: it does not say which alarm it is of", strip.path)
    return history


def _alarm_of(strip: SavedRecord, with_time: bool) -> Message:
    if strip.alarm_t is None:
        raise ValueError("it has no alarm")
    time = datetime.fromisoformat(strip.time) + timedelta(seconds=strip.alarm_t - strip.start_t)
    alarm = {"type": "alarm", "t": strip.alarm_t, "id": strip.alarm_id, "name": strip.alarm, "state": "raised"}
    stamp = {"run": strip.run, "device": strip.device}
    return (
        alarm
        | {"priority": "high"}
        | stamp
        | ({"time": time.isoformat(), "time_uncertain": strip.time_uncertain} if with_time else {})
    )


def _read_into(stretches: Sequence[Strip | Excerpt], record: SavedRecord) -> float | None:
    """Gives the record's rate, unless it cannot be read."""
    try:
        source = open_source(f"{record.path}.hea", SourceOptions())
        fill(stretches, signal_blocks(source, record.start_t), source.fs)
    except InputError as error:
        log.warning("left out a strip: %s", error)
        return None
    return source.fs


def _fill_from(record: SavedRecord, strips: list[Strip]) -> None:
    if not (fs := _read_into(strips, record)):
        return
    for sample, symbol in _beats(record.path):
        at = round(record.start_t + sample / fs, 3)
        for strip in strips:
            if strip.from_t <= at < strip.to_t:
                strip.beats[at] = symbol


def _beats(record: Path) -> list[tuple[int, str]]:
    import wfdb

    try:
        marks = wfdb.rdann(str(record), "atr")
    except Exception:  # wfdb raises many things at a damaged file
        log.warning("%s.atr is missing or damaged: its beats are not marked", record)
        return []
    return [
        (int(at), symbol) for at, symbol in zip(marks.sample, marks.symbol, strict=True) if symbol in tuple("NSVFQ")
    ]
