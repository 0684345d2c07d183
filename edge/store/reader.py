"""Reads a data folder without changing it, even while a monitor is writing there."""

import contextlib
import json
import logging
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path

from edge.errors import InputError
from edge.store import records
from edge.store.database import stored_version
from edge.store.folder import LOG_FILE, STRIPS
from edge.store.messages import Message

__all__ = ["SavedRecord", "read_log", "saved_records"]

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class SavedRecord:
    """A strip, or a part of a recording, which has no alarm. `start_t` and `alarm_t` are in the run's signal time."""

    path: Path  # without a suffix
    device: str
    run: str
    time: str  # UTC of the first sample
    start_t: float
    alarm: str | None = None
    alarm_id: str | None = None
    alarm_t: float | None = None
    time_uncertain: bool = False
    patient: str | None = None
    leads: tuple[str, ...] = ("ECG",)


def is_data_folder(folder: Path) -> bool:
    return (folder / LOG_FILE).is_file()


def read_log(folder: Path) -> Iterator[Message]:
    """Every logged event, oldest first. A damaged log is read as far as it goes, with a warning."""
    path = folder / LOG_FILE
    count = 0
    try:
        if not is_data_folder(folder):
            raise InputError(f"{folder} holds no {LOG_FILE}: give the folder that 'vigil run --data' wrote")
        with contextlib.ExitStack() as stack:
            connection = _connect(path, stack)
            if stored_version(connection, path):
                for (payload,) in connection.execute("SELECT payload FROM events ORDER BY seq"):
                    yield json.loads(payload)
                    count += 1
    except (sqlite3.Error, OSError, json.JSONDecodeError, TypeError) as error:
        if not count:
            raise InputError(f"cannot read {path} ({error}): check its owner, or restore it from a copy") from None
        log.warning("%s is damaged (%s): only its first %d events were read", path, error, count)


def _connect(path: Path, stack: contextlib.ExitStack) -> sqlite3.Connection:
    # With no write-ahead log no monitor has it open, and an ordinary reader would make one and leave it there.
    mode = "mode=ro" if Path(f"{path.resolve()}-wal").exists() else "immutable=1"
    try:
        connection = stack.enter_context(
            contextlib.closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True))
        )
        connection.execute("PRAGMA user_version")
    except sqlite3.OperationalError:
        # Even to read a write-ahead log, SQLite must write beside it, which a full or read-only disk forbids.
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vigil-"))) / LOG_FILE
        shutil.copyfile(path, copy)
        with contextlib.suppress(FileNotFoundError):
            shutil.copyfile(f"{path}-wal", f"{copy}-wal")
        connection = stack.enter_context(contextlib.closing(sqlite3.connect(copy)))
    return connection


def saved_records(folder: Path, kind: str = STRIPS) -> list[SavedRecord]:
    """The `strips` or the `recordings`, oldest first. One that cannot be read is left out, with a warning."""
    found = []
    for header in sorted((folder / kind).glob("*.hea")):
        if records.OUR_FILE.fullmatch(header.name):
            try:
                found.append(_described(header))
            except (OSError, ValueError, TypeError, KeyError) as error:
                log.warning("left out %s: %s", header, error if isinstance(error, InputError) else "it is damaged")
    return found


def _described(header: Path) -> SavedRecord:
    facts = json.loads(header.read_text("ascii").partition(records.COMMENT_MARK)[2].partition("\n")[0])
    if facts["version"] > records.FORMAT_VERSION:
        raise InputError(f"it has format version {facts['version']}: upgrade Vigil")
    known = {field.name: facts[field.name] for field in fields(SavedRecord) if field.name in facts}
    if "leads" in known:
        known["leads"] = tuple(str(lead["name"]) for lead in known["leads"])
    return SavedRecord(header.with_suffix(""), **known)
