"""Reads a data folder without changing it, even while a monitor is writing there."""

import contextlib
import json
import logging
import os
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path

from edge.errors import InputError
from edge.store import records
from edge.store.database import stored_version
from edge.store.folder import LOG_FILE, STRIPS
from edge.store.messages import Message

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


def is_data_folder(folder: Path) -> bool:
    return (folder / LOG_FILE).is_file()


def read_log(folder: Path) -> Iterator[Message]:
    """Every logged event, oldest first. A damaged log is read as far as it goes, with a warning."""
    path = folder / LOG_FILE
    if not is_data_folder(folder):
        raise InputError(f"{folder} holds no {LOG_FILE}: give the folder that 'vigil run --data' wrote")
    # SQLite cannot open a closed write-ahead log in a folder that it may not write, unless told that nothing changes.
    is_sealed = not os.access(folder, os.W_OK) and not (folder / f"{LOG_FILE}-wal").exists()
    uri = f"{path.absolute().as_uri()}?{'immutable=1' if is_sealed else 'mode=ro'}"
    count = 0
    try:
        with contextlib.closing(sqlite3.connect(uri, uri=True)) as connection:
            if stored_version(connection, path):
                for (payload,) in connection.execute("SELECT payload FROM events ORDER BY seq"):
                    yield json.loads(payload)
                    count += 1
    except (sqlite3.Error, json.JSONDecodeError) as error:
        if not count:
            raise InputError(f"cannot read {path} ({error}): check its owner, or restore it from a copy") from None
        log.warning("%s is damaged (%s): only its first %d events were read", path, error, count)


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
    return SavedRecord(header.with_suffix(""), **known)
