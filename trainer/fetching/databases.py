"""Where each public set comes from."""

import contextlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path

import filelock

from edge.errors import InputError
from edge.sources.physionet import url_of
from trainer.fetching import physionet, repositories, resuscitations
from trainer.fetching.mirror import Mirror

STAGING = ".downloads"
GITHUB_VARIABLE = "VIGIL_GITHUB_URL"

# Each one's folder on the server, and what fetches it.
ON_PHYSIONET: dict[str, tuple[str, Callable[[Mirror, Path], None]]] = {
    "vfdb": ("vfdb/1.0.0", physionet.annotated),
    "cudb": ("cudb/1.0.0", physionet.annotated),
    "mitdb": ("mitdb/1.0.0", physionet.annotated),
    "svdb": ("svdb/1.0.0", physionet.annotated),
    "nstdb": ("nstdb/1.0.0", physionet.nstdb),
    "aami-ec13": ("aami-ec13/1.0.0", physionet.unannotated),
    "ludb": ("ludb/1.0.1", physionet.ludb),
    "qtdb": ("qtdb/1.0.0", physionet.qtdb),
    "cpsc2021": ("cpsc2021/1.0.0", physionet.cpsc2021),
    "chapman": ("ecg-arrhythmia/1.0.0", physionet.chapman),
    "cinc2011": ("challenge-2011/1.0.0", physionet.cinc2011),
    "cinc2017": ("challenge-2017/1.0.0", physionet.cinc2017),
    "challenge2015": ("challenge-2015/1.0.0", physionet.challenge2015),
    "ptb10s": ("ptbdb/1.0.0", physionet.ptb10s),
    "ptbdb": ("ptbdb/1.0.0", physionet.ptbdb),
}
_VITABEL = "UniGrazMath/vitabel", "51033b02237a235dd34bb97de8b5c52c122227c1"
_BENINI = "eunicen1/cardiac-arrest-detector", "64804ad1e990b95ee4ae0c9d2a2918db95976fd1"
_AD8232 = "kalouskova/DP", "ae52482ca206d270493d5a6493c5bf0ea1123cd8"
# Each one's repository and commit, its table of labels, and what converts it.
ON_GITHUB: dict[str, tuple[str, str, str, repositories.Convert]] = {
    "benini": (*_BENINI, "labels.csv", repositories.benini),
    "ad8232": (*_AD8232, "labels.csv", repositories.ad8232),
    "cpr": (*_VITABEL, "spans.csv", resuscitations.cpr),
    "lifepak": (*_VITABEL, "spans.csv", resuscitations.lifepak),
}


def fetch_database(name: str, data_dir: Path) -> int:
    """Adds what `data_dir`/`name` lacks, and returns the number of records in it."""
    staging, folder = data_dir / STAGING / name, data_dir / name
    staging.mkdir(parents=True, exist_ok=True)
    try:
        with filelock.FileLock(staging / ".lock", blocking=False):
            (_from_physionet if name in ON_PHYSIONET else _from_github)(name, staging, folder)
    except filelock.Timeout:
        raise InputError(f"another 'vigil fetch' is filling {folder}: let it finish") from None
    shutil.rmtree(staging)
    with contextlib.suppress(OSError):  # another database may be half done
        staging.parent.rmdir()
    return len(list(folder.rglob("*.hea")))


def _from_physionet(name: str, staging: Path, folder: Path) -> None:
    root, fetch = ON_PHYSIONET[name]
    mirror = Mirror(name, lambda file: url_of(f"{root}/{file}"), staging)
    mirror.read_sums()
    fetch(mirror, folder)


def _from_github(name: str, staging: Path, folder: Path) -> None:
    repository, commit, table, convert = ON_GITHUB[name]
    server = (os.environ.get(GITHUB_VARIABLE) or "https://github.com").rstrip("/")
    if not (folder / table).is_file():  # it comes last
        archive = Mirror(name, lambda file: f"{server}/{repository}/archive/{file}", staging).get_large(f"{commit}.zip")
        repositories.unpack(archive, convert, table, folder)
