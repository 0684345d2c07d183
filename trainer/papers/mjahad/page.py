"""Puts generated blocks into a Markdown page, between marks, and leaves the text around them alone."""

import re
from collections.abc import Mapping
from pathlib import Path

from edge.atomic import atomic_write
from edge.errors import InputError
from edge.small_files import read_small_text

_NEW_PAGE = "# The PWV study\n"


def read_page(path: Path) -> str:
    """The page as it stands, or a bare one. Refuses marks that would make an update swallow text."""
    text = read_small_text(path, "page") if path.exists() else _NEW_PAGE
    marks = re.findall(r"<!-- (/?)study:(\w+) -->", text)
    names = [name for closes, name in marks if not closes]
    if marks != [(closes, name) for name in names for closes in ("", "/")]:
        raise InputError(f"the <!-- study:... --> marks in {path} are not in pairs: mend them, or choose another --out")
    return text


def write_page(path: Path, blocks: Mapping[str, str]) -> None:
    """A block that the page has no place for goes at its end."""
    text = read_page(path)
    for name, body in blocks.items():
        opening, closing = f"<!-- study:{name} -->", f"<!-- /study:{name} -->"
        before, found, rest = text.partition(opening)
        before, after = (before, rest.partition(closing)[2]) if found else (text + "\n", "\n")
        text = f"{before}{opening}\n{body}\n\n{closing}{after}"
    with atomic_write(path) as file:
        file.write(text.encode())
