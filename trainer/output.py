"""Where results go."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from edge.atomic import atomic_write
from edge.errors import InputError


def check_writable(folder: Path) -> None:
    """Now, and not after an hour of training. Makes the folder."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write in {folder} ({error.strerror}): choose another --out") from None


def save_arrays(path: Path, /, *unnamed: Any, **named: Any) -> None:
    """As an .npz that is whole or absent, even if the run is stopped or another is writing the same."""
    try:
        with atomic_write(path) as file:
            np.savez(file, *unnamed, **named)
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}): make room there, and run this again") from error
