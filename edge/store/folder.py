"""Where the data folder is, and the lock that gives it to one monitor at a time."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from edge.errors import InputError

LOG_FILE = "events.db"
STRIPS = "strips"
RECORDINGS = "recordings"


class FolderInUse(InputError):
    pass


def default_folder(device: str) -> Path | None:
    """Under the user's data home, or None for a user without a home."""
    data_home = Path(os.environ.get("XDG_DATA_HOME", ""))
    if not data_home.is_absolute():
        try:
            data_home = Path.home() / ".local" / "share"
        except RuntimeError:
            return None
    name = quote(device, safe="")
    return data_home / "vigil" / (name.replace(".", "%2E") if name.startswith(".") else name)


def make_folder(folder: Path) -> None:
    folder.mkdir(mode=0o750, parents=True, exist_ok=True)


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold the folder. One that cannot be written is let through: its writers report that, and try again."""
    if os.path.exists(folder) and not os.path.isdir(folder):  # noqa: PTH110, PTH112 - these never raise
        raise InputError(f"{folder} is not a folder: give --data a folder")
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):
            make_folder(folder)
            lock = held.enter_context((folder / "lock").open("a+b", buffering=0))
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                lock.seek(0)
                owner = lock.read(20).decode(errors="replace").strip() or "unknown"
                raise FolderInUse(
                    f"another monitor (process {owner}) is using {folder}: give each its own --device and --data"
                ) from None
            lock.truncate(0)
            lock.write(b"%d\n" % os.getpid())
        yield
