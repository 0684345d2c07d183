"""Where the data folder is, and the lock that gives it to one monitor at a time."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock, Timeout

from edge.errors import InputError
from edge.user_folders import USER_FOLDERS

LOG_FILE = "events.db"
STRIPS = "strips"
RECORDINGS = "recordings"


class FolderInUse(InputError):
    pass


def default_folder(device: str) -> Path | None:
    """Under the user's data home, or None for a user without a home."""
    name = quote(device, safe="")
    try:
        return USER_FOLDERS.user_data_path / (name.replace(".", "%2E") if name.startswith(".") else name)
    except RuntimeError:
        return None


def make_folder(folder: Path) -> None:
    folder.mkdir(mode=0o750, parents=True, exist_ok=True)


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold the folder. One that cannot be written is let through: its writers report that, and try again."""
    if os.path.exists(folder) and not os.path.isdir(folder):  # noqa: PTH110, PTH112 - these never raise
        raise InputError(f"{folder} is not a folder: give --data a folder")
    owner_file = folder / "pid"  # on Windows nobody else can read the lock itself
    with contextlib.ExitStack() as held:
        try:
            make_folder(folder)
            held.enter_context(FileLock(folder / "lock", blocking=False, thread_local=False))
            owner_file.write_text(f"{os.getpid()}\n")
        except Timeout:
            owner = "unknown"
            with contextlib.suppress(OSError, ValueError):
                owner = str(int(owner_file.read_bytes()))
            raise FolderInUse(
                f"another monitor (process {owner}) is using {folder}: give each its own --device and --data"
            ) from None
        except OSError:
            pass
        yield
