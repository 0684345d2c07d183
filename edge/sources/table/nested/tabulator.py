"""From entries to the rows of a plain table. A packet's time goes on the row of its first sample."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice, repeat
from typing import Any

import numpy as np

from edge.sources.channels import Channel
from edge.sources.sketch import is_lead_off
from edge.sources.table.axis import names_time
from edge.sources.table.cells import LEAD_OFF, is_missing, trimmed
from edge.sources.table.dialect import MAX_COLUMNS, TooFewRows, is_blank, is_comment, is_value
from edge.sources.table.exports.base import Export
from edge.sources.table.nested.fields import Fields, Path, Series, flat_fields, spread, title_of
from edge.sources.table.nested.notes import Notes
from edge.sources.table.nested.packets import is_too_slow, numbers_of, rises, runs_on
from edge.sources.table.roles import names_lead_off
from edge.sources.table.stamps import is_stamp
from edge.sources.table.units import voltage_unit_in
from edge.sources.text import quoted

log = logging.getLogger(__name__)

SAMPLE_ENTRIES = 250  # the layout is found from these
_MAX_CHANNELS = 32  # a longer list is a packet
_ECG = 3  # the highest rank
_RECORDING_SAMPLES = 2000  # entries as long as this may be recordings of their own
_NO_MARKS = str.maketrans('\t\n\r"', "    ")


class Tabulator:
    """`beside` are the fields around a list of entries, `path` is where it lies, and `above` the text before it."""

    def __init__(
        self,
        sample: Sequence[Any],
        name: str,
        above: Sequence[str] = (),
        beside: Iterable[tuple[Path, Any]] = (),
        path: Path = (),
    ) -> None:
        self._name, self._path = name, path
        entries = [flat_fields(entry, name, path) for entry in sample]
        self._notes = Notes(chain(beside, *(entry.items() for entry in entries)), above)
        paths = self._usual_paths(entries)
        entries = [entry for entry in entries if all(path in entry for path in paths)]
        self._main = _main_path(paths, entries)
        self._titles = {path: title_of(path) for path in paths}
        self._series: list[Path] = []
        self._counter: tuple[Path, int] | None = None  # of packets, and the samples in each
        self._pause_rows = 0
        if self._are_packets(entries):
            self._plan_packets(entries)
        else:
            cells = spread({path: entries[0][path] for path in paths if _rank(path) or _size(entries[0][path]) == 1})
            self._titles = {path: title_of(path) for path in islice(cells, MAX_COLUMNS)}

    def export(self, first_row: int = 0, as_entry: Callable[[str], Any] | None = None) -> Export:
        """`as_entry` reads a line of the file. It gives nothing for a line that is no entry."""

        def as_rows(line: str) -> str:
            if as_entry and (entry := as_entry(line)):
                return "\n".join(self.rows(entry))
            if is_blank(line) or is_comment(line):
                return ""
            return LEAD_OFF if is_lead_off(line.strip()) else "unreadable: " + " ".join(line.split())

        notes, paths = self._notes, list(self._titles)
        return Export(
            first_row,
            [Channel(title, voltage_unit_in(title) or notes.unit(path)) for path, title in self._titles.items()],
            notes.rates_hz(self._main),
            gains={index: gain for index, path in enumerate(paths) if (gain := notes.counts_per_mv(path))},
            as_row=as_rows if as_entry else None,
            is_tabulated=True,
        )

    def rows(self, entry: Any) -> Iterator[str]:
        """None for an entry of another kind, such as a battery's level."""
        fields = flat_fields(entry, self._name, self._path)
        if self._main not in fields:
            return
        if not self._series:
            fields = spread(fields)
            yield "\t".join([_cell(fields.get(path)) for path in self._titles])
            return
        if self._counter:
            path, samples = self._counter
            fields[path] = numbers_of([_cell(fields.get(path))])[0] * samples
        columns = []
        for path, title in self._titles.items():
            value = fields.get(path)
            rest = "NaN" if path in self._series else _cell(value) if names_lead_off(title) else ""
            columns.append(chain(map(_cell, value if isinstance(value, list) else [value]), repeat(rest)))
        yield from map("\t".join, islice(zip(*columns, strict=False), _size(fields[self._main])))
        yield from repeat("\t".join(["NaN"] * len(columns)), self._pause_rows)

    def _usual_paths(self, entries: Sequence[Fields]) -> list[Path]:
        """The fields of numbers and times, in the kind of entry that holds the ECG. Short lists hold marks."""
        samples: Counter[tuple[Path, ...]] = Counter()
        for entry in entries:
            sizes = {path: _size(v) for path, v in entry.items() if path not in self._notes.paths and _is_numeric(v)}
            longest = max(sizes.values(), default=0)
            samples[tuple(path for path, size in sizes.items() if size == 1 or size > longest / 20)] += longest
        kinds = [paths for paths, count in samples.most_common() if paths and count >= max(samples.values()) / 8]
        if not kinds:
            raise TooFewRows(f"{self._name} holds no samples: export it again with the ECG")
        usual = max(kinds, key=lambda paths: max(map(_rank, paths)))
        if other := next(
            (path for paths in kinds for path in paths if _rank(path) == _ECG and path not in usual), None
        ):
            log.warning("%s: %s is in entries of its own, so it is left out", self._name, quoted(title_of(other)))
        return list(usual)

    def _are_packets(self, entries: Sequence[Fields]) -> bool:
        lists = [entry[self._main] for entry in entries if isinstance(entry[self._main], list) and entry[self._main]]
        sizes = set(map(len, lists))
        if not lists or isinstance(lists[0], Series) or max(sizes) > _MAX_CHANNELS:
            return bool(lists)
        verdict = runs_on([numbers_of(list(map(_cell, values))) for values in lists])
        if verdict is not None:
            return verdict
        times = [path for path in self._titles if _is_time(path, entries[0][path])]
        is_slow = any(is_too_slow(self._titles[path], [_cell(entry[path]) for entry in entries]) for path in times)
        return is_slow or len(sizes) > 1 or "samples" in title_of(self._main).casefold()

    def _plan_packets(self, entries: Sequence[Fields]) -> None:
        sizes = [_size(entry[self._main]) for entry in entries]
        titles = {}
        for path, title in self._titles.items():
            values = [entry[path] for entry in entries]
            if any(isinstance(value, list) for value in values):
                if list(map(_size, values)) == sizes:
                    self._series.append(path)
                    titles[path] = "signal" if path == self._main and names_time(title) else title
                elif _rank(path) == _ECG:
                    log.warning(
                        "%s: %s is not as long as the other leads, so it is left out", self._name, quoted(title)
                    )
                continue
            numbers = numbers_of(list(map(_cell, values)))
            if names_lead_off(title):
                titles[path] = title
            elif _is_time(path, values[0]) or (rises(numbers) and np.nanmedian(np.diff(numbers)) != 1):
                if self._follow_on(numbers, sizes):
                    titles[path] = title if names_time(title) else f"time {title}"
            elif rises(numbers) and len(set(sizes)) == 1 and not self._counter:
                titles[path], self._counter = "index", (path, sizes[0])
        if any(map(names_time, titles.values())):
            self._pause_rows = 0
        if self._pause_rows:
            log.warning("%s holds several recordings: they are played in turn, with a gap between", self._name)
        self._titles = titles

    def _follow_on(self, times: Any, sizes: Sequence[int]) -> bool:
        """False for the dates of separate recordings, such as a watch lists."""
        rates_hz = self._notes.rates_hz(self._main)
        if len(sizes) < 2 or min(sizes) < _RECORDING_SAMPLES or not rates_hz:
            return True
        steps = np.diff(times) * max(rates_hz) / sizes[:-1]
        if any(math.isclose(np.median(steps), unit, rel_tol=0.2) for unit in (1, 1e3, 1e6, 1e9)):
            return True
        self._pause_rows = round(min(max(rates_hz), _RECORDING_SAMPLES))
        return False


def _main_path(paths: Sequence[Path], entries: Sequence[Fields]) -> Path:
    """The likeliest ECG. Beside a list of samples, a number that stays the same is a note, whatever its name."""
    sizes = {path: max(_size(entry[path]) for entry in entries) for path in paths}
    longest = max((size for path, size in sizes.items() if _rank(path) > 1), default=0)

    def is_note(path: Path) -> bool:
        is_constant = all(entry[path] == entries[0][path] for entry in entries)
        return sizes[path] == 1 < longest and (is_constant or longest > _MAX_CHANNELS)

    return max(paths, key=lambda path: (not is_note(path), _rank(path), sizes[path]))


def _rank(path: Path) -> int:
    channel = Channel(title_of(path))
    if names_time(title_of(path)) or names_lead_off(title_of(path)):
        return 0
    return _ECG if channel.is_ecg else 2 if channel.may_be_ecg else 1


def _is_time(path: Path, value: Any) -> bool:
    return not isinstance(value, list) and (names_time(title_of(path)) or is_stamp(_cell(value)))


def _is_numeric(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and all(map(_is_numeric, value[:5]))
    return not isinstance(value, str) or is_value(trimmed(value)) or (bool(value) and is_missing(trimmed(value)))


def _size(value: Any) -> int:
    return len(value) if isinstance(value, list) else 1


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value.translate(_NO_MARKS)[:100].strip() or "NaN"
    return "NaN" if value is None or isinstance(value, list) else str(int(value) if type(value) is bool else value)
