"""Where features and half-trained networks wait between runs."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path

from edge.errors import InputError

_ROOT = Path(__file__).parents[1]


def cache_path(kind: str, *made_from: object, code: Iterable[str] = ()) -> Path:
    """A path that changes with `made_from` and with the source files that `code` matches, so nothing stale is read."""
    digest = hashlib.sha256(json.dumps(made_from, sort_keys=True, default=str).encode())
    for pattern in code:
        for source in sorted(_ROOT.glob(pattern)):
            digest.update(source.read_bytes())
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "vigil" / "trainer"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the cache {folder} ({error.strerror}): set XDG_CACHE_HOME elsewhere") from error
    return folder / f"{kind}-{digest.hexdigest()[:16]}"


def fingerprint(records: Iterable[Path]) -> list[tuple[str, int, int]]:
    """Name, size and date of each file of these records."""
    files = sorted(file for record in records for file in record.parent.glob(f"{record.name}.*"))
    return [(f"{file.parent.name}/{file.name}", file.stat().st_size, file.stat().st_mtime_ns) for file in files]
