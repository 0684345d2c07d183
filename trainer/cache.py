"""Where examples and half-trained networks wait between runs."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from edge.errors import InputError
from edge.user_folders import USER_FOLDERS
from trainer.output import save_arrays

Arrays = Mapping[str, Any]

# Code is named by its files or folders, from the root of the packages.
SIGNAL_PATH_CODE = (
    "edge/block.py",
    "edge/dsp",
    "edge/qrs",
    "edge/quality",
    "edge/signal_path.py",
    "edge/models/qrs.npz",
)
_ROOT = Path(__file__).parents[1]


def cached_arrays(kind: str, make: Callable[[], Arrays], *made_from: object, code: Iterable[str]) -> Arrays:
    """What `make` gives, from the cache if it is there."""
    return load_or_make(cache_path(kind, *made_from, code=code), make)


def load_or_make(path: Path, make: Callable[[], Arrays]) -> Arrays:
    if not path.is_file():
        save_arrays(path, **make())
    with np.load(path) as saved:
        return dict(saved)


def cache_path(kind: str, *made_from: object, code: Iterable[str]) -> Path:
    """A path that changes with `made_from`, and with the source files and folders that `code` names."""
    key = json.dumps([made_from, [_digest(_ROOT / name) for name in code]], sort_keys=True, default=str)
    folder = USER_FOLDERS.user_cache_path / "trainer"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the cache {folder} ({error.strerror}): set XDG_CACHE_HOME elsewhere") from error
    return folder / f"{kind}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.npz"


def fingerprint(records: Iterable[Path]) -> list[tuple[str, int, int]]:
    """Name, size and date of each file of these records, and of the tables of labels beside them."""
    names: dict[Path, set[str]] = {}
    for record in records:
        names.setdefault(record.parent, set()).add(record.name)
    files = [
        file
        for folder in sorted(names)
        for file in sorted(folder.iterdir())
        if file.stem in names[folder] or file.suffix == ".csv"
    ]
    return [(f"{file.parent.name}/{file.name}", file.stat().st_size, file.stat().st_mtime_ns) for file in files]


@cache  # a file that is edited during a long training is not the code that runs
def _digest(path: Path) -> str:
    files = sorted(path.rglob("*.py")) if path.is_dir() else [path]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
