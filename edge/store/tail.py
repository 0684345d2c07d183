"""The seconds that a running monitor has yet to log.

The file is written over in place and never synced, so that a write each second does not wear a card. It is a copy of
what the next trend will hold: one that is torn or lost costs only those seconds.
"""

import contextlib
import json
import os
import zlib
from pathlib import Path

from edge.store.messages import Message, to_json

FORMAT_VERSION = 1
TAIL_FILE = "tail.json"
MAX_BYTES = 1 << 16


def write_tail(folder: Path, trend: Message) -> None:
    """Raises `OSError`."""
    text = to_json({"version": FORMAT_VERSION, "crc32": zlib.crc32(to_json(trend).encode()), "trend": trend})
    with os.fdopen(os.open(folder / TAIL_FILE, os.O_WRONLY | os.O_CREAT, 0o640), "wb") as file:
        file.write(text.encode())
        file.truncate()


def read_tail(folder: Path) -> Message | None:
    for _ in range(3):  # a reading may meet a write
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            with (folder / TAIL_FILE).open("rb") as file:
                stored = json.loads(file.read(MAX_BYTES))
            if (stored["version"], stored["crc32"]) == (FORMAT_VERSION, zlib.crc32(to_json(stored["trend"]).encode())):
                return dict(stored["trend"])
    return None
