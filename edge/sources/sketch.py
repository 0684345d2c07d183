"""What a line that an Arduino sketch printed says, live or saved."""

import math
import re
from typing import NamedTuple

from edge.sources.calibration import mv_per_unit
from edge.sources.channels import Channel

OFF = math.inf  # in a row, for the "!" of one lead
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_FIELD = re.compile(rf"(?:>?([^\W\d][\w ()\[\]]*?) *[:=][ \t]*)?({_NUMBER}|!)(?: ?([muµμ]?V))?(?:[,; \t]+|$)")
TIME_LABEL = re.compile(r"(?i)(?:^|[^a-z])(?:t|time|timestamp|ms|us|millis|micros|seconds?|index|counter|seq)(?![a-z])")
TIME_COLON_VALUE = re.compile(r"^(\d+) ?: ?(?=[-+]?[\d.,]+$)")
_LEAD_OFF = re.compile(r"(?i)!([,; \t]+!)*|leads?[ _-]?off\W*")
_MAX_MAGNITUDE = 1e15


class Row(NamedTuple):
    labels: tuple[str, ...]  # "" where a number has none
    values: tuple[float, ...]


def is_lead_off(line: str) -> bool:
    return bool(_LEAD_OFF.fullmatch(line))


def parse_row(line: str) -> Row | None:
    """Numbers, bare or as `label:value`, between commas, semicolons, tabs or spaces; `time:value`; or flat JSON."""
    if line.isdecimal() and len(line) < 10:  # as most sketches print
        return Row(("",), (float(line),))
    if is_lead_off(line):
        return None
    if line.startswith("{") and line.endswith("}"):
        line = re.sub(r"""["']""", "", line[1:-1]).strip()
    line = TIME_COLON_VALUE.sub(r"\1 ", line)
    if ";" in line:
        line = line.replace(",", ".")
    labels, values, at = [], [], 0
    while at < len(line):
        field = _FIELD.match(line, at)
        if not field or (field[2] != "!" and abs(float(field[2])) > _MAX_MAGNITUDE):
            return None
        labels.append(f"{field[1] or ''} {field[3] or ''}".strip())
        values.append(OFF if field[2] == "!" else float(field[2]))
        at = field.end()
    return Row(tuple(labels), tuple(values)) if values else None


def column_names(heading: str, line: str, row: Row) -> tuple[str, ...]:
    """The row's own labels; or those in the last text above it, if that is laid out like the row and so no banner."""
    separator = next((mark for mark in ";,\t" if mark in line), None)
    count = len(row.labels)
    names = tuple(name.strip(' "#') for name in (heading.split(separator) if count > 1 else [heading]))
    is_heading = len(names) == count and "\ufffd" not in heading and (count > 1 or unit_in_label(heading))
    return names if is_heading and not any(row.labels) else row.labels


def may_hold_ecg(row: Row) -> bool:
    return any(Channel(label).may_be_ecg and not TIME_LABEL.search(label) for label in row.labels)


def unit_in_label(name: str) -> str:
    last = re.search(r"(?:^|[ _(\[])([^\W\d_]+)[)\]]?$", name)
    return last[1] if last and mv_per_unit(last[1]) else ""
