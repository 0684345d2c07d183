"""A JSON document, or a table with a whole signal in one cell. What is stated may follow the samples."""

import csv
import json
import logging
import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from edge.errors import InputError
from edge.sources.channels import Channel
from edge.sources.formats.unpacked import Input, Unpacked, encoded, read_whole
from edge.sources.table.exports.base import Export
from edge.sources.table.nested.fields import Entries, Path, fields_of, title_of, too_deep
from edge.sources.table.nested.json_lines import LAST_COMMA, parsed
from edge.sources.table.nested.packet_rows import DELIMITERS, ListRows, list_rows
from edge.sources.table.nested.tabulator import SAMPLE_ENTRIES, Tabulator
from edge.sources.text import STRAY_MARKS, decode_text, decoder_for, quoted

log = logging.getLogger(__name__)

MAX_BYTES = 100 << 20  # of text that must be held at once
_CHUNK_BYTES = 1 << 16
_LONG_LINE_CHARS = 6000
_MAX_PARSED_DEPTH = 2000  # brackets in texts count too, so the true limit is checked after parsing
_NOT_JSON = re.compile(r"-?\b(?:NaN|Infinity)\b")
_OPEN_END = re.compile(r"(?:,\s*|-?[A-Za-z]*)$")


def as_table(name: str, stream: Input) -> tuple[Input, Export | None]:
    """Plain rows and what they mean, for a document. Any other text is left as it is."""
    head = decode_text(stream.head())
    if _is_json(head):
        values = _json_values(name, stream, is_list=head.lstrip().startswith("["))
        tabulator, entries = _plan(name, values)
    elif rows := _long_cell_rows(head, stream.is_pipe):
        above, listed = _cell_entries(name, stream, rows)
        tabulator, entries = _plan(name, iter(listed), above)
    else:
        return stream, None
    return Unpacked(encoded(chain.from_iterable(map(tabulator.rows, entries))), stream), tabulator.export()


def _is_json(head: str) -> bool:
    """But not one value a line, nor a table below a header in JSON."""
    if not re.match(r'\s*(\{\s*"|\[\s*[\[{])', head):
        return False
    lines = [line for line in head.split("\n")[:-1] if line.strip()][:20]
    if sum(parsed(line) is not None for line in lines) > len(lines) / 2:
        return len(lines[0]) > _LONG_LINE_CHARS
    try:
        rest = head.lstrip()[json.JSONDecoder().raw_decode(head.lstrip())[1] :].lstrip()
    except (ValueError, RecursionError):
        return True
    return rest[:1] in "[{"


def _plan(name: str, values: Iterator[Any], above: Sequence[str] = ()) -> tuple[Tabulator, Iterable[Any]]:
    """Many values are the entries. Among a few, the entries may be in a list further down."""
    first = list(islice(values, SAMPLE_ENTRIES))
    if len(first) == SAMPLE_ENTRIES:
        return Tabulator(first, name, above), chain(first, values)
    fields = dict(fields_of(first, name))
    sizes = {path: _size(value) for path, value in fields.items() if isinstance(value, list)}
    path = max(sizes, key=lambda path: (sizes[path] > max(sizes.values()) / 20, *_rank(path), sizes[path]), default=())
    has_peers = sum(isinstance(fields[each], Entries) and size == sizes[path] for each, size in sizes.items()) > 1
    if isinstance(fields.get(path), Entries) and not has_peers:
        return Tabulator(fields[path][:SAMPLE_ENTRIES], name, above, fields.items(), path), fields[path]
    return Tabulator([first], name, above), [first]


def _rank(path: Path) -> tuple[bool, bool]:
    return Channel(title_of(path)).is_ecg, Channel(title_of(path)).may_be_ecg


def _size(values: list[Any]) -> int:
    return len(values) * (len(values[0]) if values and isinstance(values[0], list | dict) else 1)


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} has more than {MAX_BYTES >> 20} MB in one piece: "
        "save it with a sample or a packet a line, which may be of any length"
    )


class _JsonText:
    """As strict UTF-8 JSON: Python writes NaN, and a sketch a comma after the last sample."""

    def __init__(self, name: str, stream: Input) -> None:
        self.held_bytes = 0
        self.has_ended = False
        self._name, self._stream, self._decoder = name, stream, decoder_for(stream.head())
        self._rest, self._depth = "", 0

    def read(self, size: int = -1) -> bytes:
        data = b""
        while size and not data and not self.has_ended:
            chunk = self._stream.read(_CHUNK_BYTES) or b""
            text = self._rest + self._decoder.decode(chunk, not chunk).translate(dict.fromkeys(map(ord, STRAY_MARKS)))
            open_end = _OPEN_END.search(text, max(0, len(text) - 64)) if chunk else None
            text, self._rest = (text[: open_end.start()], open_end[0]) if open_end else (text, "")
            data = LAST_COMMA.sub("", _NOT_JSON.sub("null", text)).encode()
            self.has_ended, self.held_bytes = not chunk, self.held_bytes + len(chunk)
            if self.held_bytes > MAX_BYTES:
                raise _too_large(self._name)
        marks = np.frombuffer(data, np.uint8) | 0x20  # makes braces of brackets
        depths = np.cumsum(np.append(self._depth, (marks == ord("{")).astype(int) - (marks == ord("}"))))
        self._depth = int(depths[-1])
        if depths.max() > _MAX_PARSED_DEPTH:
            raise too_deep(self._name)
        return data


def _json_values(name: str, stream: Input, is_list: bool) -> Generator[Any, None, None]:
    """The items of the list, or else the objects that follow each other."""
    import ijson

    text, count = _JsonText(name, stream), 0
    try:
        for value in ijson.items(text, "item" * is_list, multiple_values=True, use_float=True):
            count += 1
            if count > SAMPLE_ENTRIES:
                text.held_bytes = 0
            yield value
    except (ijson.JSONError, UnicodeDecodeError) as error:
        if not (text.has_ended and count):
            cause = "it is cut short" if text.has_ended else quoted(str(error).partition("\n")[0], 80)
            raise InputError(f"{name} is damaged JSON ({cause}): copy or export it again") from None
        log.warning("%s is truncated: it is played as far as it goes", name)


def _long_cell_rows(head: str, is_pipe: bool) -> ListRows | None:
    """For cells that are too long to be read as lines. A row of bare samples has its own reader, with no limit."""
    lines = head.rstrip().split("\n")
    at = max(range(len(lines)), key=lambda at: len(lines[at]))
    is_alone = at == len(lines) - 1 and not is_pipe and len(lines[at]) > 2 * max(map(len, lines[:at]), default=0)
    rows = list_rows(lines[at]) if is_alone or len(lines[at]) > _LONG_LINE_CHARS else None
    if rows and len(rows.cells(lines[at])) == 1:  # the other cells may come after the head
        headed = [ListRows(mark).under(lines[:at], lines[at]) for mark in DELIMITERS]
        return next((each for each in headed if len(each.names) > 1), None)
    return rows


def _cell_entries(name: str, stream: Input, rows: ListRows) -> tuple[list[str], list[Any]]:
    data = read_whole(stream, MAX_BYTES)
    if data is None:
        raise _too_large(name)
    csv.field_size_limit(MAX_BYTES)
    lines = decode_text(data).split("\n")
    first_row = next((at for at, line in enumerate(lines) if rows.entry(line)), 0)
    rows = rows.under(lines[:first_row], lines[first_row])
    if lines[-1].count('"') % 2:
        lines[-1] = lines[-1].rstrip("0123456789.+-") + '"'  # its last number may be cut
        log.warning("%s is truncated: it is played as far as it goes", name)
    entries = list(map(rows.entry, lines))
    words = [line for line, entry in zip(lines, entries, strict=True) if not entry]
    # With no header, the rate may be in a row of its own, as a key and its value.
    stated = {cells[0]: cells[1] for cells in map(rows.cells, words) if len(cells) > 1 and not rows.names}
    return words, [stated | entry for entry in entries if entry]
