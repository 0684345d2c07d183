"""Beat labels from the streaming monitor against the reference, by AAMI class."""

from functools import partial
from pathlib import Path

import numpy as np

from edge.arrays import Floats, Ints
from edge.events import Finding
from edge.monitor.model_choice import AAMI_CLASSES
from trainer.datasets.records import read_marks, read_record, record_id
from trainer.datasets.splits import beat_test_records
from trainer.scoring.folds import unseen_note
from trainer.scoring.replay import Options, map_records, replay
from trainer.scoring.table import Table, interval, percent
from trainer.tasks.qrs.score import match, scored

SYMBOLS = {"N": "NLRejB", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
CLASS_OF_SYMBOL = {symbol: AAMI_CLASSES.index(name) for name, symbols in SYMBOLS.items() for symbol in symbols}
NONE = len(AAMI_CLASSES)  # the row of extra beats, and the column of missed ones
NOT_HELD_AGAINST = {"N": "", "S": "Q", "V": "FQ"}  # reference classes that are left out of each +P
LEAST_BEATS = 20


def evaluate(options: Options) -> list[Table]:
    scores, matrices = [], []
    for title, paths in beat_test_records(options.data_dir).items():
        counts = np.array(map_records(partial(_record_counts, options), paths, options.jobs, title))
        scores += [[title, *_class_row(name, counts, paths)] for name in NOT_HELD_AGAINST]
        names = zip((*AAMI_CLASSES, "extra"), counts.sum(axis=0), strict=True)
        rows = [[name, *map(str, row)] for name, row in names]
        matrices.append(Table(f"Beat labels: {title}", ["Reference", *AAMI_CLASSES, "missed"], rows))
    spread = ["95 % interval", "Median patient", "Worst patient"]
    header = ["Records", "Class", "Beats", "Se %", *spread, "+P %", *spread]
    note = (
        f"The median and worst are of patients with {LEAST_BEATS} such beats or more. {unseen_note(options.folds_dir)}"
    )
    return [Table("Beat labels, end to end", header, scores, note), *matrices]


def confusion(reference_s: Floats, classes: Ints, found_s: Floats, labels: Ints) -> Ints:
    """Counts by reference class and label."""
    counts = np.zeros((NONE + 1, NONE + 1), dtype=np.int64)
    true, found = match(reference_s, found_s)
    given = np.full(reference_s.size, NONE)
    given[true] = labels[found]
    np.add.at(counts, (classes, given), 1)
    counts[NONE] = np.bincount(np.delete(labels, found), minlength=NONE + 1)
    return counts


def shares(name: str, counts: Ints) -> tuple[Floats, Floats, Floats]:
    """For each record: the beats of a class that were labelled so, all beats of the class, and all labelled so."""
    index = AAMI_CLASSES.index(name)
    excused = [AAMI_CLASSES.index(other) for other in NOT_HELD_AGAINST[name]]
    values = counts.astype(np.float64)
    called = values[:, :, index].sum(axis=1) - values[:, excused, index].sum(axis=1)
    return values[:, index, index], values[:, index].sum(axis=1), called


def _record_counts(options: Options, path: Path) -> Ints:
    record, marks = read_record(path), read_marks(path)
    events = replay(record.mv, record.fs, options.models_for(record_id(path)))
    found = [event for event in events if isinstance(event, Finding) and event.aami]
    found_s = np.array([event.at for event in found])
    labels = np.array([AAMI_CLASSES.index(str(event.aami)) for event in found], dtype=np.int64)
    reference_s, symbols = marks.beats()
    classes = np.array([CLASS_OF_SYMBOL[symbol] for symbol in symbols], dtype=np.int64)
    kept, counted = scored(reference_s, marks), scored(found_s, marks)
    return confusion(reference_s[kept], classes[kept], found_s[counted], labels[counted])


def _class_row(name: str, counts: Ints, paths: list[Path]) -> list[str]:
    right, present, called = shares(name, counts)
    return [name, f"{present.sum():.0f}", *_spread(right, present, paths), *_spread(right, called, paths)]


def _spread(parts: Floats, wholes: Floats, paths: list[Path]) -> list[str]:
    """The pooled percentage and its interval, then the median patient's and the worst one's."""
    pooled = [percent(parts.sum(), wholes.sum()), interval(parts, wholes)]
    each = {paths[i].name: 100 * parts[i] / wholes[i] for i in np.flatnonzero(wholes >= LEAST_BEATS)}
    if not each:
        return [*pooled, "-", "-"]
    worst = min(each, key=each.__getitem__)
    return [*pooled, f"{np.median(list(each.values())):.1f}", f"{each[worst]:.1f} ({worst})"]
