"""Episodes as CSV that a spreadsheet opens without running or reshaping anything."""

import csv
import io
import re

from edge.report.history import Episode, History
from edge.sinks.wording import printable

COLUMNS = (
    *("episode", "alarm", "priority", "start_s", "end_s", "duration_s", "ending", "shock_advised", "acknowledged"),
    *("min_bpm", "max_bpm", "time_utc", "source", "device", "id"),
)
# What a spreadsheet would take for a formula, or for a number or a date, such as the record 118e06.
_NOT_SAFE_AS_TEXT = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\s.]*\d[\d\s.,:/eE+%-]*$")


def episodes_csv(history: History) -> str:
    """It starts with a byte order mark, without which Excel does not read UTF-8."""
    out = io.StringIO()
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(COLUMNS)
    for episode in history.episodes:
        writer.writerow(_as_text(cell) if isinstance(cell, str) else cell for cell in _cells(episode))
    return "\ufeff" + out.getvalue()


def _cells(episode: Episode) -> list[str | float | None]:
    return [
        episode.number,
        episode.name,
        episode.priority,
        *(round(seconds, 1) for seconds in (episode.start_t, episode.end_t, episode.duration_s)),
        episode.ending,
        "yes" if episode.shock_advised else "no",
        "yes" if episode.acknowledged else "no",
        *(episode.rate_range_bpm or (None, None)),
        f"{episode.time:%Y-%m-%dT%H:%M:%SZ}" if episode.time else None,
        episode.run.source,
        episode.run.device,
        episode.id if episode.run.device else None,
    ]


def _as_text(cell: str) -> str:
    # Where the list separator is a semicolon, one inside a name starts a new cell.
    cell = re.sub(r";(?=[\s\"]*[=+\-@])", ";'", printable(cell))
    return f"'{cell}" if _NOT_SAFE_AS_TEXT.match(cell) else cell
