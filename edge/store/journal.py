"""The event log and outbox of one device, which goes on in memory whenever its disk fails."""

import contextlib
import heapq
import itertools
import json
import logging
import sqlite3
import time
from collections.abc import Container, Iterator
from pathlib import Path

from edge.errors import InputError
from edge.problems import Problems
from edge.store.database import Database, Row
from edge.store.folder import LOG_FILE, make_folder
from edge.store.messages import Message, to_json, utc_text
from edge.store.patients import new_label

log = logging.getLogger(__name__)

RETRY_S = 5.0
SEQ_BLOCK = 1_000_000
MAX_UNSAVED_HISTORY = 1000  # rows that nobody waits for; those in the outbox are never dropped
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Journal:
    """For one thread at a time. Without a folder, it is an outbox in memory.

    `seq` starts from the clock, in microseconds, so that it stays unique when the log is lost. Numbers are also
    reserved in the log, so that it stays unique when the clock goes back, as on a Pi after a power cut.
    """

    def __init__(self, folder: Path | None, device: str, problems: Problems, max_bytes: int) -> None:
        self.path = folder / LOG_FILE if folder else None
        self._device = device
        self._problems = problems
        self._max_bytes = max_bytes
        self._database: Database | None = None
        self._retry_at = 0.0
        self._seq = time.time_ns() // 1000
        self._reserved = 0
        self._inherited: list[Message] = []
        self._found_state: dict[str, str] | None = None
        # What the database has yet to hear:
        self._unsaved: dict[int, Row] = {}
        self._delivered: set[int] = set()
        self._state: dict[str, str] = {}
        self._changed = True
        self.needs_sync = False
        self._write()  # this alone may refuse a newer format; later, that is a fault like any other

    @property
    def is_on_disk(self) -> bool:
        return self._database is not None and not self._changed

    def next_seq(self) -> int:
        self._seq += 1
        if self._seq > self._reserved - SEQ_BLOCK // 2:
            self._reserve()
        return self._seq

    def append(self, message: Message, *, send: bool) -> None:
        self._unsaved[message["seq"]] = Row(message["seq"], self._device, message["type"], to_json(message), send)
        self._changed = True

    def keep_showing(self, alarms: list[Message]) -> None:
        """Remember the alarms on screens, for the next process to inherit."""
        self._state[f"showing/{self._device}"] = to_json(alarms)
        self._changed = True

    def choose_patient(self, option: str | None) -> str | None:
        """Whom this process begins with: the last patient, unless `--patient` has changed since it was last given."""
        found = self._found_state or {}
        if option and option != found.get("patient_option"):
            self._state["patient_option"] = option
            self.keep_patient(option)
            return option
        if self._found_state is None and self.path and _holds_anything(self.path):
            return new_label()  # better one person in two parts than two people as one
        return found.get("patient")

    def keep_patient(self, label: str) -> None:
        self._state["patient"] = label
        self._changed = True

    def take_inherited(self) -> list[Message]:
        """What an earlier process left showing. It is handed out once, when the log could first be read."""
        inherited, self._inherited = self._inherited, []
        return inherited

    def mark_delivered(self, seq: int) -> None:
        if seq in self._unsaved:
            self._unsaved[seq] = self._unsaved[seq]._replace(unsent=False)
        else:
            self._delivered.add(seq)
        self._changed = True

    def waiting(self, limit: int | None = None, skip: Container[int] = ()) -> list[Row]:
        """The oldest rows of the outbox."""
        try:
            return self._waiting(self._database.outbox(self._device) if self._database else iter(()), limit, skip)
        except sqlite3.Error as error:
            self._fail(error)
            return self._waiting(iter(()), limit, skip)

    def events(self, kind: str, since: int, limit: int, reach: int) -> list[Message]:
        """The first of this type after `since`, saved or not. Of those saved, only the newest `reach` count."""
        rows = {seq: row for seq, row in self._unsaved.items() if row.type == kind and seq > since}
        try:
            stored = self._database.events(self._device, kind, since, limit, reach) if self._database else []
            rows |= {row.seq: row for row in stored}
            return [json.loads(rows[seq].payload) for seq in sorted(rows)[:limit]]
        except sqlite3.Error as error:
            self._fail(error)
        except (ValueError, TypeError):
            self._problems.report("history", f"{self.path} is damaged, so screens may lack earlier alarms")
        return []

    def save(self, *, last_try: bool = False) -> None:
        if self._changed and (last_try or time.monotonic() >= self._retry_at):
            try:
                self._write()
            except InputError as error:
                self._fail(error)
        if len(self._unsaved) > 2 * MAX_UNSAVED_HISTORY:
            history = [seq for seq, row in self._unsaved.items() if not row.unsent]
            for seq in history[:-MAX_UNSAVED_HISTORY]:
                del self._unsaved[seq]

    def sync(self) -> None:
        """Make what was saved survive a power cut. It can be slow, so do it after sending."""
        self.needs_sync = False
        if self._database:
            try:
                self._database.sync()
            except (sqlite3.Error, OSError) as error:
                self._fail(error)

    def close(self) -> None:
        if self.needs_sync:  # closing does that only if no reader has the log open
            self.sync()
        if self._database:
            self._database.close()

    def _waiting(self, stored: Iterator[Row], limit: int | None, skip: Container[int]) -> list[Row]:
        rows = heapq.merge(stored, sorted(row for row in self._unsaved.values() if row.unsent))
        return list(itertools.islice((r for r in rows if r.seq not in skip and r.seq not in self._delivered), limit))

    def _reserve(self) -> None:
        self._reserved = self._seq + SEQ_BLOCK
        self._state["reserved_seq"] = str(self._reserved)
        self._changed = True

    def _write(self) -> None:
        if self.path is None:
            return
        for _ in range(2):  # the second time into a new file, if the first was damaged
            try:
                database = self._database or self._open(self.path)
                database.write(self._unsaved.values(), self._delivered, self._state)
                self._unsaved, self._delivered = {}, set()
                self._changed, self.needs_sync = False, True
                database.trim(self._max_bytes)
            except (sqlite3.Error, OSError) as error:
                if not self._fail(error):
                    return
            else:
                self._problems.resolve("log", f"the event log {self.path} is being written again")
                return

    def _open(self, path: Path) -> Database:
        make_folder(path.parent)
        self._database = database = Database(path)
        try:
            self._found_state = state = database.state()
            self._seq = max(self._seq, database.last_seq(), int(state.get("reserved_seq", 0)))
            self._inherited = list(json.loads(state.get(f"showing/{self._device}", "[]")))
        except (ValueError, TypeError):
            log.warning("%s is damaged: the alarms that were open when the monitor last ran are not known", path)
        except sqlite3.Error as error:
            if not _is_damage(error):
                database.close()
                self._database = None
            raise
        self._reserve()
        return database

    def _fail(self, error: Exception) -> bool:
        """Report a failure. True if a damaged file was moved away, so that a new try may succeed."""
        self._changed = True
        if _is_damage(error) and self._set_aside(error):
            return True
        self._retry_at = time.monotonic() + RETRY_S
        cause = getattr(error, "strerror", None) or error
        self._problems.report(
            "log",
            f"cannot write the event log {self.path} ({cause}): check the disk's space and the folder's owner; "
            "monitoring goes on, with alarms kept in memory",
        )
        return False

    def _set_aside(self, error: Exception) -> bool:
        assert self.path
        if self._database:
            with contextlib.suppress(sqlite3.Error):
                for row in self._database.outbox(self._device):
                    if row.seq not in self._delivered:
                        self._unsaved[row.seq] = row
            self._database.close()
            self._database = None
        aside = f"damaged-{utc_text().replace(':', '')}-{LOG_FILE}"
        try:
            for suffix in ("-wal", "-shm", ""):
                with contextlib.suppress(FileNotFoundError):
                    self.path.with_name(LOG_FILE + suffix).rename(self.path.with_name(aside + suffix))
        except OSError:
            return False
        log.warning("the event log %s is damaged (%s): it is kept as %s, and a new one begins", self.path, error, aside)
        return True


def _holds_anything(path: Path) -> bool:
    try:
        return path.stat().st_size > 0
    except OSError:
        return False


def _is_damage(error: Exception) -> bool:
    # A table that is missing gives only the general code.
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in _DAMAGE or (code == sqlite3.SQLITE_ERROR and "no such" in str(error))
