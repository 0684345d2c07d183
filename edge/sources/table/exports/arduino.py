"""What sketches print, saved or copied from the Arduino IDE: `14:02:00.035 -> 389`, `ECG:389` or `1204:389`."""

import re
from collections import Counter
from collections.abc import Sequence

from edge.sources.channels import Channel
from edge.sources.sketch import OFF, TIME_COLON_VALUE, Row, column_names, is_lead_off, may_hold_ecg, parse_row
from edge.sources.table.cells import LEAD_OFF
from edge.sources.table.dialect import commas_mark_decimals, sample_of
from edge.sources.table.exports.base import Export
from edge.sources.table.units import voltage_unit_in

_LINE = re.compile(r"\s*(?:(\d\d?:\d\d:\d\d[.,:]\d{3}) ?-> ?)?(.*?)\s*")
_LABEL = re.compile(r">?[^\W\d][\w ()\[\]]*[:=]\s*")
_MAX_LINE_CHARS = 512


def describe(lines: Sequence[str], name: str) -> Export | None:
    sample = [_parts(line) for line in sample_of(lines)]
    bodies = [body for _, body in sample]
    is_stamped = sum(bool(stamp) for stamp, _ in sample) > len(sample) / 2
    times = {match[1] for match in map(TIME_COLON_VALUE.match, bodies) if match}
    has_times = len(times) > len(sample) / 2
    if not (is_stamped or has_times or sum(bool(_LABEL.match(body)) for body in bodies) > len(sample) / 2):
        return None
    with_commas = [field for body in bodies for field in body.split() if re.search(r"\d,\d", field)]
    has_decimal_commas = has_times or commas_mark_decimals([_LABEL.sub("", field, count=1) for field in with_commas])

    def parse(body: str) -> Row | None:
        return parse_row(body.replace(",", ".") if has_decimal_commas else body)

    # Lines such as "BPM:72" may come between the samples, and just as often.
    rows = [row for row in map(parse, bodies) if row]
    shapes = Counter(row.labels for row in ([row for row in rows if may_hold_ecg(row)] or rows))
    if shapes.total() < max(2, len(sample) / 8):
        return None
    labels = shapes.most_common(1)[0][0]

    def as_row(line: str) -> str:
        stamp, body = _parts(line)
        if is_lead_off(body):
            cells = [LEAD_OFF] * len(labels)
        elif (row := parse(body)) and row.labels == labels:
            cells = [LEAD_OFF if value == OFF else repr(value) for value in row.values]
        else:
            return ""
        return "\t".join([stamp] * is_stamped + cells)

    first_row = next(at for at, line in enumerate(lines) if as_row(line))
    body = _parts(lines[first_row])[1]
    names = column_names(_parts(lines[first_row - 1])[1] if first_row else "", body, Row(labels, ()))
    columns = [Channel("time")] * is_stamped + [Channel(title, voltage_unit_in(title)) for title in names]
    return Export(first_row, columns, as_row=as_row)


def _parts(line: str) -> tuple[str, str]:
    """The IDE's time stamp, if any, and what the sketch printed."""
    match = _LINE.fullmatch(line) if len(line) <= _MAX_LINE_CHARS else None
    return (match[1] or "", match[2]) if match else ("", "")
