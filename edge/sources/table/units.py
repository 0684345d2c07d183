"""Units, as they are written in a table's header."""

import re
import unicodedata

from edge.sources.calibration import mv_per_unit
from edge.sources.channels import Channel

_SECONDS = {
    r"s|secs?|sek|seconds?|secondes|sekunden|segundos|с": 1.0,  # noqa: RUF001 - Russian
    r"ms|msecs?|millis|millise[ck]\w+|мс": 1e-3,
    r"[uμ]s|[uμ]secs?|micros|mi[ck]rose[ck]\w+": 1e-6,
    r"ns|nsecs?|nanos|nanose[ck]\w+": 1e-9,
    r"mins?|minutes?": 60.0,
}
_BRACKETED = re.compile(r"[(\[{]([^(\[{)\]}]*)[)\]}]")
_SCALED = re.compile(r"[*×]|\bx ?\d|\bper\b|\d/|/ ?\d|(count|adu|lsb|bit)s? ?/|/ ?(count|adu|lsb|bit|div)", re.I)  # noqa: RUF001
_PLAINLY_VOLTS = re.compile(r"(_|/ ?|, ?|\bin |volt\w* )v$", re.IGNORECASE)


def seconds_per_unit(unit: str) -> float | None:
    unit = unicodedata.normalize("NFKC", unit).strip().casefold()
    return next((seconds for pattern, seconds in _SECONDS.items() if re.fullmatch(pattern, unit)), None)


def is_unit(text: str) -> bool:
    return bool(mv_per_unit(text) or seconds_per_unit(text)) or Channel("", text).is_pulsatile or "mm:ss" in text


def words_of(name: str) -> list[str]:
    """Also those of timeMs and ECGuV."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=\w\w)(?=[muµμ]V\b)", " ", name))


def time_unit_s(column: Channel) -> float | None:
    return next(filter(None, map(seconds_per_unit, [column.unit, *reversed(words_of(column.name))])), None)


def voltage_unit_in(name: str) -> str:
    """The unit in a name such as "ECG (mV)" or "ecg_uv". Nothing for "ECG V", which may be a lead, or "ECG (10 uV)"."""
    if _SCALED.search(name):
        return ""
    for inside in _BRACKETED.findall(name):
        if mv_per_unit(unit := inside.strip().removeprefix("in ").rpartition(",")[2].strip()):
            return str(unit)
        if re.match(r"\s*[\d.]", inside) and inside.rstrip().lower().endswith("v"):
            return ""
    words = [word for word in words_of(name) if mv_per_unit(word) and word.lower() != "v"]
    if words:
        return words[-1]
    return "V" if _PLAINLY_VOLTS.search(name) and not re.search(r"lead\W*_?v$", name, re.IGNORECASE) else ""
