"""The labels of the sets of cardiac arrests: `benini`, `cpr` and `lifepak`."""

from pathlib import Path
from typing import NamedTuple

from trainer.datasets.tables import read_rows

UNDERNEATH = ("organised", "vf", "asystole")


class Span(NamedTuple):
    what: str  # compressions, a shock, or the rhythm UNDERNEATH
    start_s: float
    end_s: float


def benini_classes(data_dir: Path) -> dict[Path, str]:
    rows = read_rows(data_dir / "benini" / "labels.csv", {"class": ("coarse_vf", "fine_vf")})
    return {path: row["class"] for path, row in rows}


def resuscitations(data_dir: Path) -> dict[Path, list[Span]]:
    columns = {"what": ("compressions", "shock", *UNDERNEATH)}
    spans: dict[Path, list[Span]] = {}
    for folder in ("cpr", "lifepak"):
        for path, row in read_rows(data_dir / folder / "spans.csv", {**columns, "start_s": float, "end_s": float}):
            spans.setdefault(path, []).append(Span(row["what"], float(row["start_s"] or 0), float(row["end_s"] or 0)))
    return spans
