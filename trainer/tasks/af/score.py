"""The `af` alarm: by record on CinC 2017, Chapman and AD8232, and by duration on MIT-BIH and CPSC 2021."""

from functools import partial
from pathlib import Path

import numpy as np

from edge.scoring.episodes import duration_share
from edge.spans import Spans
from trainer.datasets.chapman import chapman_rhythms
from trainer.datasets.cinc import cinc_labels
from trainer.datasets.records import list_records, read_marks, record_id
from trainer.datasets.splits import DS2, records_in
from trainer.scoring.folds import unseen_note
from trainer.scoring.replay import Options, episodes, map_records, replay_record
from trainer.scoring.table import Table, interval, percent

_ROWS = {
    "A": "CinC 2017, AF: Se",
    "N": "CinC 2017, normal: Sp",
    "O": "CinC 2017, other rhythm: Sp",
    "~": "CinC 2017, too noisy: Sp",
    "af": "Chapman, 10 s of AF: Se",
    "sinus": "Chapman, 10 s of sinus rhythm: Sp",
    "healthy": "AD8232, healthy and moving: Sp",
}


def evaluate(options: Options) -> list[Table]:
    tables = [_by_record(options)]
    if (options.data_dir / "mitdb").is_dir():
        tables.append(_by_duration(options))
    return tables


def _alarm_spans(options: Options, path: Path) -> tuple[list[tuple[float, float]], float]:
    record, events = replay_record(path, options.models_for(record_id(path)), options.leads)
    alarms = episodes(events, record.duration_s)
    return [(start_s, end_s) for name, start_s, end_s in alarms if name == "af"], record.duration_s


def _by_record(options: Options) -> Table:
    labels = cinc_labels(options.data_dir) | chapman_rhythms(options.data_dir)
    labels |= dict.fromkeys(records_in(options.data_dir, "ad8232"), "healthy")
    labels = {path: label for path, label in labels.items() if label in _ROWS}
    results = map_records(partial(_alarm_spans, options), list(labels), options.jobs, "Short records")
    rows = []
    for wanted, title in _ROWS.items():
        raised = [bool(spans) for (spans, _), label in zip(results, labels.values(), strict=True) if label == wanted]
        right = np.array([alarmed == (wanted in ("A", "af")) for alarmed in raised], dtype=np.float64)
        if raised:
            rows.append(
                [title, str(right.size), percent(right.sum(), right.size), interval(right, np.ones(right.size))]
            )
    note = f"A record is AF if `af` was raised in it. {unseen_note(options.folds_dir)}"
    return Table("Atrial fibrillation by record", ["Class", "Records", "%", "95 % interval"], rows, note)


def _count_seconds(options: Options, path: Path) -> tuple[float, float, float, int]:
    """Seconds of annotated AF under the alarm, of annotated AF, and of alarm; and how many alarms."""
    spans_s, duration_s = _alarm_spans(options, path)
    share = duration_share(read_marks(path).rhythm("(AFIB", duration_s), Spans(spans_s))
    return share.found, share.present, share.claimed, len(spans_s)


def _by_duration(options: Options) -> Table:
    mitdb, cpsc = list_records(options.data_dir, "mitdb"), records_in(options.data_dir, "cpsc2021", suffix="atr")
    paths = mitdb + cpsc
    counts = np.array(map_records(partial(_count_seconds, options), paths, options.jobs, "Long records"))
    rows = []
    groups = {"MIT-BIH DS2": [path for path in mitdb if path.name in DS2], "MIT-BIH": mitdb, "CPSC 2021": cpsc}
    for title, own in groups.items():
        chosen = counts[[path in own for path in paths]]
        if len(chosen):
            both_s, true_s, alarmed_s, alarms = chosen.sum(axis=0)
            figures = [f"{true_s / 60:.0f}", percent(both_s, true_s), percent(both_s, alarmed_s), f"{alarms:.0f}"]
            rows.append([title, str(len(chosen)), *figures, f"{chosen[chosen[:, 1] == 0, 3].sum():.0f}"])
    header = ["Database", "Records", "Minutes of AF", "Se %", "+P %", "Alarms", "Of them in records without AF"]
    return Table("Atrial fibrillation by duration", header, rows, "Whole records. Atrial flutter counts as not AF.")
