"""The table of labels beside a set's records."""

import csv
from collections.abc import Collection, Mapping
from pathlib import Path

from edge.errors import InputError
from edge.small_files import read_small_text

# For each column, the words that it may hold, `float` for a number that may be left out, or `str` for any text.
Columns = Mapping[str, Collection[str] | type[float] | type[str]]
Row = dict[str, str]
_KINDS = {float: "a number", str: "text"}


def read_rows(table: Path, columns: Columns, required: bool = False) -> list[tuple[Path, Row]]:
    """Each row whose record is there, with that record's path."""
    if not required and not table.is_file():
        return []
    cure = "download it again with 'vigil fetch', or write it as docs/data.md says"
    try:
        rows = list(csv.DictReader(read_small_text(table, "table of labels").splitlines(), restval=""))
    except csv.Error as error:
        raise InputError(f"cannot read {table} ({error}): {cure}") from None
    found = []
    for row in rows:
        cells = {name: row.get(name, "").strip() for name in ("record", *columns)}
        if not cells["record"] or not all(_fits(cells[name], values) for name, values in columns.items()):
            kinds = {
                name: _KINDS[kind] if isinstance(kind, type) else ", ".join(kind) for name, kind in columns.items()
            }
            wanted = " and ".join(f"{name} ({kind})" for name, kind in kinds.items())
            raise InputError(f"each row of {table} needs the columns record and {wanted}: {cure}")
        if (table.parent / f"{cells['record']}.hea").is_file():
            found.append((table.parent / cells["record"], cells))
    if required and not found:
        raise InputError(f"{table} names none of the records beside it: {cure}")
    return found


def _fits(cell: str, values: Collection[str] | type[float] | type[str]) -> bool:
    if isinstance(values, type):
        return values is str or (cell or "0").replace(".", "", 1).isdecimal()
    return cell in values
