"""How each database lies on PhysioNet, and what makes of it the folder that training and scoring read."""

import csv
import re
import shutil
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath

import numpy as np
import wfdb

from edge.errors import VigilError
from edge.qrs.detector import BeatDetector
from edge.sources.channels import Channel
from trainer.datasets.ptb import stated_diagnosis
from trainer.datasets.records import read_leads
from trainer.fetching.files import excerpt, lacking, move, write_table
from trainer.fetching.mirror import Mirror

ALARM_AT_S = 300  # in every record of the 2015 challenge; half of them run on for 30 s
KEPT_BEFORE_ALARM_S = 60
LAST_OF_CHAPMAN = 10646  # the later records of its database are from another hospital
CHAPMAN_STRIDE = 5
CPSC_PATIENTS = ("8", "35", "101")  # all 105 have 500 hours, which would swamp the records of arrests
FIRST_PTB_PATIENT = 201

_ANNOTATED, _SIGNAL = ("dat", "atr", "hea"), ("dat", "hea")
_EXCERPT_OF_MITDB_OR_SVDB = re.compile(r"sel[128]\d\d")
# By SNOMED CT code. A record takes the first that it has.
_CHAPMAN_RHYTHMS = {
    "164889003": "af",
    "164890007": "flutter",
    "426761007": "svt",
    "713422000": "atrial_tachycardia",
    "426177001": "sinus_bradycardia",
    "427084000": "sinus_tachycardia",
    "426783006": "sinus",
}
_CHAPMAN_BLOCKS = {"164909002": "LBBB", "59118001": "RBBB"}


def annotated(mirror: Mirror, folder: Path) -> None:
    _as_published(mirror, folder, mirror.lines("RECORDS"), _ANNOTATED)


def unannotated(mirror: Mirror, folder: Path) -> None:
    _as_published(mirror, folder, mirror.lines("RECORDS"), _SIGNAL)


def nstdb(mirror: Mirror, folder: Path) -> None:
    _as_published(mirror, folder, ("bw", "em", "ma"), _SIGNAL)


def cpsc2021(mirror: Mirror, folder: Path) -> None:
    starts = tuple(f"data_{patient}_" for patient in CPSC_PATIENTS)
    records = [record for record in mirror.listed(".hea") if PurePosixPath(record).name.startswith(starts)]
    _as_published(mirror, folder, records, _ANNOTATED)


def qtdb(mirror: Mirror, folder: Path) -> None:
    records = [record for record in mirror.lines("RECORDS") if not _EXCERPT_OF_MITDB_OR_SVDB.fullmatch(record)]
    marked = set(mirror.listed(".atr"))
    _as_published(mirror, folder, [record for record in records if record in marked], _ANNOTATED)
    _as_published(mirror, folder, records, _SIGNAL)


def ludb(mirror: Mirror, folder: Path) -> None:
    def fetch(record: str) -> None:
        move([mirror.get(f"{record}.ii"), *_some_of(mirror, record, "dat", _named("ii"))], folder)

    records = [f"data/{PurePosixPath(line).name}" for line in mirror.lines("RECORDS")]
    mirror.for_each(lacking(records, ("ii", *_SIGNAL), folder), fetch)


def ptbdb(mirror: Mirror, folder: Path) -> None:
    """A folder for each patient, as on the server, with 2 of the 15 leads."""

    def home(record: str) -> Path:
        return folder / PurePosixPath(record).parent.name

    records = [record for record in dict.fromkeys(mirror.lines("RECORDS")) if lacking([record], _SIGNAL, home(record))]
    mirror.for_each(records, lambda record: move(_some_of(mirror, record, "dat", _named("i", "ii")), home(record)))


def ptb10s(mirror: Mirror, folder: Path) -> None:
    """The first 10 s of each record, named PATIENT_RECORD."""

    def fetch(name: str) -> None:
        move(_some_of(mirror, records[name], "dat", _FOUR_LEADS, (0, 10), name), folder)

    first = f"patient{FIRST_PTB_PATIENT}"
    records = {record.replace("/", "_"): record for record in mirror.lines("RECORDS") if record >= first}
    mirror.for_each(lacking(records, _SIGNAL, folder), fetch)
    rows = [(name, stated_diagnosis(folder / f"{name}.hea")) for name in records]
    move(write_table(mirror.staging / "labels.csv", [("record", "diagnosis"), *rows]), folder)


def chapman(mirror: Mirror, folder: Path) -> None:
    """PhysioNet's copy gives no rate and no QRS width. The rate is our detector's."""
    numbers = {record: re.search(r"/JS(\d+)$", record) for record in mirror.listed(".hea")}
    chosen = range(CHAPMAN_STRIDE, LAST_OF_CHAPMAN + 1, CHAPMAN_STRIDE)
    records = [record for record, number in numbers.items() if number and int(number[1]) in chosen]
    wanted = lacking(records, _SIGNAL, folder)
    mirror.for_each(wanted, lambda record: move(_some_of(mirror, record, "mat", _FOUR_LEADS), folder))
    rows = [row for record in records if (row := _chapman_row(folder / PurePosixPath(record).name))]
    move(write_table(mirror.staging / "labels.csv", [("record", "rhythm", "rate_bpm", "block"), *rows]), folder)


def _chapman_row(path: Path) -> list[str]:
    """Empty for a rhythm that we have no name for."""
    codes = re.findall(r"\d+", " ".join(line for line in wfdb.rdheader(str(path)).comments if line.startswith("Dx")))
    rhythm, block = (
        next((name for code, name in names.items() if code in codes), "")
        for names in (_CHAPMAN_RHYTHMS, _CHAPMAN_BLOCKS)
    )
    if not rhythm:
        return []
    lead = max(read_leads(path), key=lambda lead: float(np.ptp(np.nan_to_num(lead.mv))))
    intervals_s = np.diff(BeatDetector(lead.fs).push(np.nan_to_num(lead.mv - lead.mv[0])))
    return [path.name, rhythm, f"{60 / intervals_s.mean():.0f}" if intervals_s.size else "", block]


def cinc2011(mirror: Mirror, folder: Path) -> None:
    qualities = ("acceptable", "unacceptable")
    rows = sorted((record, quality) for quality in qualities for record in mirror.lines(f"set-a/RECORDS-{quality}"))
    wanted = lacking([f"set-a/{record}" for record, _ in rows], _SIGNAL, folder)
    mirror.for_each(wanted, lambda record: move(_some_of(mirror, record, "dat", _FOUR_LEADS), folder))
    move(write_table(mirror.staging / "labels.csv", [("record", "quality"), *rows]), folder)


def challenge2015(mirror: Mirror, folder: Path) -> None:
    """Scoring takes a record's end for the moment of the alarm, so each is cut there."""

    def fetch(record: str) -> None:
        span_s = (ALARM_AT_S - KEPT_BEFORE_ALARM_S, ALARM_AT_S)
        move(_some_of(mirror, f"training/{record}", "mat", lambda channel: channel.is_ecg, span_s), folder)

    alarms = _rows(mirror, "training/ALARMS", 3)
    mirror.for_each(lacking([row[0] for row in alarms], _SIGNAL, folder), fetch)
    move(write_table(mirror.staging / "alarms.csv", [("record", "alarm", "true"), *alarms]), folder)


def cinc2017(mirror: Mirror, folder: Path) -> None:
    labels = _rows(mirror, "REFERENCE-v3.csv", 2)  # the last revision; the archive holds the first
    if wanted := lacking([row[0] for row in labels], ("mat", "hea"), folder):
        path = mirror.get_large("training2017.zip")
        try:
            with zipfile.ZipFile(path) as archive:
                members = {PurePosixPath(member).name: member for member in archive.namelist()}
                for record in wanted:
                    files = [mirror.staging / f"{record}.{extension}" for extension in ("mat", "hea")]
                    for file in files:
                        with archive.open(members[file.name]) as packed, file.open("wb") as unpacked:
                            shutil.copyfileobj(packed, unpacked)
                    move(files, folder)
        except (zipfile.BadZipFile, KeyError) as error:
            path.unlink()
            raise VigilError(f"{path.name} came damaged or incomplete ({error}): try again") from None
    move(write_table(mirror.staging / "labels.csv", [("record", "label"), *labels]), folder)


def _as_published(mirror: Mirror, folder: Path, records: Sequence[str], extensions: Sequence[str]) -> None:
    def fetch(record: str) -> None:
        move([mirror.get(f"{record}.{extension}") for extension in extensions], folder)

    mirror.for_each(lacking(records, extensions, folder), fetch)


def _some_of(
    mirror: Mirror,
    record: str,
    extension: str,
    keep: Callable[[Channel], bool],
    span_s: tuple[int, int] | None = None,
    name: str = "",
) -> list[Path]:
    """Downloads a record whose signals are in the file with this extension, and keeps only an excerpt."""
    header, signals = mirror.get(f"{record}.hea"), mirror.get(f"{record}.{extension}")
    files = excerpt(header, keep, span_s, name)
    signals.unlink()
    return files


def _named(*leads: str) -> Callable[[Channel], bool]:
    return lambda channel: channel.name.lower() in leads


def _rows(mirror: Mirror, file: str, width: int) -> list[list[str]]:
    rows = [[cell.strip() for cell in row] for row in csv.reader(mirror.lines(file))]
    if not rows or any(len(row) != width for row in rows):
        (mirror.staging / file).unlink()
        raise VigilError(f"the server's {file} is not the table of {width} columns that it used to be: try again later")
    return sorted([PurePosixPath(record).name, *rest] for record, *rest in rows)


_FOUR_LEADS = _named("i", "ii", "v1", "v5")
