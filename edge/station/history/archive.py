"""The beds' alarms and trends in a SQLite file, so that a restart of the station forgets none, whatever is away."""

import asyncio
import contextlib
import json
import os
import sqlite3
import threading
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

from edge.errors import InputError
from edge.station.ward import WHOLE_BED, Changes, Ward

FORMAT_VERSION = 1
FILE_NAME = "history.db"
SAVE_PERIOD_S = 0.2
TREND_PERIOD_S = 30.0  # to spare a memory card; what a crash loses is in the devices' logs
RETRY_S = 5.0
_SCHEMA = f"""
PRAGMA secure_delete = ON;
CREATE TABLE IF NOT EXISTS records (
    device TEXT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (device, name)
);
PRAGMA user_version = {FORMAT_VERSION};
"""
_NO_DAMAGE = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY_ROLLBACK)
_saving = threading.Lock()  # the last save may meet one that is under way


def load(path: Path, ward: Ward) -> None:
    """Raises `InputError` for a newer format. A damaged file is set aside: a station must start all the same."""
    if not os.path.exists(path):  # noqa: PTH110 - this never raises
        return
    try:
        version, stored = _read(path)
        ward.restore(stored)
    except (sqlite3.Error, ValueError, RecursionError, LookupError, TypeError, AttributeError) as error:
        if getattr(error, "sqlite_errorcode", None) in _NO_DAMAGE:
            ward.give_notice(f"Earlier alarms may be missing: cannot read {path} ({error}).")
            return
        aside = path.with_name(f"damaged-{int(time.time())}-{path.name}")
        with contextlib.suppress(OSError):
            path.rename(aside)
        ward.give_notice(f"The history could not be read, and is now {aside}: the monitors are asked for theirs.")
        return
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, and we know {FORMAT_VERSION}: upgrade Vigil")


async def keep_saved(path: Path, ward: Ward) -> None:
    """Runs until cancelled. A slow disk holds up no alarm."""
    unsaved: Changes = {}
    trend_due_at = ward.clock() + TREND_PERIOD_S
    try:
        while True:
            await asyncio.sleep(SAVE_PERIOD_S)
            if with_trends := ward.clock() >= trend_due_at:
                trend_due_at = ward.clock() + TREND_PERIOD_S
            unsaved = _merged(unsaved, ward.take_unsaved(with_trends=with_trends))
            try:
                if unsaved:
                    await asyncio.to_thread(save, path, unsaved)
                    unsaved = {}
            except (sqlite3.Error, OSError) as error:
                cause = getattr(error, "strerror", None) or error
                ward.give_notice(f"A restart will forget the alarms: cannot write {path} ({cause}).")
                await asyncio.sleep(RETRY_S)
    finally:
        if unsaved := _merged(unsaved, ward.take_unsaved(with_trends=True)):
            with contextlib.suppress(sqlite3.Error, OSError):
                save(path, unsaved)


def save(path: Path, changes: Changes) -> None:
    # An alarm's id may hold text that SQLite cannot, such as half a surrogate pair.
    rows = [(device, json.dumps(name), value) for (device, name), value in changes.items()]
    path.parent.mkdir(mode=0o750, parents=True, exist_ok=True)
    with _saving:
        with contextlib.suppress(FileExistsError):
            path.touch(0o600, exist_ok=False)
        with contextlib.closing(sqlite3.connect(path)) as connection, connection:
            connection.executescript(f"BEGIN IMMEDIATE; {_SCHEMA}")
            dropped = ((device,) for device, name in changes if name == WHOLE_BED)
            connection.executemany("DELETE FROM records WHERE device = ?", dropped)
            gone = (row[:2] for row in rows if row[2] is None)
            connection.executemany("DELETE FROM records WHERE device = ? AND name = ?", gone)
            kept = ((device, name, json.dumps(value)) for device, name, value in rows if value is not None)
            connection.executemany("INSERT OR REPLACE INTO records VALUES (?, ?, ?)", kept)


def _merged(older: Changes, newer: Changes) -> Changes:
    return {key: value for key, value in older.items() if (key[0], WHOLE_BED) not in newer} | newer


def _read(path: Path) -> tuple[int, dict[str, dict[str, Any]]]:
    stored: dict[str, dict[str, Any]] = defaultdict(dict)
    with contextlib.closing(sqlite3.connect(path)) as connection:
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        for device, name, value in connection.execute("SELECT * FROM records") if version == FORMAT_VERSION else ():
            stored[device][json.loads(name)] = json.loads(value)
    return version, stored
