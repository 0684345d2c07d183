"""The wave delineator against the cardiologists' marks in LUDB, beside NeuroKit2's where that is installed."""

import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import wfdb

from edge.annotations.matching import match
from edge.arrays import Floats
from edge.errors import InputError
from edge.papers.beat_queue import BeatQueue
from edge.papers.level_trace import WAVES_LOOKAHEAD_S, LevelTrace
from edge.signal_path import SignalPath
from trainer.datasets.records import Marks, Record, list_records, read_marks
from trainer.datasets.splits import in_tuning_half
from trainer.papers.interval_score import chapman_tables, ludb_table
from trainer.scoring.replay import Options, map_records
from trainer.scoring.table import Table, percent

LEAD = "ii"
# In the order of `Waves`, each with its name in NeuroKit2.
MARKS = {
    "P onset": "ECG_P_Onsets",
    "P peak": "ECG_P_Peaks",
    "P end": "ECG_P_Offsets",
    "QRS onset": "ECG_R_Onsets",
    "QRS peak": "ECG_R_Peaks",
    "QRS end": "ECG_R_Offsets",
    "T onset": "ECG_T_Onsets",
    "T peak": "ECG_T_Peaks",
    "T end": "ECG_T_Offsets",
}
_RUN_OUT_S = 4  # the last beat waits for one that never comes

# The times of each of MARKS in a record.
Delineator = Callable[[Record], list[Floats]]


def evaluate(options: Options) -> list[Table]:
    paths = [path for path in list_records(options.data_dir, "ludb") if not in_tuning_half(path.name)]
    if not paths:
        raise InputError(f"the delineator was tuned on every record in {options.data_dir / 'ludb'}: fetch the rest")
    delineators: dict[str, Delineator] = {"Vigil": our_marks}
    note = (
        f"Lead II of the {len(paths)} records that the delineator was not tuned on. Each program finds its own beats. "
        "A mark is found if it is within 150 ms; the error is its time less the reference's."
    )
    if find_spec("neurokit2"):
        delineators["NeuroKit2"] = neurokit_marks
    else:
        note += " Install neurokit2 to see its figures beside these."
    header, rows = ["Mark", "Marks"], [[name] for name in MARKS]
    for title, delineator in delineators.items():
        header += [f"{title}: found %", "+P %", "mean ms", "SD ms"]
        results = map_records(partial(compare, delineator), paths, options.jobs, title)
        for index, row in enumerate(rows):
            errors, marks, givens = zip(*(result[index] for result in results), strict=True)
            errors_ms, marked, given = np.concatenate(errors), sum(marks), sum(givens)
            row[1:2] = [str(marked)]
            row += [percent(errors_ms.size, marked), percent(errors_ms.size, given)]
            row += [f"{errors_ms.mean():+.1f}", f"{errors_ms.std():.1f}"] if errors_ms.size else ["-", "-"]
    return [Table("Wave marks, LUDB", header, rows, note), _intervals(paths, options.jobs), *chapman_tables(options)]


def _intervals(paths: list[Path], jobs: int) -> Table:
    marks_s = {path: dict(zip(MARKS, reference_marks(read_marks(path, LEAD)), strict=True)) for path in paths}
    edges_s = {path: (own["P onset"], own["QRS onset"], own["QRS end"], own["T end"]) for path, own in marks_s.items()}
    return ludb_table(edges_s, jobs)


def compare(delineator: Delineator, path: Path) -> list[tuple[Floats, int, int]]:
    """For each mark: the errors in ms, how many the reference has, and how many were given where it has any."""
    marks = read_marks(path, LEAD)
    results = []
    for true_s, given_s in zip(reference_marks(marks), delineator(_read_lead(path)), strict=True):
        given_s = np.sort(given_s[np.isfinite(given_s)])
        true, given = match(true_s, given_s)
        counted = (given_s > marks.at_s[0]) & (given_s < marks.at_s[-1])  # the first and last beats are left unmarked
        counted[given] = True
        results.append((1000 * (given_s[given] - true_s[true]), true_s.size, int(counted.sum())))
    return results


def reference_marks(marks: Marks) -> list[Floats]:
    """A wave is its peak's symbol, between brackets for its onset and end."""
    symbols = np.array(["", *marks.symbols, ""])
    found = []
    for wave in "pNt":
        peaks = np.flatnonzero(symbols[1:-1] == wave)
        found += [peaks[symbols[peaks] == "("] - 1, peaks, peaks[symbols[peaks + 2] == ")"] + 1]
    return [marks.at_s[indices] for indices in found]


def our_marks(record: Record) -> list[Floats]:
    path, trace, queue = SignalPath(record.fs), LevelTrace(), BeatQueue(WAVES_LOOKAHEAD_S)
    rows = []
    for frame in path.feed(np.pad(record.mv, (0, round(_RUN_OUT_S * record.fs)), "edge")):
        trace.push(frame)
        rows += [
            beat.at_s + np.array(trace.waves(beat)[: len(MARKS)]) for beat in queue.step(trace.now_s, frame.peaks_s)
        ]
    return list(np.reshape(rows, (-1, len(MARKS))).T)


def neurokit_marks(record: Record) -> list[Floats]:
    """With its defaults: its own cleaning and R peaks, then the discrete wavelet method."""
    import neurokit2

    rate_hz = round(record.fs)
    with warnings.catch_warnings(action="ignore"):
        cleaned = neurokit2.ecg_clean(record.mv, rate_hz)
        peaks = neurokit2.ecg_peaks(cleaned, rate_hz)[1]
        try:
            found = neurokit2.ecg_delineate(cleaned, peaks["ECG_R_Peaks"], rate_hz)[1] | peaks
        except (ValueError, IndexError, ZeroDivisionError):  # it gives up on a record with very few beats
            found = peaks
    return [np.array(found.get(name, []), np.float64) / record.fs for name in MARKS.values()]


def _read_lead(path: Path) -> Record:
    try:
        record = wfdb.rdrecord(str(path), channel_names=[LEAD])
        return Record(path, float(record.fs), record.p_signal[:, 0])
    except Exception as error:  # wfdb raises many kinds on a damaged file
        raise InputError(
            f"cannot read lead {LEAD} of {path}: {error}; restore it or move it out of the folder"
        ) from error
