"""Every lead that the shock models may learn from, with what it can be at each sample."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from edge.arrays import Floats, Floats32
from edge.errors import InputError
from trainer.datasets.arrests import benini_classes, resuscitations
from trainer.datasets.augment import ECTOPIC_BEAT_S, QRS_HALF_WIDTH_S
from trainer.datasets.chapman import chapman_rhythms, fast_rhythms
from trainer.datasets.cinc import cinc_alarms, cinc_labels
from trainer.datasets.records import Marks, Record, read_duration_s, read_leads, read_marks, read_record, record_id
from trainer.datasets.rhythms import noise_spans, rhythm_episodes
from trainer.datasets.splits import records_in
from trainer.tasks.shock.data.labels import (
    BEATLESS,
    COMPRESSIONS,
    FLAT,
    HANDS_OFF,
    NOISE,
    NORMAL,
    ORGANISED,
    OTHER,
    VENTRICULAR,
    VF,
    VT,
    Labels,
)

LABEL_OF_RHYTHM = {
    "sinus": NORMAL,
    "other": OTHER,
    "unstated": ORGANISED,
    "organised": ORGANISED,
    "vt": VT,
    "vf": VF,
    "asystole": FLAT | OTHER,  # annotators let an agonal beat pass
}
UNMARKED_RUN_UP_S = 10  # CUDB's VF often begins with a VT that it does not mark
SLOWEST_NORMAL_STROKE_S = 0.028  # the whole swing at the steepest slope
SETTLING_S = 4  # of the hands on a hand-held recorder
AFTER_SHOCK_S = 4
ARREST_DATABASES = ("cudb", "vfdb")  # their noise may be compressions
OTHER_SETS = (
    *("ad8232", "benini", "challenge2015", "chapman", "cinc2011", "cinc2017"),
    *("cpr", "lifepak", "ludb", "ptb10s", "qtdb"),
)
NOT_FOR_SHOCK_SCORES = ("aami-ec13", "nstdb", *OTHER_SETS)


@dataclass(frozen=True)
class Lead:
    name: str  # the record's id
    group: str  # leads of a group are drawn from together
    fs: float
    mv: Floats32
    labels: Labels
    narrow_beats_s: Floats = field(default_factory=lambda: np.empty(0))
    wide_beats_s: Floats = field(default_factory=lambda: np.empty(0))  # ventricular, with room after them


def annotated_records(data_dir: Path) -> list[Path]:
    """Records with an `.atr` file, in `data_dir` or one folder down: the public databases, or a user's own."""
    marks = sorted([*data_dir.resolve().glob("*.atr"), *data_dir.resolve().glob("*/*.atr")])
    paths = [path.with_suffix("") for path in marks if path.parent.name not in NOT_FOR_SHOCK_SCORES]
    if not paths:
        raise InputError(f"no WFDB records with .atr annotations in {data_dir}: check --data, or run 'vigil fetch'")
    return paths


def shock_records(data_dir: Path) -> list[Path]:
    """All that the shock models learn from."""
    annotated = annotated_records(data_dir)
    marked = {
        episode.rhythm
        for path in annotated
        for episode in rhythm_episodes(read_marks(path), record_id(path), read_duration_s(path))
    }
    # Made-up clips would fill the gap, and hide that the model never saw the real thing.
    for name, label in (("VF", VF), ("VT", VT), ("other rhythm", ORGANISED)):
        if not any(LABEL_OF_RHYTHM[rhythm] & label for rhythm in marked):
            raise InputError(f"the records in {data_dir} have no {name} marked: add some (see docs/training.md)")
    return annotated + records_in(data_dir.resolve(), *OTHER_SETS)


def labelled_leads(data_dir: Path, records: Set[Path]) -> list[Lead]:
    leads = [lead for path in annotated_records(data_dir) if path in records for lead in _annotated(path)]
    for read in (_one_rhythm, _cinc2017, _challenge2015, _chapman, _cpr):
        found = read(data_dir.resolve(), records)
        leads += [lead for lead in found if np.isfinite(lead.mv).mean() > 0.5 and np.nanstd(lead.mv) > 0]
    return leads


def _annotated(path: Path) -> Iterator[Lead]:
    marks = read_marks(path)
    beats_s, symbols = marks.beats()
    # Only where nearly all beats are normal, and marked as such: CUDB calls every beat N.
    narrow = symbols.count("N") > 0.97 * len(symbols) and path.parent.name != "cudb"
    for number, record in enumerate(read_leads(path)):
        labels = rhythm_labels(record, marks, number)
        is_clear = (labels & NOISE == 0) | (labels & BEATLESS > 0) | (path.parent.name not in ARREST_DATABASES)
        labels[(labels > 0) & is_clear] |= HANDS_OFF
        mv, wide_s = record.mv.astype(np.float32), _wide_beats_s(record, marks)
        yield Lead(record_id(path), "annotated", record.fs, mv, labels, beats_s if narrow else beats_s[:0], wide_s)


def _wide_beats_s(record: Record, marks: Marks) -> Floats:
    """Ventricular beats that look it in this lead: large, and much less steep for their size than a normal beat."""
    beats_s, symbols = marks.beats()
    room = np.diff(beats_s, append=0) > ECTOPIC_BEAT_S[1] + 0.1
    found_s = beats_s[room & (np.array(symbols, dtype=str) == "V") & (beats_s > 1)]
    reach = round(QRS_HALF_WIDTH_S * record.fs)
    complexes_mv = record.mv[np.round(found_s * record.fs).astype(int)[:, None] + np.arange(-reach, reach + 1)]
    step = max(round(0.008 * record.fs), 1)
    swings_mv = np.ptp(complexes_mv, axis=1)
    steepest_mv_per_s = np.abs(complexes_mv[:, step:] - complexes_mv[:, :-step]).max(axis=1) * record.fs / step
    wide_s: Floats = found_s[(swings_mv > 0.5) & (swings_mv > SLOWEST_NORMAL_STROKE_S * steepest_mv_per_s)]
    return wide_s


def rhythm_labels(record: Record, marks: Marks, lead: int = 0) -> Labels:
    name = record_id(record.path)
    labels = np.zeros(record.mv.size, dtype=np.uint16)
    before = None
    for episode in rhythm_episodes(marks, name, record.duration_s):
        labels[_between(record, episode.start_s, episode.end_s)] = LABEL_OF_RHYTHM[episode.rhythm]
        if episode.rhythm == "vf" and before and before.rhythm == "unstated":
            labels[_between(record, max(before.start_s, episode.start_s - UNMARKED_RUN_UP_S), episode.start_s)] = 0
        before = episode
    for start_s, end_s in noise_spans(marks, name, record.duration_s, lead):
        noisy = labels[_between(record, start_s, end_s)]
        noisy[:] = np.where(noisy & ORGANISED, noisy & ORGANISED | OTHER | NOISE, 0)
    return labels


def _between(record: Record, start_s: float, end_s: float) -> slice:
    return slice(max(round(start_s * record.fs), 0), round(end_s * record.fs))


def _whole(path: Path, records: Set[Path], group: str, label: int) -> list[Lead]:
    return [
        Lead(record_id(path), group, record.fs, record.mv.astype(np.float32), np.full(record.mv.size, label, np.uint16))
        for record in (read_leads(path) if path in records else ())
    ]


def _one_rhythm(data_dir: Path, records: Set[Path]) -> Iterator[Lead]:
    for paths, group, label in (
        (records_in(data_dir, "ludb", "ptb10s", "qtdb"), "resting", ORGANISED),
        (records_in(data_dir, "cinc2011"), "loose", ORGANISED | FLAT),
        (records_in(data_dir, "ad8232"), "moving", ORGANISED | NOISE),
        (list(benini_classes(data_dir)), "out_of_hospital", VF),
    ):
        for path in paths:
            yield from _whole(path, records, group, label | HANDS_OFF)


def _cinc2017(data_dir: Path, records: Set[Path]) -> Iterator[Lead]:
    for path, rhythm in cinc_labels(data_dir, required=False).items():
        label = {"N": NORMAL, "A": OTHER, "O": ORGANISED, "~": OTHER | NOISE}[rhythm]
        for lead in _whole(path, records, "resting", label | HANDS_OFF):
            lead.labels[: round(SETTLING_S * lead.fs)] |= OTHER | NOISE
            yield lead


def _challenge2015(data_dir: Path, records: Set[Path]) -> Iterator[Lead]:
    for path, (alarm, true) in cinc_alarms(data_dir, required=False).items():
        # A false VF alarm may be a true VT, and a true VT is not placed.
        doubtful = alarm == "Ventricular_Flutter_Fib" or (true and alarm not in ("Bradycardia", "Tachycardia"))
        for lead in _whole(path, records, "bedside", HANDS_OFF):
            lead.labels[-round(20 * lead.fs) :] |= 0 if doubtful else ORGANISED if true else ORGANISED | NOISE
            yield lead


def _chapman(data_dir: Path, records: Set[Path]) -> Iterator[Lead]:
    fast = fast_rhythms(data_dir)
    for path, rhythm in chapman_rhythms(data_dir).items():
        like_vt = path in fast and fast[path][0] == "wide_svt"  # one lead cannot tell them apart
        label = 0 if like_vt else NORMAL if rhythm.startswith("sinus") else OTHER
        yield from _whole(path, records, "fast" if path in fast else "resting", label | HANDS_OFF)


def _cpr(data_dir: Path, records: Set[Path]) -> Iterator[Lead]:
    for path, spans in resuscitations(data_dir).items():
        if path not in records:
            continue
        record = read_record(path)
        rhythm, compressed = np.zeros(record.mv.size, np.uint16), np.zeros(record.mv.size, np.bool_)
        for what, start_s, end_s in spans:
            rhythm[_between(record, start_s, end_s)] |= LABEL_OF_RHYTHM.get(what, 0)
            compressed[_between(record, start_s, end_s)] |= what == "compressions"
        # To call it noise is right whatever lies underneath.
        under = rhythm | NOISE * (rhythm & VENTRICULAR == 0)
        labels = np.where(compressed, under | COMPRESSIONS, rhythm | HANDS_OFF).astype(np.uint16)
        for start_s in (start_s for what, start_s, _ in spans if what == "shock"):
            labels[_between(record, start_s, start_s + AFTER_SHOCK_S)] = NOISE
        labels[~np.isfinite(record.mv)] = 0
        yield Lead(record_id(record.path), "resuscitation", record.fs, record.mv.astype(np.float32), labels)
