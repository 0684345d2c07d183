"""Which records may be used for what."""

import zlib
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from edge.errors import InputError
from trainer.datasets.records import read_duration_s, read_marks, record_id
from trainer.datasets.rhythms import rhythm_episodes

# MIT-BIH by patient (de Chazal 2004). The four paced records are in neither.
DS1 = tuple(
    map(
        str,
        (101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230),
    )
)
DS2 = tuple(
    map(
        str,
        (100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210, 212, 213, 214, 219, 221, 222, 228, 231, 232, 233, 234),
    )
)

SUSTAINED_S = 8
_SAME_PATIENT = {"mitdb/202": "mitdb/201"}
# Sustained VT and resuscitations are too rare to be dealt evenly from each database alone.
_DEALT_WITH = {"cudb": "mitdb", "svdb": "mitdb", "vfdb": "mitdb", "lifepak": "cpr"}


def quarter_of(patient: str) -> int:
    """By name alone, so that a patient keeps their side as a folder fills."""
    return zlib.crc32(patient.encode()) >> 7 & 3


def in_unseen_quarter(patient: str) -> bool:
    return quarter_of(patient) == 0


def in_tuning_half(record_name: str) -> bool:
    """Halves Challenge 2015 and CinC 2017 by name alone, so that a record keeps its side as a folder fills."""
    return bool(zlib.crc32(record_name.encode()) >> 7 & 1)


def beat_test_records(data_dir: Path) -> dict[str, list[Path]]:
    """The records in `data_dir` on which beat labels and false alarms are scored, under a title for each database."""
    groups = {
        "MIT-BIH DS2": [data_dir / "mitdb" / f"{name}.hea" for name in DS2],
        "SVDB": sorted(data_dir.glob("svdb/*.hea")),
    }
    found = {title: [path.with_suffix("") for path in paths if path.is_file()] for title, paths in groups.items()}
    if not any(found.values()):
        raise InputError(f"no DS2 records in {data_dir / 'mitdb'}: check --data, or download them with 'vigil fetch'")
    return {title: paths for title, paths in found.items() if paths}


def patient_of(record_id: str) -> str:
    if record_id.startswith(("ad8232/", "ptb10s/")):  # their records are named PERSON_...
        return record_id.partition("_")[0]
    if record_id.startswith("cpsc2021/"):  # data_PERSON_NUMBER
        return record_id.rpartition("_")[0]
    return _SAME_PATIENT.get(record_id, record_id)


def deal_patients(records: Iterable[Path], count: int) -> list[list[Path]]:
    """Groups of records, with each patient in one group and a like share of the rare rhythms in each.

    Like cards, to and fro: those with the most sustained VT first, then by VF, then by name. Each database is dealt
    apart, so that adding one moves nobody. A group is empty if there are too few patients.
    """
    pools: dict[str, dict[str, list[Path]]] = {}
    for path in sorted(records):
        patients = pools.setdefault(_DEALT_WITH.get(path.parent.name, path.parent.name), {})
        patients.setdefault(patient_of(record_id(path)), []).append(path)
    groups: list[list[Path]] = [[] for _ in range(count)]
    for patients in pools.values():
        ranks = {name: (*(-seconds for seconds in _sustained_s(paths)), name) for name, paths in patients.items()}
        for place, name in enumerate(sorted(ranks, key=ranks.__getitem__)):
            lap, seat = divmod(place, count)
            groups[count - 1 - seat if lap % 2 else seat] += patients[name]
    return [sorted(group) for group in groups]


def _sustained_s(records: list[Path]) -> tuple[int, int]:
    """Of VT and of VF."""
    seconds: Counter[str] = Counter()
    for path in records:
        if path.with_name(f"{path.name}.atr").is_file():
            for episode in rhythm_episodes(read_marks(path), record_id(path), read_duration_s(path)):
                seconds[episode.rhythm] += max(round(episode.end_s - episode.start_s) - SUSTAINED_S, 0)
    return seconds["vt"], seconds["vf"]


def records_in(data_dir: Path, *databases: str, suffix: str = "hea") -> list[Path]:
    """Those that have a file with this suffix. A database that is not there has none."""
    return [path.with_suffix("") for name in databases for path in sorted(data_dir.glob(f"{name}/*.{suffix}"))]


def check_apart(training: Iterable[str], test: Iterable[str]) -> None:
    """Refuse a split that has a patient on both sides."""
    shared = sorted({patient_of(name) for name in training} & {patient_of(name) for name in test})
    if shared:
        raise InputError(f"patient {shared[0]} is on both sides of the split: keep all of a patient's records together")
