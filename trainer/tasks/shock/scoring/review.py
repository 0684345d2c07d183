"""`vigil evaluate review`: the report's compressions, pauses and shocks, against the logs of real resuscitations."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

import edge
from edge.errors import InputError
from edge.spans import Span, Spans
from trainer.datasets.arrests import UNDERNEATH
from trainer.datasets.records import record_id
from trainer.datasets.tables import Columns, read_rows
from trainer.scoring.replay import Options, map_records
from trainer.scoring.table import Table
from trainer.tasks.shock.scoring.unseen import unseen_records

DATABASES = ("cpr", "lifepak")
LONG_PAUSE_S = 10.0
SHOCK_WITHIN_S = 2.0
_NOTE = (
    f"A pause of {LONG_PAUSE_S:g} s or more is found if one in the report overlaps half of each; its error is the mean "
    f"of those of its two edges. A shock is found within {SHOCK_WITHIN_S:g} s."
)


class Rescue(NamedTuple):
    compressions: Spans
    shocks_s: Sequence[float]

    @property
    def pauses(self) -> list[Span]:
        return [(end, start) for (_, end), (start, _) in pairwise(self.compressions)]

    @property
    def share(self) -> str:
        """From the first compression to the last."""
        whole_s = self.compressions.total_s + Spans(self.pauses).total_s
        return f"{100 * self.compressions.total_s / whole_s:.1f}" if whole_s else "-"


def evaluate(options: Options) -> list[Table]:
    logged = _logged(options.data_dir)
    unseen = unseen_records(logged, options)
    jobs = [(path, unseen.get(path, options.models)) for path in logged]
    rows, misses = [], []
    for path, found in zip(logged, map_records(_reviewed, jobs, options.jobs, "Review"), strict=True):
        figures, missed = compare(logged[path], found)
        rows.append([record_id(path), "no" if path in unseen else "YES", *figures])
        misses += [[record_id(path), *miss] for miss in missed]
    shares = ["Compressed, % logged", "% in the report"]
    header = ["Record", "Trained on it", *shares, "Pauses found", "Median error, s", "False", "Shocks found", "False"]
    return [Table("The review of a rescue", header, rows, _NOTE), Table("Misses", ["Record", "What", "At, s"], misses)]


def compare(logged: Rescue, found: Rescue) -> tuple[list[str], list[tuple[str, str]]]:
    """A row of figures, and each miss."""
    long = [pause for pause in logged.pauses if pause[1] - pause[0] >= LONG_PAUSE_S]
    pairs = {pause: twin for pause in long for twin in found.pauses if _are_alike(pause, twin)}
    errors_s = [np.abs(np.subtract(*pair)).mean() for pair in pairs.items()]
    false = [pause for pause in found.pauses if pause[1] - pause[0] >= LONG_PAUSE_S]
    false = [pause for pause in false if logged.compressions.within(*pause).total_s > (pause[1] - pause[0]) / 2]
    missed_s, false_s = _unmatched(logged.shocks_s, found.shocks_s), _unmatched(found.shocks_s, logged.shocks_s)
    figures = [
        *(logged.share, found.share),
        *(f"{len(pairs)} of {len(long)}", f"{np.median(errors_s):.1f}" if errors_s else "-", str(len(false))),
        *(f"{len(logged.shocks_s) - len(missed_s)} of {len(logged.shocks_s)}", str(len(false_s))),
    ]
    spans = {"pause missed": [pause for pause in long if pause not in pairs], "false pause": false}
    misses = [(what, f"{start:.0f} to {end:.0f}") for what, each in spans.items() for start, end in each]
    times = {"shock missed": missed_s, "false shock": false_s}
    return figures, misses + [(what, f"{t:.0f}") for what, each in times.items() for t in each]


def _are_alike(one: Span, other: Span) -> bool:
    return min(one[1], other[1]) - max(one[0], other[0]) > max(one[1] - one[0], other[1] - other[0]) / 2


def _unmatched(times_s: Sequence[float], others_s: Sequence[float]) -> list[float]:
    return [t for t in times_s if all(abs(t - other) > SHOCK_WITHIN_S for other in others_s)]


def _logged(data_dir: Path) -> dict[Path, Rescue]:
    spans: dict[Path, dict[str, list[Span]]] = {}
    columns: Columns = {"what": ("compressions", "shock", *UNDERNEATH), "start_s": float, "end_s": float}
    for database in DATABASES:
        for path, row in read_rows(data_dir / database / "spans.csv", columns):
            spans.setdefault(path, {}).setdefault(row["what"], []).append((float(row["start_s"]), float(row["end_s"])))
    if not spans:
        raise InputError(f"there is no resuscitation in {data_dir}: get {' and '.join(DATABASES)} with 'vigil fetch'")
    return {
        path: Rescue(Spans(own.get("compressions", ())), [t for t, _ in own.get("shock", ())])
        for path, own in spans.items()
    }


def _reviewed(job: tuple[Path, tuple[str, ...]]) -> Rescue:
    analysis = edge.analyze(job[0], models=job[1], progress=False)
    spells = analysis.compressions
    return Rescue(Spans(zip(spells.start_s, spells.end_s, strict=True)), analysis.shocks.time_s.tolist())
