"""Annotated WFDB records, from a folder with one subfolder for each database."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from edge.annotations.marks import Marks as Marks
from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.calibration import mv_per_unit
from edge.sources.channels import Channel


@dataclass(frozen=True)
class Record:
    """One ECG lead, with NaN for invalid samples."""

    path: Path
    fs: float
    mv: Floats

    @property
    def duration_s(self) -> float:
        return self.mv.size / self.fs


def record_id(path: Path) -> str:
    """Such as `cudb/cu01`."""
    return f"{path.parent.name}/{path.name}"


def list_records(data_dir: Path, database: str) -> list[Path]:
    """The records of one database, without `.hea`."""
    paths = sorted(header.with_suffix("") for header in (data_dir / database).glob("*.hea"))
    if not paths:
        raise InputError(f"no WFDB records in {data_dir / database}: check --data, or download them with 'vigil fetch'")
    return paths


def read_leads(path: Path) -> list[Record]:
    """Every ECG lead of a record, in the order of its header."""
    try:
        record = wfdb.rdrecord(str(path))
    except Exception as error:  # wfdb raises many kinds on a damaged file
        raise InputError(f"cannot read {path}: {error}; restore the record or move it out of the folder") from error
    channels = [Channel(name or "", unit or "") for name, unit in zip(record.sig_name, record.units, strict=True)]
    named = [index for index, channel in enumerate(channels) if channel.is_ecg]
    leads = named or [index for index, channel in enumerate(channels) if channel.may_be_ecg]
    if not leads:
        raise InputError(f"{path} has no ECG lead: move it out of the folder")
    return [
        Record(path, float(record.fs), record.p_signal[:, index] * (mv_per_unit(channels[index].unit) or 1.0))
        for index in leads
    ]


def read_record(path: Path) -> Record:
    """The first ECG lead, which is the one that every score uses."""
    return read_leads(path)[0]


def read_duration_s(path: Path) -> float:
    try:
        header = wfdb.rdheader(str(path))
    except Exception as error:
        raise InputError(f"cannot read {path}: {error}; restore the record or move it out of the folder") from error
    return float(header.sig_len / header.fs) if header.sig_len else read_record(path).duration_s


def read_marks(path: Path, extension: str = "atr") -> Marks:
    try:
        marks = wfdb.rdann(str(path), extension)
    except Exception as error:
        raise InputError(f"cannot read {path}.{extension}: {error}; every record needs its annotations") from error
    notes = [note.strip("\0 ") for note in marks.aux_note]
    return Marks(marks.sample / marks.fs, list(marks.symbol), np.asarray(marks.subtype, dtype=np.int64), notes)
