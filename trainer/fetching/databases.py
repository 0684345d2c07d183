"""How each database lies on PhysioNet, and what makes of it the folder that training and scoring read.

A record is put together in a staging folder and moved over when whole, so a broken download leaves no half record.
"""

import contextlib
import csv
import fcntl
import os
import shutil
import zipfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path, PurePosixPath

from edge.errors import InputError, VigilError
from edge.sources.channels import Channel
from trainer.fetching.mirror import Mirror

STAGING = ".downloads"
ALARM_AT_S = 300  # in every record of the 2015 challenge; half of them run on for 30 s
KEPT_BEFORE_ALARM_S = 60


def fetch_database(name: str, data_dir: Path) -> int:
    """Adds what `data_dir`/`name` lacks, and returns the number of records in it."""
    root, recipe = _RECIPES[name]
    staging, folder = data_dir / STAGING / name, data_dir / name
    staging.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        lock = os.open(staging, os.O_RDONLY)
        stack.callback(os.close, lock)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another 'vigil fetch' is filling {folder}: let it finish") from None
        recipe(Mirror(name, root, staging), folder)
        shutil.rmtree(staging)
    with contextlib.suppress(OSError):  # another database may be half done
        staging.parent.rmdir()
    return len(list(folder.rglob("*.hea")))


def _as_published(mirror: Mirror, folder: Path, extensions: Sequence[str], records: Sequence[str] = ()) -> None:
    def fetch(record: str) -> None:
        _move([mirror.get(f"{record}.{extension}") for extension in extensions], folder)

    mirror.for_each(_lacking(records or mirror.lines("RECORDS"), extensions, folder), fetch)


def _ludb(mirror: Mirror, folder: Path) -> None:
    def fetch(record: str) -> None:
        marks, _, header = [mirror.get(f"{record}.{extension}") for extension in ("ii", "dat", "hea")]
        _move([marks, *_excerpt(header, lambda channel: channel.name.lower() == "ii")], folder)

    records = [f"data/{PurePosixPath(line).name}" for line in mirror.lines("RECORDS")]
    mirror.for_each(_lacking(records, ("ii", "dat", "hea"), folder), fetch)


def _ptb(mirror: Mirror, folder: Path) -> None:
    """A folder for each patient, as on the server, with 2 of the 15 leads."""

    def home(record: str) -> Path:
        return folder / PurePosixPath(record).parent.name

    def fetch(record: str) -> None:
        originals = [mirror.get(f"{record}.{extension}") for extension in ("hea", "dat", "xyz")]
        _move(_excerpt(originals[0], lambda channel: channel.name.lower() in ("i", "ii")), home(record))
        for original in originals:
            original.unlink()

    records = dict.fromkeys(mirror.lines("RECORDS"))
    mirror.for_each([record for record in records if _lacking([record], ("dat", "hea"), home(record))], fetch)


def _challenge2015(mirror: Mirror, folder: Path) -> None:
    """Scoring takes a record's end for the moment of the alarm, so each is cut there."""

    def fetch(record: str) -> None:
        originals = [mirror.get(f"training/{record}.{extension}") for extension in ("hea", "mat")]
        span_s = (ALARM_AT_S - KEPT_BEFORE_ALARM_S, ALARM_AT_S)
        _move(_excerpt(originals[0], lambda channel: channel.is_ecg, span_s), folder)
        for original in originals:
            original.unlink()

    alarms = _rows(mirror, "training/ALARMS", 3)
    mirror.for_each(_lacking([row[0] for row in alarms], ("dat", "hea"), folder), fetch)
    _write_table(mirror.staging / "alarms.csv", ("record", "alarm", "true"), alarms, folder)


def _cinc2017(mirror: Mirror, folder: Path) -> None:
    labels = _rows(mirror, "REFERENCE-v3.csv", 2)  # the last revision; the archive holds the first
    if lacking := _lacking([row[0] for row in labels], ("mat", "hea"), folder):
        path = mirror.get_large("training2017.zip")
        try:
            with zipfile.ZipFile(path) as archive:
                members = {PurePosixPath(member).name: member for member in archive.namelist()}
                for record in lacking:
                    files = [mirror.staging / f"{record}.{extension}" for extension in ("mat", "hea")]
                    for file in files:
                        with archive.open(members[file.name]) as packed, file.open("wb") as unpacked:
                            shutil.copyfileobj(packed, unpacked)
                    _move(files, folder)
        except (zipfile.BadZipFile, KeyError) as error:
            path.unlink()
            raise VigilError(f"{path.name} came damaged or incomplete ({error}): try again") from None
    _write_table(mirror.staging / "labels.csv", ("record", "label"), labels, folder)


def _lacking(records: Sequence[str], extensions: Sequence[str], folder: Path) -> list[str]:
    def is_whole(record: str) -> bool:
        return all((folder / f"{PurePosixPath(record).name}.{extension}").is_file() for extension in extensions)

    return [record for record in dict.fromkeys(records) if not is_whole(record)]


def _move(files: Sequence[Path], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.move(file, folder / file.name)


def _rows(mirror: Mirror, file: str, width: int) -> list[list[str]]:
    rows = [[cell.strip() for cell in row] for row in csv.reader(mirror.lines(file))]
    if not rows or any(len(row) != width for row in rows):
        (mirror.staging / file).unlink()
        raise VigilError(f"the server's {file} is not the table of {width} columns that it used to be: try again later")
    return sorted([PurePosixPath(record).name, *rest] for record, *rest in rows)


def _write_table(path: Path, names: Sequence[str], rows: Sequence[Sequence[str]], folder: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([names, *rows])
    _move([path], folder)


def _excerpt(header: Path, keep: Callable[[Channel], bool], span_s: tuple[int, int] | None = None) -> list[Path]:
    """Writes some of a record's signals, count for count, as a record of the same name in a folder beside it."""
    import wfdb

    folder = header.parent / "excerpts"
    folder.mkdir(exist_ok=True)
    try:
        whole = wfdb.rdrecord(str(header.with_suffix("")), physical=False)
        kept = [i for i in range(whole.n_sig) if keep(Channel(whole.sig_name[i], whole.units[i]))]
        span = slice(*(round(at_s * whole.fs) for at_s in span_s)) if span_s else slice(None)
        fields = ("units", "sig_name", "fmt", "adc_gain", "baseline")
        wfdb.wrsamp(
            header.stem,
            whole.fs,
            d_signal=whole.d_signal[span, kept],
            comments=whole.comments,
            write_dir=str(folder),
            **{field: [getattr(whole, field)[i] for i in kept] for field in fields},
        )
    except OSError:
        raise
    except Exception as error:  # wfdb raises many kinds on a damaged file
        raise VigilError(f"cannot read the record {header.stem} ({error}): delete {header.parent} and retry") from None
    return [folder / f"{header.stem}.{extension}" for extension in ("dat", "hea")]


_annotated = partial(_as_published, extensions=("dat", "atr", "hea"))
_RECIPES: dict[str, tuple[str, Callable[[Mirror, Path], None]]] = {
    "vfdb": ("vfdb/1.0.0", _annotated),
    "cudb": ("cudb/1.0.0", _annotated),
    "mitdb": ("mitdb/1.0.0", _annotated),
    "svdb": ("svdb/1.0.0", _annotated),
    "nstdb": ("nstdb/1.0.0", partial(_as_published, extensions=("dat", "hea"), records=("bw", "em", "ma"))),
    "aami-ec13": ("aami-ec13/1.0.0", partial(_as_published, extensions=("dat", "hea"))),
    "ludb": ("ludb/1.0.1", _ludb),
    "cinc2017": ("challenge-2017/1.0.0", _cinc2017),
    "challenge2015": ("challenge-2015/1.0.0", _challenge2015),
    "ptbdb": ("ptbdb/1.0.0", _ptb),
}
