"""Sets that come in a repository's archive, in formats of their own."""

import re
import tarfile
import zipfile
from collections.abc import Callable, Sequence
from io import BytesIO
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

import numpy as np
from scipy import signal

from edge.arrays import Floats
from edge.errors import VigilError
from trainer.fetching.files import FS, move, write_lead, write_table

Write = Callable[[str, str, Floats], None]  # a record's name, its lead's name, and millivolts at FS
# Writes the records, and gives the rows of their table, the header first.
Convert = Callable[[zipfile.ZipFile, Write], list[Sequence[object]]]

BENINI_S = 9
COARSE_MV = 0.2
AD8232_HZ = 500
AD8232_COUNTS_PER_MV = 620  # our estimate: the set gives no gain

_BENINI_REPEATS = re.compile(r".*_2|021227|132759|135821|137971")
_ELECTRODES = {"01": "gel", "02": "metal", "03": "textile"}
_ACTIVITIES = {"klud": "rest", "ruky": "arms", "chodza": "walk", "beh": "run", "drepy": "squats"}
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, ElementTree.ParseError, EOFError, LookupError, TypeError, ValueError)


def unpack(archive: Path, convert: Convert, table: str, folder: Path) -> None:
    staging = archive.parent
    files: list[Path] = []
    try:
        with zipfile.ZipFile(archive) as opened:
            rows = convert(opened, lambda name, lead, mv: files.extend(write_lead(staging / name, lead, mv)))
    except _DAMAGE as error:
        archive.unlink()
        cause = str(error).partition("\n")[0]
        raise VigilError(f"the archive of {folder.name} is damaged or not as it was ({cause}): try again") from None
    move([*files, *write_table(staging / table, rows)], folder)


def members(archive: zipfile.ZipFile, pattern: str) -> list[PurePosixPath]:
    """Those whose path ends as `pattern` does. There must be some."""
    found = sorted(path for path in map(PurePosixPath, archive.namelist()) if path.match(pattern))
    if not found:
        raise ValueError(f"it has no {pattern}")
    return found


def benini(archive: zipfile.ZipFile, write: Write) -> list[Sequence[object]]:
    """Points traced from printouts: seconds and millivolts, unevenly spaced and not always in order."""
    rows: list[Sequence[object]] = [("record", "class", "swing_mv")]
    band = signal.butter(2, (1, 30), "bandpass", fs=FS, output="sos")
    for path in members(archive, "cardially/[0-9]*.txt"):
        if not _BENINI_REPEATS.fullmatch(path.stem):
            points = np.loadtxt(BytesIO(archive.read(str(path))), ndmin=2)
            times_s, traced_mv = points[np.argsort(points[:, 0], kind="stable")].T
            mv = np.interp(np.arange(BENINI_S * FS) / FS, times_s, traced_mv)
            swing_mv = np.median(np.ptp(signal.sosfiltfilt(band, mv).reshape(-1, FS // 2), axis=1))
            write(path.stem, "pads", mv)
            rows.append((path.stem, "coarse_vf" if swing_mv > COARSE_MV else "fine_vf", f"{swing_mv:.2f}"))
    return rows


def ad8232(archive: zipfile.ZipFile, write: Write) -> list[Sequence[object]]:
    """PERSON_ELECTRODES_ACTIVITY.csv has a time, a semicolon and a count on each line."""
    rows: list[Sequence[object]] = [("record", "person", "electrodes", "activity")]
    for word, activity in _ACTIVITIES.items():
        for path in members(archive, f"data/[0-9][0-9]/[0-9][0-9]_0[123]_{word}.csv"):
            person, electrodes, _ = path.stem.split("_")
            counts = np.array(re.findall(rb";\s*(\d+)", archive.read(str(path))), np.float64)
            mv = signal.resample_poly(counts - np.median(counts), FS, AD8232_HZ, padtype="edge") / AD8232_COUNTS_PER_MV
            write(name := f"{person}_{electrodes}_{activity}", "ECG", mv)
            rows.append((name, person, _ELECTRODES[electrodes], activity))
    return rows
