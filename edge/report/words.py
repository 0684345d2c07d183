"""Values as a report's page spells them."""

import html
from datetime import datetime

from edge.sinks.wording import ALARM_TITLES, printable

_PRIORITY_MARKS = {"high": "!!!", "medium": "!!", "low": "!"}


def text(value: object) -> str:
    """Safe inside an element or a quoted attribute."""
    return html.escape(printable(str(value)))


def length(seconds: float) -> str:
    if seconds < 9.95:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"
    return f"{minutes // 60} h {minutes % 60:02} min"


def utc(moment: datetime | None) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S}" if moment else ""


def percent(part: float, whole: float) -> str:
    """Never rounded to all or nothing, unless it is."""
    share = 100 * part / whole if whole else 0.0
    return "&lt; 0.1 %" if 0 < share < 0.05 else "&gt; 99.9 %" if 99.95 <= share < 100 else f"{share:.1f} %"


def alarm_title(name: str) -> str:
    return ALARM_TITLES.get(name, name)


def priority_badge(priority: str) -> str:
    kind = priority if priority in _PRIORITY_MARKS else "low"
    return f'<span class="badge {kind}" title="{kind} priority">{_PRIORITY_MARKS[kind]}</span>'
