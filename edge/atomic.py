"""Files that are replaced whole or not at all, even by a power cut or by two writers at once."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO


@contextlib.contextmanager
def atomic_write(path: Path, *, private: bool = False) -> Iterator[BinaryIO]:
    """A draft that takes the place of `path`, or of what it links to, unless the block raises. Raises `OSError`.

    A `private` file is its owner's alone, from its first byte.
    """
    real = Path(os.path.realpath(path))
    draft = real.with_name(f"{real.stem[:50]}-{secrets.token_hex(6)}.new")
    try:
        with open(draft, "xb", opener=partial(os.open, mode=0o600 if private else 0o666)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(real)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
