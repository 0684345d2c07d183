"""What the fields beside the samples say of their rate, unit and gain."""

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from edge.sources.calibration import rate_is_supported
from edge.sources.channels import Channel
from edge.sources.table.nested.fields import Path
from edge.sources.table.stated import gain_stated_in, rates_stated_in, unit_stated_in
from edge.sources.table.timing import plain_rate
from edge.sources.table.units import seconds_per_unit, words_of

_BARE_RATE = re.compile(r"(ecg )?(sr|freq|frequency|hz|(sr|rate|freq|frequency) hz)")
_SCALING = re.compile(r"scal(e|ing)|factor|gain|resolution|sensitivity|multiplier|lsb")
_FILTER = re.compile(r"filt|pass|notch|mains", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class _Note:
    rate_hz: float | None
    unit: str | None
    counts_per_mv: float | None
    is_scaled: bool = False  # by a factor that may multiply or divide


class Notes:
    """Of two that differ, the one nearer to a signal counts for it. `lines` are the text above the entries."""

    def __init__(self, fields: Iterable[tuple[Path, Any]], lines: Sequence[str]) -> None:
        self._notes: list[tuple[Path, _Note]] = [
            ((), _Note(rate_hz, unit_stated_in(line) or None, gain_stated_in(line)))
            for line in lines
            for rate_hz in rates_stated_in(line) or [None]
        ]
        self.paths: set[Path] = set()
        for path, value in fields:
            if isinstance(value, list) and value and value.count(value[0]) == len(value) <= 32:
                value = value[0]  # the same for every lead
            if path and isinstance(value, str | int | float) and (note := _note(path[-1], str(value)[:80])):
                self._notes.append((path, note))
                self.paths.add(path)

    def rates_hz(self, signal: Path) -> set[float]:
        return self._nearest("rate_hz", signal)

    def unit(self, signal: Path) -> str:
        units = self._nearest("unit", signal)
        is_doubtful = self._nearest("is_scaled", signal) and not any(Channel("", unit).is_pulsatile for unit in units)
        return str(units.pop()) if len(units) == 1 and not is_doubtful else ""

    def counts_per_mv(self, signal: Path) -> float | None:
        gains = self._nearest("counts_per_mv", signal)
        return float(gains.pop()) if len(gains) == 1 else None

    def _nearest(self, what: str, signal: Path) -> set[Any]:
        found: dict[int, set[Any]] = {}
        for path, note in self._notes:
            shared = len(list(takewhile(lambda pair: pair[0] == pair[1], zip(path, signal, strict=False))))
            if getattr(note, what) and not _is_of_another(path[shared:]):
                found.setdefault(shared, set()).add(getattr(note, what))
        return found[max(found)] if found else set()


@functools.lru_cache(maxsize=1024)
def _is_of_another(path: Path) -> bool:
    words = " ".join(word for key in path for word in words_of(key) if word.casefold() != "rate")
    return not Channel(words).may_be_ecg or bool(_FILTER.search(words))


@functools.lru_cache(maxsize=1024)
def _note(key: str, value: str) -> _Note | None:
    words = [word.casefold() for word in words_of(key)]
    key = " ".join(words)
    figure = re.fullmatch(r"\s*(\d{1,9}([.,]\d*)?(e[-+]?\d\d?)?)\s*(hz)?", value, re.IGNORECASE)
    number = float(figure[1].replace(",", ".")) if figure else 0.0
    line = f"{key}: {value}"
    if len(words) > 1 and seconds_per_unit(words[-1]):
        line = f"{' '.join(words[:-1])}: {value} {words[-1]}"
    elif key == "dt":
        line = f"interval: {value} s"
    elif rate_is_supported(number) and (_BARE_RATE.fullmatch(key) or (key == "rate" and _is_usual(number))):
        line = f"fs: {value}"
    rate_hz, counts_per_mv = min(rates_stated_in(line), default=None), gain_stated_in(line)
    is_scaled = bool(_SCALING.search(key)) and number not in (0, 1) and not counts_per_mv
    note = _Note(rate_hz, unit_stated_in(line) or None, counts_per_mv, is_scaled)
    return note if note != _Note(None, None, None) else None


def _is_usual(rate_hz: float) -> bool:
    """A bare `rate` may be the heart's."""
    return plain_rate(rate_hz, 1) == rate_hz
