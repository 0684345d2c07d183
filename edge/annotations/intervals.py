"""A list of RR intervals, as a chest strap's app or another program exports it."""

import re
from pathlib import Path

import numpy as np

from edge.annotations.columns import WORKBOOK, Columns, filled_lines, find_columns, key_of, read_bytes, text_of
from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.channels import Channel
from edge.sources.table.cells import is_number, trimmed
from edge.sources.table.dialect import is_comment
from edge.sources.text import decode_text, is_text

USUAL_MS = (250, 2500)  # of the median
_NAMED = re.compile(r"(^|_)(r_?ri?|ibi|nni?|(inter_?)?beat_intervals?|(rr|nn)_?intervals?)(_?(ms|s|sec))?($|_)")
_NAMED_FILE = re.compile(r"(^|_)\d*(rri?|ibi|intervals)\d*($|_)")
_NO_SIGNAL = re.compile(
    r"time|date|since|elapsed|arte?i?fact|^(|t|n|no|s|sec|seconds|ms|index|beat|sample|aami|run|score)$"
)
_GLANCE_BYTES = 1 << 14
_SECONDS, _MILLISECONDS = {"s", "sec", "seconds"}, {"ms", "msec", "milliseconds"}


def looks_like_intervals(path: str, options: SourceOptions) -> bool:
    """Only by a word, in the header or the file's name: an ECG in converter counts can have the same numbers."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            head = file.read(_GLANCE_BYTES)
        if head.startswith(WORKBOOK) or not is_text(head):
            return False
        text = decode_text(head).rpartition("\n")[0]
        if table := find_columns(text, path, _has_intervals):
            numeric = {key for key, cells in table.cells.items() if any(map(is_number, cells))}
            others = {key for key in numeric if not (_NAMED.search(key) or _NO_SIGNAL.search(key))}
            return not any(Channel(name).may_be_ecg for name in table.heads if key_of(name) in others)
        return not options.fs and bool(_NAMED_FILE.search(key_of(Path(path).name))) and bool(_bare(text, path))
    except (OSError, ValueError):
        return False


def read_intervals_ms(path: str) -> tuple[Floats, Floats]:
    """The intervals, with NaN for a missing one; and `is_nn` where the table has it, or else ones."""
    text = text_of(read_bytes(path), path)
    table = find_columns(text, path, _has_intervals) or _bare(text, path)
    if table is None or not table.lines:
        raise InputError(f"{path} holds no RR intervals: give one a line, or a table with a column named rr_ms")
    named = [key for key in table.cells if _NAMED.search(key) and key != "is_nn"]
    if named[1:]:
        raise InputError(f"{path} has several columns of intervals ({', '.join(named)}): keep one")
    values = table.numbers(named[0])
    for row in np.flatnonzero(values < 0).tolist():
        raise table.fault(row, f"an interval of {values[row]:g} is not possible: correct it, or delete the line")
    words = set(named[0].split("_"))
    ms_per_unit = 1.0 if words & _MILLISECONDS else 1000.0 if words & _SECONDS else None
    return in_ms(values, path, ms_per_unit), table.numbers("is_nn") if "is_nn" in table.cells else np.ones(len(values))


def in_ms(values: Floats, name: str, ms_per_unit: float | None = None) -> Floats:
    """Seconds and milliseconds cannot be mistaken for each other."""
    median = float(np.nanmedian(values)) if np.isfinite(values).any() else 0.0
    for scale in [ms_per_unit] if ms_per_unit else (1.0, 1000.0):
        if USUAL_MS[0] <= scale * median <= USUAL_MS[1]:
            return (scale * values).round(6)
    raise InputError(
        f"the intervals of {name} have a median of {median:g}, which is no heart's in "
        f"{'the unit that their column names' if ms_per_unit else 'seconds or milliseconds'}: check what they are"
    )


def _has_intervals(keys: list[str]) -> bool:
    """A remark above an ECG may name them too, in more words than a column's head has, or with a figure."""
    return any(
        _NAMED.search(key) and key.count("_") <= 3 and not re.search(r"e[ck]g|_\d", key) for key in keys
    ) and not any(map(is_number, keys[1:]))


def _bare(text: str, name: str) -> Columns | None:
    """One number a line, under any lines of words."""
    cells = {n: trimmed(line.rstrip(",;\t ")) for n, line in filled_lines(text, name).items() if not is_comment(line)}
    first = next((n for n, cell in cells.items() if is_number(cell)), None)
    lines = [n for n in cells if first and n >= first]
    if 2 * sum(is_number(cells[n]) for n in lines) <= len(cells):
        return None
    return Columns(name, [], lines, {"rr": [cells[n] for n in lines]})
