"""The intervals in the monitor's `vitals`, against Chapman's recorder and the cardiologists' marks in LUDB."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from edge import Monitor
from edge.arrays import Floats
from edge.events import Vitals
from trainer.datasets.chapman import LEADS, chapman_rhythms, sinus_intervals
from trainer.datasets.records import read_leads
from trainer.datasets.splits import in_tuning_half
from trainer.scoring.replay import Options, map_records
from trainer.scoring.table import Table, percent

MEASURES = ("qrs_ms", "qt_ms", "pr_ms")
WITHIN_MS = (20, 30, 20)
_LINEUPS = ((0, 1, 2), (0,), (1,), (2,), (3,))
_HEADER = [f"{name} {what}" for name in ("QRS", "QT") for what in ("within %", "given %", "mean ms", "SD ms")]


def record_medians(leads: Sequence[int], path: Path) -> Floats:
    """Each of MEASURES over the record's vitals, or NaN if none gave it."""
    every = read_leads(path)
    events = Monitor(every[0].fs, leads=len(leads)).push(np.column_stack([every[lead].mv for lead in leads]))
    vitals = [event for event in events if isinstance(event, Vitals)]
    given = [[ms for second in vitals if (ms := getattr(second, name)) is not None] for name in MEASURES]
    return np.array([np.median(values) if values else np.nan for values in given])


def chapman_tables(options: Options) -> list[Table]:
    """None if the labels lack the recorder's figures, as PhysioNet's copy does."""
    truths = {path: ms for path, ms in sinus_intervals(options.data_dir).items() if not in_tuning_half(path.name)}
    if not truths:
        return []
    rhythms = chapman_rhythms(options.data_dir)
    af = [path for path, rhythm in rhythms.items() if rhythm == "af" and not in_tuning_half(path.name)]
    rows = []
    for leads in _LINEUPS:
        title = ", ".join(LEADS[lead] for lead in leads)
        found = np.array(map_records(partial(record_medians, leads), [*truths, *af], options.jobs, title))
        sinus_ms, af_ms = found[: len(truths)], found[len(truths) :]
        errors_ms = sinus_ms[:, :2] - list(truths.values())
        cells = [cell for column in (0, 1) for cell in _cells(errors_ms[:, column], WITHIN_MS[column])]
        rows.append([title, *cells, *(percent(int(np.isfinite(ms[:, 2]).sum()), len(ms)) for ms in (sinus_ms, af_ms))])
    note = (
        f"The median of each record's vitals, for the {len(truths)} sinus rhythms that were not tuned on, "
        "less the recorder's twelve-lead figure. Within is 20 ms for QRS and 30 ms for QT, and a null is a miss. "
        f"The last column is of {len(af)} records."
    )
    return [Table("Intervals, Chapman", ["Leads", *_HEADER, "PR given %", "PR given in AF %"], rows, note)]


def ludb_table(marks_s: dict[Path, tuple[Floats, Floats, Floats, Floats]], jobs: int) -> Table:
    """Takes each record's P onsets, QRS onsets, QRS ends and T ends."""
    truths_ms = np.array(
        [
            [
                _usual_ms(onsets_s, ends_s, 0.25),
                _usual_ms(onsets_s, t_ends_s, 0.7),
                _usual_ms(p_onsets_s, onsets_s, 0.4),
            ]
            for p_onsets_s, onsets_s, ends_s, t_ends_s in marks_s.values()
        ]
    )
    errors_ms = np.array(map_records(partial(record_medians, (0,)), list(marks_s), jobs, "Intervals")) - truths_ms
    rows = []
    for column, name in enumerate(("QRS", "QT", "PR")):
        marked = np.isfinite(truths_ms[:, column])
        rows.append([name, str(marked.sum()), *_cells(errors_ms[marked, column], WITHIN_MS[column])])
    note = (
        "The median of each record's vitals, less that of its marks. Within is 30 ms for QT and 20 ms for the others."
    )
    return Table("Intervals, LUDB", ["Interval", "Records", "Within %", "Given %", "Mean ms", "SD ms"], rows, note)


def _usual_ms(starts_s: Floats, ends_s: Floats, longest_s: float) -> float:
    lengths_s = ends_s - starts_s[:, None]
    lengths_s = lengths_s[(lengths_s > 0) & (lengths_s < longest_s)]
    return 1000 * float(np.median(lengths_s)) if lengths_s.size else np.nan


def _cells(errors_ms: Floats, within_ms: float) -> list[str]:
    given_ms = errors_ms[np.isfinite(errors_ms)]
    shares = [percent(count, errors_ms.size) for count in (int(np.sum(abs(given_ms) <= within_ms)), given_ms.size)]
    return shares + ([f"{given_ms.mean():+.1f}", f"{given_ms.std():.1f}"] if given_ms.size else ["-", "-"])
