"""The templates, which escape all that they are given, and the cells that their tables take."""

from collections.abc import Sequence
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from edge.report.history import Episode
from edge.report.page.words import alarm_title
from edge.sinks.wording import DISCLAIMER, printable


class Styled(NamedTuple):
    text: str
    style: str


class AlarmLabel(NamedTuple):
    text: str
    priority: str
    links_to: int | None  # the number of an episode that has a strip


Cell = str | Styled | AlarmLabel


class Table(NamedTuple):
    heads: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def table_of(rows: Sequence[dict[str, Cell]]) -> Table:
    """From rows of cells by their heads. A column with nothing in it is left out."""
    heads = [head for head in (rows[0] if rows else ()) if any(row[head] for row in rows)]
    return Table(heads, [[row[head] for head in heads] for row in rows])


def alarm_label(episode: Episode, before: str = "", is_link: bool = False) -> AlarmLabel:
    return AlarmLabel(before + alarm_title(episode.name), episode.shown_priority, episode.number if is_link else None)


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(values, disclaimer=DISCLAIMER)


def _shown(value: object) -> object:
    if isinstance(value, float):
        return f"{round(value, 2):g}"
    return printable(value) if type(value) is str else value  # a macro's markup is of a subclass


_TEMPLATES = Environment(
    loader=PackageLoader("edge.report.page"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_shown,
    trim_blocks=True,
    lstrip_blocks=True,
)
