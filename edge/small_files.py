"""Settings and password files: small text, saved by any editor."""

from pathlib import Path

from edge.errors import InputError
from edge.sources.text import decode_text

MAX_BYTES = 1 << 20


def read_small_text(path: Path, role: str) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the {role} {path} ({error.strerror}): check the path and its owner") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is over 1 MB, too large for a {role}: check the path")
    return decode_text(data, str(path))
