"""The stretches and single waves that each record lends to the matrix, all at one rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import signal

from edge.arrays import Floats
from trainer.datasets.arrests import benini_classes
from trainer.datasets.records import Marks, Record, read_marks, read_record, record_id
from trainer.datasets.splits import records_in
from trainer.tasks.shock.scoring.artefacts import in_band
from trainer.tasks.shock.scoring.reference import VIEW_S, bridged, reference_seconds

FS = 250
BEFORE_S = 30  # of the patient's own beats, in a warm start
CASE_S = 30
BEAT_S = (-0.26, 0.5)  # of a single beat, from its mark
DATABASES = ("vfdb", "cudb", "mitdb", "svdb", "ludb", "benini")
_MOST_STRETCHES, _MOST_BEATS = 4, 40
_SHAPE_OF_SYMBOL = {"N": "narrow", "L": "broad", "R": "broad", "V": "broad", "/": "paced"}
_LEAST_P_MV = 0.03
BROAD_S = 0.12

Item = TypeVar("Item")


class Beating(NamedTuple):
    mv: Floats
    beats_s: Floats


@dataclass
class Patient:
    """`steady` and `beats` are by shape: narrow, broad or paced. `arrests` are by class."""

    name: str
    before: Beating | None = None
    arrests: dict[str, list[Floats]] = field(default_factory=dict)
    steady: dict[str, list[Beating]] = field(default_factory=dict)
    beats: dict[str, list[Floats]] = field(default_factory=dict)
    p_waves: list[Floats] = field(default_factory=list)


def matrix_records(data_dir: Path) -> list[Path]:
    return records_in(data_dir, *DATABASES)


def read_patient(path: Path) -> Patient:
    record = read_record(path)
    ratio = Fraction(FS / record.fs).limit_denominator(1000)
    mv = signal.resample_poly(bridged(record.mv), ratio.numerator, ratio.denominator, padtype="line")
    if path.parent.name == "benini":  # 9 s of VF, played to and fro
        kind = benini_classes(path.parents[1]).get(path)
        looped = np.resize(np.concatenate([mv, mv[::-1]]), CASE_S * FS)
        return Patient(record_id(path), arrests={kind: [looped]} if kind else {})
    if path.parent.name == "ludb":
        return _resting(path, mv)
    return _holter(Record(path, FS, mv), read_marks(path))


def _holter(record: Record, marks: Marks) -> Patient:
    patient, mv = Patient(record_id(record.path)), record.mv
    clean = {second.t: second.kind for second in reference_seconds(record, marks) if not second.noisy}

    def stretches(starts_s: Sequence[int], length_s: int) -> list[Floats]:
        return [_level(mv[start_s * FS : (start_s + length_s) * FS]) for start_s in _spread(starts_s, _MOST_STRETCHES)]

    for kind in ("coarse_vf", "fine_vf", "asystole"):
        if starts_s := _starts_s(clean, CASE_S, kind):
            patient.arrests[kind] = stretches(starts_s, CASE_S)
    if starts_s := _starts_s(clean, BEFORE_S, "sinus") or _starts_s(clean, BEFORE_S, "other"):
        [before_mv] = stretches(starts_s[:1], BEFORE_S)
        patient.before = Beating(before_mv, _peaks_s(before_mv))
    if record.path.parent.name in ("cudb", "vfdb"):  # their marks do not tell the shape of a beat
        return patient

    beats_s, symbols = marks.beats()
    shapes = np.array([_SHAPE_OF_SYMBOL.get(symbol, "") for symbol in symbols])
    if _qrs_s(mv, beats_s[shapes == "narrow"]) >= BROAD_S:  # SVDB marks bundle branch block as normal
        shapes[shapes == "narrow"] = "broad"
    is_ectopic, rr_s, length_s = np.array(symbols) == "V", np.diff(beats_s), BEFORE_S + CASE_S
    steady: dict[str, list[Beating]] = {}
    for start_s in _starts_s(clean, length_s, "sinus", "other"):
        inside = (start_s <= beats_s) & (beats_s < start_s + length_s)
        intervals_s = np.diff(beats_s[inside])
        is_one_shape = len(set(shapes[inside])) == 1 and all(shapes[inside]) and not is_ectopic[inside].any()
        if is_one_shape and intervals_s.size > CASE_S and np.ptp(intervals_s) < 0.3 * intervals_s.mean():
            beating = Beating(stretches([start_s], length_s)[0], beats_s[inside] - start_s)
            steady.setdefault(str(shapes[inside][0]), []).append(beating)
    patient.steady = {shape: _spread(found, _MOST_STRETCHES) for shape, found in steady.items()}

    # A beat can be lifted out where its neighbours leave it room.
    has_room = np.r_[False, (rr_s[:-1] > np.where(is_ectopic[1:-1], 0.5, 0.66)) & (rr_s[1:] > 0.7), False]
    has_room &= np.array([clean.get(int(at_s) + 2) in ("sinus", "other") for at_s in beats_s])
    for shape in ("narrow", "broad", "paced"):
        chosen = np.flatnonzero(has_room & (shapes == shape))
        conducted = chosen[~is_ectopic[chosen]]
        chosen = (conducted if conducted.size >= _MOST_BEATS else chosen)[:_MOST_BEATS]
        if chosen.size == _MOST_BEATS:
            patient.beats[shape] = _alike([_beat(mv, beats_s[i], has_p=not is_ectopic[i]) for i in chosen])
    return patient


def _qrs_s(mv: Floats, beats_s: Floats) -> float:
    """From the first steep slope of the median beat to the last."""
    if not beats_s.size:
        return 0.0
    around = np.round(beats_s * FS).astype(int)[:, None] + np.arange(round(-0.07 * FS), round(0.14 * FS))
    slopes = np.abs(np.median(np.diff(mv.take(around, mode="clip")), axis=0))
    return float(np.ptp(np.flatnonzero(slopes >= slopes.max() / 6)) + 1) / FS


def _resting(path: Path, mv: Floats) -> Patient:
    """LUDB: ten seconds, with each wave's onset, peak and end marked, and a diagnosis in the header."""
    patient, marks = Patient(record_id(path)), read_marks(path, "ii")
    beats_s = marks.beats()[0]
    if beats_s.size < 4:
        return patient
    first, last = np.round(beats_s[[0, -1]] * FS).astype(int) - FS // 4
    if first >= 0:
        lap_mv = _level(mv[first:last] - np.linspace(mv[first], mv[last], last - first, endpoint=False))
        laps_s = (beats_s[:-1] - first / FS + lap_mv.size / FS * np.arange(BEFORE_S)[:, None]).ravel()
        patient.before = Beating(np.resize(lap_mv, BEFORE_S * FS), laps_s[laps_s < BEFORE_S])
    waves = [
        mv[round(marks.at_s[i - 1] * FS) : round(marks.at_s[i + 1] * FS) + 1]
        for i in range(1, len(marks.symbols) - 1)
        if marks.symbols[i - 1 : i + 2] == ["(", "p", ")"]
    ]
    waves = [wave - np.linspace(wave[0], wave[-1], wave.size) for wave in waves]
    if len(waves) >= 3 and np.median([np.ptp(wave) for wave in waves]) > _LEAST_P_MV:
        patient.p_waves = waves
    diagnoses = path.with_suffix(".hea").read_text(errors="replace")
    shape = "paced" if "ventricular pacing" in diagnoses else "broad" if "Complete" in diagnoses else None
    whole_s = beats_s[(beats_s > 1) & (beats_s < mv.size / FS - 1)]
    if shape and whole_s.size and np.diff(beats_s).min() > 0.66:
        patient.beats[shape] = _alike([_beat(mv, at_s, has_p=True) for at_s in whole_s])
    return patient


def _starts_s(clean: Mapping[int, str], length_s: int, *kinds: str) -> list[int]:
    """Of stretches that do not overlap, and whose every second is clean and of these kinds."""
    starts_s, run = [], 0
    for t, kind in clean.items():
        run = (run + 1 if t - 1 in clean else 1) if kind in kinds else 0
        if run > length_s - VIEW_S:
            starts_s.append(t - length_s)
            run = 1 - VIEW_S
    return starts_s


def _spread(items: Sequence[Item], most: int) -> list[Item]:
    return [items[i * len(items) // min(most, len(items))] for i in range(min(most, len(items)))]


def _level(mv: Floats) -> Floats:
    return mv - float(np.median(mv))


def _peaks_s(mv: Floats) -> Floats:
    """Near enough to put a pacing spike before each beat."""
    size_mv = np.abs(in_band(mv, FS))
    peaks_s: Floats = signal.find_peaks(size_mv, 0.6 * np.percentile(size_mv, 99), distance=0.35 * FS)[0] / FS
    return peaks_s


def _beat(mv: Floats, at_s: float, *, has_p: bool) -> Floats:
    """Level at both ends. Before an early beat lies the T wave of another, which is left behind."""
    mark, before, after = round(at_s * FS), round(-BEAT_S[0] * FS), round(BEAT_S[1] * FS)
    kept = before if has_p else round(0.11 * FS)
    wave = mv[mark - kept : mark + after]
    wave = wave - np.linspace(wave[:3].mean(), wave[-3:].mean(), wave.size)
    whole: Floats = np.r_[np.zeros(before - kept), wave * signal.windows.tukey(wave.size, 0.08)]
    return whole


def _alike(beats: list[Floats]) -> list[Floats]:
    """The third that are nearest to the most typical one, so that they make a rhythm of one shape."""
    distances = np.linalg.norm(np.array(beats)[:, None] - np.array(beats), axis=2)
    nearest = np.argsort(distances[np.median(distances, axis=1).argmin()])
    return [beats[i] for i in nearest[: len(beats) // 3 + 1]]
