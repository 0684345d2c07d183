"""Whether the data folder can be written, and has room. The folder is not made."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from edge.doctor.result import Result

LEAST_FREE_MB = 20


def check_disk(folder: Path | None, cap_mb: float) -> Iterator[Result]:
    if folder is None:
        yield Result("FAIL", "disk", "there is no home folder to keep alarms in: give --data")
        return
    folder = folder.absolute()
    nearest = next(path for path in (folder, *folder.parents) if os.path.exists(path))  # noqa: PTH110 - never raises
    try:
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as trial:
            trial.write(b"vigil")
        free_mb = shutil.disk_usage(nearest).free / 1e6
    except OSError as error:
        yield Result("FAIL", "disk", f"cannot write in {nearest} ({error.strerror}): give --data another folder")
        return
    text = f"{folder} has {free_mb:,.0f} MB free"
    if free_mb < LEAST_FREE_MB:
        yield Result("FAIL", "disk", f"{text}: make room, or give --data another folder")
    elif free_mb < cap_mb:
        yield Result("note", "disk", f"{text}, less than the cap of {cap_mb:,.0f} MB: lower --max-disk-mb")
    else:
        yield Result("ok", "disk", text)
