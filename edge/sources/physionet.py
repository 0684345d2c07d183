"""Records on PhysioNet, named as in `physionet:vfdb/418`: downloaded the first time, and from the cache after."""

import atexit
import contextlib
import logging
import os
import re
import shutil
import tempfile
from functools import partial
from pathlib import Path

import platformdirs
from tqdm import tqdm

from edge.errors import InputError
from edge.sources.base import Source, SourceOptions
from edge.sources.download import download
from edge.sources.text import quoted
from edge.sources.wfdb.record import WfdbRecord

log = logging.getLogger(__name__)

URL_VARIABLE = "VIGIL_PHYSIONET_URL"
_DEFAULT_URL = "https://physionet.org/files"
_SAFE_PATH = re.compile(r"\w[\w.+-]*(/\w[\w.+-]*)*", re.ASCII)
_VERSION = re.compile(r"\d+(\.\d+)+")
# Databases whose records are not directly in NAME/1.0.0, by the name of their folder in `vigil fetch`.
_RECORD_FOLDERS = {
    "challenge2015": "challenge-2015/1.0.0/training",
    "cinc2017": "challenge-2017/1.0.0/training/{record:.3}",
    "ludb": "ludb/1.0.1/data",
}


def url_of(path: str) -> str:
    """The address of a file. Paths also come from the server, and become paths on disk, so they are checked."""
    base = os.environ.get(URL_VARIABLE) or _DEFAULT_URL
    if not re.fullmatch(r"https?://[\w.:-]+(/[!-~]*)?", base, re.ASCII):
        raise InputError(f"{URL_VARIABLE} is not an http:// or https:// address: correct it, or unset it")
    if not _SAFE_PATH.fullmatch(path):
        raise InputError(f"{quoted(path, 80)} is not a path on PhysioNet")
    return f"{base.rstrip('/')}/{path}"


def open_record(name: str, options: SourceOptions) -> Source:
    folder, _, file = _path_of(name).rpartition("/")
    fetch = partial(_fetch, name, _cache_folder(), folder)
    if file.lower().endswith((".edf", ".bdf")):
        from edge.sources.formats.edf import EdfRecording

        return EdfRecording(name, fetch(file).open("rb"), options)
    return WfdbRecord(name, file.removesuffix(".hea"), lambda file: fetch(file).open("rb"), options)


def fetch_beside(name: str, ending: str) -> Path:
    """Another file of the record, such as its annotations."""
    folder, _, file = _path_of(name).rpartition("/")
    return _fetch(name, _cache_folder(), folder, f"{file.removesuffix('.hea')}.{ending}")


def _fetch(name: str, cache: Path, folder: str, file: str) -> Path:
    url = url_of(f"{folder}/{file}")
    bar = tqdm(total=1.0, desc=file, bar_format="{l_bar}{bar}| {remaining}", delay=1, leave=False, disable=None)
    try:
        with bar:
            return download(url, cache / folder / file, report=lambda share: bar.update(share - bar.n))
    except FileNotFoundError:
        raise InputError(
            f"{name}: there is no {url}: check the name, or add the version, as in physionet:ludb/1.0.1/data/1"
        ) from None


def _path_of(name: str) -> str:
    path = name.partition(":")[2].strip("/")
    database, _, record = path.partition("/")
    if not record or not _SAFE_PATH.fullmatch(path):
        raise InputError(f"{quoted(name, 80)} names no record: write physionet:DATABASE/RECORD, as physionet:vfdb/418")
    if "/" in record and _VERSION.fullmatch(record.partition("/")[0]):
        return path
    return f"{_RECORD_FOLDERS.get(database, f'{database}/1.0.0').format(record=record)}/{record}"


def _cache_folder() -> Path:
    with contextlib.suppress(OSError):
        folder = platformdirs.user_cache_path("vigil", appauthor=False) / "physionet"
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    log.warning("the record will not be cached: set XDG_CACHE_HOME to a folder that can be written")
    folder = Path(tempfile.mkdtemp(prefix="vigil-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
