"""The event log's SQLite file. Its methods raise `sqlite3.Error`; `Journal` lives with that."""

import contextlib
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from edge.errors import InputError

FORMAT_VERSION = 1
_LOCK_WAIT_S = 0.05  # an alarm waits no longer than this for another program's transaction
_SCHEMA = f"""
BEGIN;
CREATE TABLE events (
    seq INTEGER PRIMARY KEY, device TEXT NOT NULL, type TEXT NOT NULL, payload TEXT NOT NULL, unsent INTEGER NOT NULL
);
CREATE INDEX outbox ON events (device, seq) WHERE unsent;
CREATE TABLE state (name TEXT PRIMARY KEY, value TEXT NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class Row(NamedTuple):
    seq: int
    device: str
    type: str
    payload: str
    unsent: bool


def stored_version(connection: sqlite3.Connection, path: Path) -> int:
    """0 for a new file. A newer format than ours is refused."""
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this Vigil knows {FORMAT_VERSION}: "
            "upgrade Vigil, or use another data folder"
        )
    return version


class Database:
    def __init__(self, path: Path) -> None:
        with contextlib.suppress(
            OSError
        ):  # private even in a folder that is not; SQLite gives its other files this mode
            path.touch(0o640, exist_ok=False)
        self._connection = sqlite3.connect(path, timeout=_LOCK_WAIT_S, check_same_thread=False)
        self._write_ahead_log = Path(f"{os.path.realpath(path)}-wal")
        self._connection.text_factory = lambda data: data.decode(errors="replace")
        try:
            is_new = stored_version(self._connection, path) == 0
            # A commit then survives the process at the cost of one write; `sync` makes it survive a power cut.
            self._connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
            if is_new:
                self._connection.executescript(_SCHEMA)
            with contextlib.suppress(sqlite3.OperationalError):  # as on a full disk: it is only for speed
                self._connection.execute("CREATE INDEX IF NOT EXISTS by_type ON events (type, device)")
        except BaseException:
            self.close()
            raise

    def state(self) -> dict[str, str]:
        return dict(self._connection.execute("SELECT name, value FROM state"))

    def last_seq(self) -> int:
        return self._connection.execute("SELECT max(seq) FROM events").fetchone()[0] or 0

    def write(self, rows: Iterable[Row], delivered: Iterable[int], state: Mapping[str, str]) -> None:
        with self._connection as transaction:
            transaction.executemany("INSERT OR REPLACE INTO events VALUES (?, ?, ?, ?, ?)", rows)
            transaction.executemany("UPDATE events SET unsent = 0 WHERE seq = ?", ((seq,) for seq in delivered))
            transaction.executemany("INSERT OR REPLACE INTO state VALUES (?, ?)", state.items())

    def outbox(self, device: str) -> Iterator[Row]:
        query = "SELECT * FROM events WHERE unsent AND device = ? ORDER BY seq"
        with contextlib.closing(self._connection.execute(query, (device,))) as cursor:
            yield from map(Row._make, cursor)

    def events(self, device: str, kind: str, since: int, limit: int, reach: int) -> list[Row]:
        """The first after `since`, among the newest `reach` of this type."""
        which = "FROM events WHERE type = :kind AND device = :device AND seq >"
        floor = f"coalesce((SELECT seq {which} :since ORDER BY seq DESC LIMIT 1 OFFSET :reach), :since)"
        values = {"device": device, "kind": kind, "since": since, "limit": limit, "reach": reach}
        return list(
            map(Row._make, self._connection.execute(f"SELECT * {which} {floor} ORDER BY seq LIMIT :limit", values))
        )

    def trim(self, max_bytes: int) -> None:
        """If the log is too large, forget its oldest events, but none that is still to be sent."""
        used = "SELECT (page_count - freelist_count) * page_size"
        used += " FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
        if self._connection.execute(used).fetchone()[0] > max_bytes:
            oldest = "SELECT seq FROM events WHERE NOT unsent ORDER BY seq LIMIT 100"
            with self._connection as transaction:
                transaction.execute(f"DELETE FROM events WHERE seq IN ({oldest})")

    def sync(self) -> None:
        """Make every commit so far survive a power cut. It may also raise `OSError`."""
        # A checkpoint syncs nothing that a reader keeps it from copying. SQLite holds no lock on this file, so
        # closing it here drops none.
        with contextlib.suppress(FileNotFoundError), self._write_ahead_log.open("r+b") as file:
            os.fsync(file.fileno())
        self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def close(self) -> None:
        with contextlib.suppress(sqlite3.Error):
            self._connection.close()
