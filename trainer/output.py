"""Where results go."""

import tempfile
from pathlib import Path

from edge.errors import InputError


def check_writable(folder: Path) -> None:
    """Now, and not after an hour of training. Makes the folder."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write in {folder} ({error.strerror}): choose another --out") from None
