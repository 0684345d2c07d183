"""Result tables, printed as Markdown so that they go into the docs unchanged."""

from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats

BOOTSTRAP_DRAWS = 2000


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        body = "\n".join("| " + " | ".join(line) + " |" for line in lines)
        return "\n\n".join(part for part in (f"**{self.title}**", body, self.note) if part)


def percent(part: float, whole: float) -> str:
    return f"{100 * part / whole:.2f}" if whole else "-"


def interval(parts: Floats, wholes: Floats) -> str:
    """The 95 % interval of a pooled percentage, by bootstrap over the records that have anything to count."""
    parts, wholes = parts[wholes > 0], wholes[wholes > 0]
    if wholes.size < 2:
        return "-"
    draws = np.random.default_rng(0).integers(wholes.size, size=(BOOTSTRAP_DRAWS, wholes.size))
    low, high = np.percentile(100 * parts[draws].sum(axis=1) / wholes[draws].sum(axis=1), [2.5, 97.5])
    return f"{low:.2f} to {high:.2f}"
