"""Beat labels from the streaming monitor against the reference, by AAMI class."""

from functools import partial
from pathlib import Path

import numpy as np

from edge.annotations.marks import AAMI_SYMBOLS, Marks
from edge.arrays import Floats, Ints
from edge.events import Finding
from edge.monitor.model_choice import AAMI_CLASSES
from edge.scoring.beats import LEARNING_S, class_share, confusion
from trainer.datasets.records import read_marks, record_id
from trainer.datasets.splits import beat_test_records
from trainer.scoring.folds import unseen_note
from trainer.scoring.replay import Options, map_records, replay_record
from trainer.scoring.table import Table, interval, percent

SCORED_CLASSES = "NSV"
LEAST_BEATS = 20


def evaluate(options: Options) -> list[Table]:
    scores, matrices = [], []
    for title, paths in beat_test_records(options.data_dir).items():
        counts = np.array(map_records(partial(_record_counts, options), paths, options.jobs, title))
        scores += [[title, *_class_row(name, counts, paths)] for name in SCORED_CLASSES]
        names = zip((*AAMI_CLASSES, "extra"), counts.sum(axis=0), strict=True)
        rows = [[name, *map(str, row)] for name, row in names]
        matrices.append(Table(f"Beat labels: {title}", ["Reference", *AAMI_CLASSES, "missed"], rows))
    spread = ["95 % interval", "Median patient", "Worst patient"]
    header = ["Records", "Class", "Beats", "Se %", *spread, "+P %", *spread]
    note = (
        f"The median and worst are of patients with {LEAST_BEATS} such beats or more. {unseen_note(options.folds_dir)}"
    )
    return [Table("Beat labels, end to end", header, scores, note), *matrices]


def _record_counts(options: Options, path: Path) -> Ints:
    marks, events = read_marks(path), replay_record(path, options.models_for(record_id(path)), options.leads)[1]
    found = [event for event in events if isinstance(event, Finding) and event.aami]
    labelled = Marks.of_beats((event.at for event in found), (str(event.aami) for event in found))
    return confusion(marks, labelled, LEARNING_S, AAMI_SYMBOLS)


def _class_row(name: str, counts: Ints, paths: list[Path]) -> list[str]:
    right, present, _, called = np.array([class_share(name, one) for one in counts], np.float64).T
    return [name, f"{present.sum():.0f}", *_spread(right, present, paths), *_spread(right, called, paths)]


def _spread(parts: Floats, wholes: Floats, paths: list[Path]) -> list[str]:
    """The pooled percentage and its interval, then the median patient's and the worst one's."""
    pooled = [percent(parts.sum(), wholes.sum()), interval(parts, wholes)]
    each = {paths[i].name: 100 * parts[i] / wholes[i] for i in np.flatnonzero(wholes >= LEAST_BEATS)}
    if not each:
        return [*pooled, "-", "-"]
    worst = min(each, key=each.__getitem__)
    return [*pooled, f"{np.median(list(each.values())):.1f}", f"{each[worst]:.1f} ({worst})"]
