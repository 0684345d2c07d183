"""Which files are as Vigil last wrote them. Any other may hold someone's work.

The digest of each is kept in the user's state folder, so that the file itself holds nothing but its data.
"""

import contextlib
import hashlib
import os
from pathlib import Path

from edge.user_folders import USER_FOLDERS


def digest_of(path: Path) -> str | None:
    """None if there is nothing in it to lose. Raises `OSError`."""
    if not path.is_file() or not path.stat().st_size:
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def last_written(path: Path) -> str | None:
    with contextlib.suppress(OSError, RuntimeError, ValueError):
        return _note_for(path).read_text()
    return None


def note_written(path: Path, digest: str) -> None:
    """Without a place for the note, the file is later taken for an edited one, which is the safe mistake."""
    with contextlib.suppress(OSError, RuntimeError):
        note = _note_for(path)
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_text(digest)


def _note_for(path: Path) -> Path:
    return USER_FOLDERS.user_state_path / "written" / hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()
