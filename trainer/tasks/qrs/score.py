"""Beat detection, after ANSI/AAMI EC57."""

from dataclasses import dataclass
from functools import partial
from itertools import repeat
from pathlib import Path

import numpy as np

from edge.annotations.marks import Marks
from edge.annotations.wfdb_file import annotation_bytes
from edge.arrays import Floats
from edge.errors import InputError
from edge.events import Beat
from edge.report.files import write_files
from edge.scoring.beats import LEARNING_S, pair_beats
from trainer.datasets.records import list_records, read_marks, record_id
from trainer.datasets.splits import DS2
from trainer.scoring.replay import Options, map_records, replay_record
from trainer.scoring.table import Table, interval, percent
from trainer.tasks.qrs.standstill import standstill_table

PROMPT_S = 0.5
EXTENSION = "vigil"
WORST = 5


@dataclass(frozen=True)
class Tally:
    """One record's counts, and for each beat that was found, how far off and how late it was."""

    name: str
    missed: int
    extra: int
    errors_s: Floats
    delays_s: Floats

    @property
    def found(self) -> int:
        return self.errors_s.size


def evaluate(options: Options) -> list[Table]:
    databases = ["mitdb", *["svdb"] * (options.data_dir / "svdb").is_dir()]
    paths = [path for database in databases for path in list_records(options.data_dir, database)]
    if options.annotations_dir:
        for database in databases:
            _make_folder(options.annotations_dir / database)
    tallies = map_records(partial(_score_record, options), paths, options.jobs, "Beats")
    groups = {
        "MIT-BIH DS2 (not fitted to)": [tally for tally in tallies if tally.name.removeprefix("mitdb/") in DS2],
        "SVDB (not fitted to)": [tally for tally in tallies if tally.name.startswith("svdb/")],
        "MIT-BIH, all (the rest were fitted to)": [tally for tally in tallies if tally.name.startswith("mitdb/")],
    }
    header = ["Records", "Count", "Beats", "Missed", "Extra", "Se % (95 % interval)", "+P % (95 % interval)"]
    header += ["Median error, ms", "Within 0.5 s, %"]
    worst = sorted(tallies, key=lambda tally: -tally.missed - tally.extra)[:WORST]
    note = "Most errors (missed, extra): " + ", ".join(f"{t.name} ({t.missed}, {t.extra})" for t in worst) + "."
    tables = [Table("Beats", header, [_row(title, group) for title, group in groups.items() if group], note)]
    return [*tables, standstill_table(options)] if (options.data_dir / "chapman").is_dir() else tables


def tally_beats(name: str, marks: Marks, beats: list[Beat]) -> Tally:
    detected = _as_marks(beats)
    true, found, missed, extra = pair_beats(marks, detected, LEARNING_S)
    errors_s = np.abs(detected.at_s[found] - marks.beats()[0][true])
    return Tally(name, missed.size, extra.size, errors_s, (np.array([beat.t for beat in beats]) - detected.at_s)[found])


def _as_marks(beats: list[Beat]) -> Marks:
    """Every beat is `N`, as PhysioNet's own detectors have it."""
    return Marks.of_beats((beat.at for beat in beats), repeat("N"))


def _score_record(options: Options, path: Path) -> Tally:
    marks, name = read_marks(path), record_id(path)
    record, events = replay_record(path, options.models_for(name), options.leads)
    beats = [event for event in events if isinstance(event, Beat)]
    if options.annotations_dir:
        write_files({options.annotations_dir / f"{name}.{EXTENSION}": annotation_bytes(_as_marks(beats), record.fs)})
    return tally_beats(name, marks, beats)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {folder} ({error.strerror}): choose another --annotations") from None


def _row(title: str, tallies: list[Tally]) -> list[str]:
    found, missed, extra = np.array([(t.found, t.missed, t.extra) for t in tallies], dtype=np.float64).T
    errors_s, delays_s = np.concatenate([t.errors_s for t in tallies]), np.concatenate([t.delays_s for t in tallies])
    return [
        title,
        str(len(tallies)),
        *(f"{counts.sum():.0f}" for counts in (found + missed, missed, extra)),
        *(f"{percent(found.sum(), all_.sum())} ({interval(found, all_)})" for all_ in (found + missed, found + extra)),
        f"{1000 * np.median(errors_s):.1f}" if errors_s.size else "-",
        percent(float((delays_s <= PROMPT_S).sum()), delays_s.size),
    ]
