"""From the name that the user gave to an open source."""

from pathlib import Path

from edge.errors import InputError
from edge.sources.base import Source, SourceOptions
from edge.sources.recording import unreadable
from edge.sources.wfdb.record import WfdbRecord


def open_source(name: str, options: SourceOptions) -> Source:
    """Opens a WFDB record. Raises `InputError` if that cannot be done."""
    header = Path(name.removesuffix(".hea") + ".hea")
    try:
        if not header.is_file():
            raise InputError(f"there is no file or WFDB record {name}: check the path")
        return WfdbRecord(name, header.stem, lambda file: (header.parent / file).open("rb"), options)
    except OSError as error:
        raise unreadable(name, error) from None
