"""The fields of an entry, each under the path of keys that leads to it."""

import functools
import re
from collections.abc import Iterator
from typing import Any

from edge.errors import InputError
from edge.sources.channels import Channel
from edge.sources.table.axis import names_time
from edge.sources.table.cells import is_missing, is_number
from edge.sources.table.preamble import names_a_signal
from edge.sources.table.units import words_of

MAX_DEPTH = 32
_MAX_SIGNALS, _LONG = 32, 500  # so few lists that are so long are signals side by side
_MIN_LISTED = 8  # fewer numbers in a text may be a date
_KIND = re.compile(r"(lead|channel|signal|sensor|stream|data)?_?(type|kind|name|label|id)?", re.IGNORECASE)
_NAMES = re.compile(r"columns|labels|leads|channels|(channel|lead|sig(nal)?)?_?names", re.IGNORECASE)
_NAMELESS = re.compile(
    r"samples?|val(ue)?s?|data|signals?|waveform|voltages?|amplitudes?|readings?|raw|counts|adc|[muµ]?v|y|\d+|"
)

Path = tuple[str, ...]
Fields = dict[Path, Any]  # each a number, a text, None, a flat list or `Entries`


class Series(list[Any]):
    """A flat list that is known to run in time. Any other may hold one sample of each channel."""


class Entries(list[Any]):
    """A list of objects or lists, which follow each other in time."""


def too_deep(name: str) -> InputError:
    return InputError(f"{name} is nested more than {MAX_DEPTH} levels deep: save only the samples and their rate")


def fields_of(value: Any, name: str, path: Path = (), depth: int = 0) -> Iterator[tuple[Path, Any]]:
    if depth > MAX_DEPTH:
        raise too_deep(name)
    if isinstance(value, str):
        value = numbers_in(value) or value
    elif isinstance(value, dict) and len(value) > _MAX_SIGNALS and all(key.isdecimal() for key in value):
        value = list(value.values())  # as pandas writes a column
    if isinstance(value, dict):
        path += _kind_of(value)
        for key, each in value.items():
            named = _with_names(each, value) if isinstance(each, list) else each
            yield from fields_of(named, name, (*path, key), depth + 1)
    elif not isinstance(value, list) or not {list, dict} & set(map(type, value)):
        yield path, value
    elif _stand_side_by_side(value):
        for number, each in enumerate(value):
            is_named = len(value) == 1 or (isinstance(each, dict) and _kind_of(each))
            yield from fields_of(each, name, path if is_named else (*path, str(number)), depth + 1)
    else:
        yield path, Entries(value)


def flat_fields(entry: Any, name: str, path: Path = (), depth: int = 0) -> Fields:
    """With a series for each field of the entries inside it."""
    is_small = isinstance(entry, dict) and len(entry) <= _MAX_SIGNALS
    if is_small and "channel" not in entry and {int, float}.issuperset(map(type, entry.values())):
        return {(*path, key): value for key, value in entry.items()}  # the usual sample, with no walk
    fields: Fields = {}
    for at, value in fields_of(entry, name, path, depth):
        if not isinstance(value, Entries):
            fields[at] = value
            continue
        rows = [spread(flat_fields(each, name, at, depth + 1)) for each in value]
        fields |= {key: Series(row.get(key) for row in rows) for key in rows[0]}
    return fields


def spread(fields: Fields) -> Fields:
    """With a field for each place in a list."""
    single = {path: value for path, value in fields.items() if not isinstance(value, list)}
    for path, value in fields.items():
        if isinstance(value, list):
            single |= {(*path, str(number)): each for number, each in enumerate(value[:_MAX_SIGNALS])}
    return single


def numbers_in(text: str) -> list[str]:
    """Those of a list that is written as one text, such as "[1, 2, 3]" or "0,1 0,2 0,3"; or none."""
    if len(text) < _MIN_LISTED:
        return []
    inside = text.strip(" \t[]{}()")
    mark = next((mark for mark in ";|" if mark in inside), None if re.search(r"\d\s+[-+\d]", inside[:200]) else ",")
    cells = inside.rstrip(mark).split(mark)
    first = [cell.strip() for cell in cells[:50]]
    is_list = len(cells) >= _MIN_LISTED or (len(cells) > 1 and text.lstrip().startswith("["))
    return cells if is_list and any(map(is_number, first)) and all(is_number(c) or is_missing(c) for c in first) else []


@functools.lru_cache(maxsize=1024)
def title_of(path: Path) -> str:
    """Its own key; and those above it, if it is as empty as `values` or belongs to another sensor."""
    *above, own = path or ("",)
    if not above:
        return "" if own.isdecimal() else own
    is_nameless = all(_NAMELESS.fullmatch(word.casefold()) for word in words_of(own))
    is_of_another = not (Channel(above[-1]).may_be_ecg or Channel(own).is_named_ecg or names_time(own))
    return f"{title_of(tuple(above))} {own}".strip() if is_nameless or is_of_another else own


def _kind_of(entry: dict[str, Any]) -> Path:
    """What an object says that it holds, as in "type": "ecg" or "name": "II"."""
    for key, value in entry.items():
        if key == "channel" and type(value) is int and any(map(_NAMELESS.fullmatch, entry)):
            return (f"channel {value}",)
        # Beside a single sample, a label may be that of a beat.
        is_kind = isinstance(value, str) and len(value) < 40 and _names_a_sensor(key, value)
        if is_kind and (key not in ("label", "name") or any(map(_is_list, entry.values()))):
            return (value,)
    return ()


@functools.lru_cache(maxsize=1024)
def _names_a_sensor(key: str, text: str) -> bool:
    is_kind = _KIND.fullmatch(key) or key.isdecimal()
    is_strap = re.search(r"\bH\d", text)  # Polar's H10 is no place on an EEG cap
    return bool(is_kind and not is_strap) and (names_a_signal(text) or not Channel(text).may_be_ecg)


def _is_list(value: Any) -> bool:
    return isinstance(value, list) or (isinstance(value, str) and bool(numbers_in(value[:400])))


def _with_names(matrix: list[Any], owner: dict[str, Any]) -> Any:
    """Rows or signals under the names that a list beside them gives."""
    if matrix and all(isinstance(row, list) for row in matrix):
        for key, names in owner.items():
            if _NAMES.fullmatch(key) and isinstance(names, list) and set(map(type, names)) == {str}:
                if len(matrix[0]) == len(names):
                    return [dict(zip(names, row, strict=False)) for row in matrix]
                if len(matrix) == len(names):
                    return dict(zip(names, matrix, strict=True))
    return matrix


def _stand_side_by_side(items: list[Any]) -> bool:
    if len(items) > _MAX_SIGNALS:
        return False
    if len(items) == 1 or not all(isinstance(item, list | dict) for item in items):
        return True
    objects = [item if isinstance(item, dict) else {"": item} for item in items]
    if len({_kind_of(each) for each in objects} - {()}) == len(items):
        return True
    times = {str(value)[:60] for each in objects for key, value in each.items() if names_time(key)}
    is_long = all(any(isinstance(value, list) and len(value) >= _LONG for value in each.values()) for each in objects)
    return is_long and len(times) < len(items)
