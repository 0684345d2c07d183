"""The table's file, which is also the memory of what is done. The rows wait on disk, however many they are."""

import csv
import io
import itertools
import math
import re
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path

from edge.atomic import atomic_write
from edge.cohort.row import COLUMNS, FIGURES, FORMAT, Row
from edge.errors import InputError
from edge.report.exports import as_text
from edge.report.files import cannot_write, is_stream
from edge.report.written import digest_of, last_written, note_written

UNDONE = "not analysed yet: run the command again"
_SIGNIFICANT = 7


class TableFile:
    """Give it each source with `expect`, then `load`. A row that is done keeps its text, with any edit."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows = sqlite3.connect("")  # a private file, deleted on closing
        self._rows.execute("CREATE TABLE rows (number INTEGER PRIMARY KEY, stamp, line, is_done)")
        self._rows.execute("CREATE INDEX by_stamp ON rows (stamp)")
        self._digest: str | None = None
        self._holds_edits = False

    def close(self) -> None:
        self._rows.close()

    def expect(self, number: int, source: str, stamp: str) -> None:
        line = _line({"source": source, "error": UNDONE})
        self._rows.execute("INSERT INTO rows VALUES (?, ?, ?, 0)", (number, stamp, line))

    def load(self) -> None:
        """Takes the rows that are still right. An edited table is refused if anything else in it would be lost."""
        try:
            self._digest = None if is_stream(self._path) else digest_of(self._path)
            is_whole = self._digest is None or self._take_rows()
        except OSError as error:
            raise cannot_write(self._path, error) from None
        self._holds_edits = self._digest not in (None, last_written(self._path))
        if not is_whole and self._holds_edits:
            raise InputError(
                f"{self._path} was edited, or Vigil did not write it here, and a new table would lose some of it: "
                "choose another name, or delete it"
            )

    def _take_rows(self) -> bool:
        is_whole = True
        with self._path.open(encoding="utf-8-sig", newline="") as file:
            rows = filter(any, _records(file))
            if tuple(next(rows, ())) != COLUMNS:
                return False
            for cells in rows:
                row = dict(zip(COLUMNS, cells, strict=False))
                if (version := re.match(r"v(\d+)-", row.get("stamp", ""))) and int(version[1]) > int(FORMAT[1:]):
                    raise InputError(f"{self._path} is from a newer Vigil: upgrade, or choose another name")
                if len(cells) != len(COLUMNS):
                    is_whole = False
                elif row["stamp"] or any(row[name] for name in FIGURES):
                    update = "UPDATE rows SET line = ?, is_done = 1 WHERE stamp = ?"
                    is_whole &= self._rows.execute(update, (_joined(cells), row["stamp"])).rowcount > 0
        return is_whole

    def undone(self) -> int:
        return int(self._rows.execute("SELECT count(*) FROM rows WHERE NOT is_done").fetchone()[0])

    def is_done(self, number: int) -> bool:
        return bool(self._rows.execute("SELECT is_done FROM rows WHERE number = ?", (number,)).fetchone()[0])

    def put(self, number: int, row: Row) -> None:
        """A row with an error gets no stamp, so the next run tries it again."""
        [stamp] = self._rows.execute("SELECT stamp FROM rows WHERE number = ?", (number,)).fetchone()
        line = _line(row if row.get("error") else row | {"stamp": stamp})
        self._rows.execute("UPDATE rows SET line = ?, is_done = 1 WHERE number = ?", (line, number))

    def save(self) -> None:
        """With a byte order mark, without which Excel does not read UTF-8."""
        path = self._path
        try:
            if not is_stream(path) and digest_of(path) not in (self._digest, None):
                raise InputError(f"{path} was changed while this ran, and is left as it is: run the command again")
            with path.open("wb") if is_stream(path) else atomic_write(path, private=True) as file:
                lines = (line for (line,) in self._rows.execute("SELECT line FROM rows ORDER BY number"))
                file.writelines(line.encode() for line in itertools.chain(["\ufeff" + _joined(COLUMNS)], lines))
            if not is_stream(path) and (digest := digest_of(path)):
                self._digest = digest
                if not self._holds_edits:  # or a later run would feel free to drop them
                    note_written(path, digest)
        except OSError as error:
            raise cannot_write(path, error) from None


def _records(file: Iterable[str]) -> Iterator[list[str]]:
    try:
        yield from csv.reader(file)
    except (csv.Error, UnicodeDecodeError):
        yield ["unreadable"]


def _line(row: Row) -> str:
    return _joined(_cell(row.get(name, "")) for name in COLUMNS)


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return as_text(value)
    return "" if math.isnan(value) else str(int(value)) if value == int(value) else f"{value:.{_SIGNIFICANT}g}"


def _joined(cells: Iterable[str]) -> str:
    out = io.StringIO()
    csv.writer(out).writerow(cells)
    return out.getvalue()
