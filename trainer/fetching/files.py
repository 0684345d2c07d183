"""Writes a set's records and tables. Each is made in a staging folder and moved over when whole."""

import csv
import shutil
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path, PurePosixPath

import numpy as np
import wfdb

from edge.arrays import Floats
from edge.errors import VigilError
from edge.sources.channels import Channel

FS = 250  # of the records that come in another format
_COUNTS_PER_MV, _MOST_COUNTS, _MISSING = 1000, 32767, -32768


def lacking(records: Iterable[str], extensions: Sequence[str], folder: Path) -> list[str]:
    def is_whole(record: str) -> bool:
        return all((folder / f"{PurePosixPath(record).name}.{extension}").is_file() for extension in extensions)

    return [record for record in dict.fromkeys(records) if not is_whole(record)]


def move(files: Iterable[Path], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.move(file, folder / file.name)


def write_table(path: Path, rows: Iterable[Sequence[object]]) -> list[Path]:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    return [path]


def write_lead(record: Path, lead: str, mv: Floats) -> list[Path]:
    """At FS, with NaN for a missing sample."""
    counts = np.nan_to_num(np.clip(np.round(mv * _COUNTS_PER_MV), -_MOST_COUNTS, _MOST_COUNTS), nan=_MISSING)
    scale = {"fmt": ["16"], "adc_gain": [_COUNTS_PER_MV], "baseline": [0]}
    digital = counts.astype(np.int64)[:, None]
    wfdb.wrsamp(record.name, FS, ["mV"], [lead], d_signal=digital, write_dir=str(record.parent), **scale)
    return [record.with_suffix(".dat"), record.with_suffix(".hea")]


def excerpt(
    header: Path, keep: Callable[[Channel], bool], span_s: tuple[int, int] | None = None, name: str = ""
) -> list[Path]:
    """Writes some of a record's signals, count for count, as a record in a folder beside it."""
    folder, name, record = header.parent / "excerpts", name or header.stem, str(header.with_suffix(""))
    folder.mkdir(exist_ok=True)
    try:
        listed = wfdb.rdheader(record)
        kept = [i for i in range(listed.n_sig) if keep(Channel(listed.sig_name[i], listed.units[i]))]
        whole = wfdb.rdrecord(record, channels=kept, physical=False)
        span = slice(*(round(at_s * whole.fs) for at_s in span_s)) if span_s else slice(None)
        fields = {field: getattr(whole, field) for field in ("units", "sig_name", "fmt", "adc_gain", "baseline")}
        wfdb.wrsamp(
            name, whole.fs, d_signal=whole.d_signal[span], comments=whole.comments, write_dir=str(folder), **fields
        )
    except OSError:
        raise
    except Exception as error:  # wfdb raises many kinds on a damaged file
        raise VigilError(f"cannot read the record {header.stem} ({error}): delete {header.parent} and retry") from None
    return [folder / f"{name}.{extension}" for extension in ("dat", "hea")]
