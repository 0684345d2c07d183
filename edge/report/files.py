"""The files that a report writes: their names are checked first, and each is replaced whole or not at all."""

import contextlib
import hashlib
import os
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import Literal

from edge.atomic import atomic_write
from edge.errors import InputError, VigilError
from edge.report.written import digest_of, last_written, note_written

Kind = Literal["page", "episodes", "beats", "annotations", "table"]

_SIGNAL_SUFFIXES = (".hea", ".dat", ".edf", ".bdf", ".mat", ".db")
_TABLE = "CSV", (".csv", ".txt")
_FORMATS: dict[Kind, tuple[str, tuple[str, ...]]] = {
    "page": ("HTML or PDF", (".html", ".htm", ".pdf")),
    "episodes": _TABLE,
    "beats": _TABLE,
    "table": _TABLE,
    "annotations": ("a WFDB annotation file", (".vigil", ".atr")),
}
# A name that ends in one of these promises that format.
_KNOWN_SUFFIXES = (
    ".html .htm .pdf .csv .tsv .txt .atr .md .json .xml .rtf .doc .docx .odt .xls .xlsx .ods .ppt .pptx "
    ".png .jpg .jpeg .gif .tif .tiff .svg .ps .eps .parquet .npy .npz .pkl .h5 .zip .gz"
)


def check_outputs(outputs: Mapping[Kind, Path], inputs: Iterable[str | None]) -> None:
    """Before work that may take minutes."""
    taken = {os.path.realpath(name) for name in inputs if name and "\0" not in name}
    for kind, path in outputs.items():
        if "\0" in str(path):
            raise InputError("a file's name holds a NUL: choose another name")
        real, suffix, (form, suffixes) = os.path.realpath(path), path.suffix.lower(), _FORMATS[kind]
        is_reference = suffix == ".atr" and os.path.exists(real)  # noqa: PTH110 - this never raises
        if real in taken or suffix in _SIGNAL_SUFFIXES or is_reference:
            raise InputError(
                f"writing {path} could destroy a recording, its labels or another output: choose another name"
            )
        if os.path.isdir(real):  # noqa: PTH112
            raise InputError(f"{path} is a folder: give the name of a file")
        if suffix in _KNOWN_SUFFIXES.split() and suffix not in suffixes:
            raise InputError(f"{path} would hold {form}, not what its name says: name it {path.stem}{suffixes[0]}")
        needed = [path] * os.access(path, os.F_OK) + [Path(real).parent] * (not is_stream(path))
        if not all(os.access(place, os.W_OK) for place in needed):
            raise InputError(f"cannot write {path}: check that its folder exists and that both are yours")
        taken.add(real)


def write_files(contents: Mapping[Path, bytes], pages: Container[Path] = ()) -> None:
    """No file is replaced until all are written, nor any that was edited; `pages` hold nobody's work.

    They hold a person's ECG, so they are private.
    """
    digests = {
        path: hashlib.sha256(content).hexdigest()
        for path, content in contents.items()
        if not (path in pages or is_stream(path))
    }
    try:
        with contextlib.ExitStack() as drafts:
            for path, content in contents.items():
                if path in digests:
                    _check_unedited(path, digests[path])
                file = drafts.enter_context(path.open("wb") if is_stream(path) else atomic_write(path, private=True))
                file.write(content)
                file.flush()
    except OSError as error:
        raise cannot_write(path, error) from None
    for path, digest in digests.items():
        note_written(path, digest)


def cannot_write(path: Path, error: OSError) -> VigilError:
    return VigilError(f"cannot write {path} ({error.strerror}): check the path and the disk's space")


def _check_unedited(path: Path, new_digest: str) -> None:
    if (digest := digest_of(path)) and digest not in (new_digest, last_written(path)):
        raise InputError(
            f"{path} was edited, or Vigil did not write it here, so nothing was written: "
            "choose another name, or delete it. If it holds corrected beats, give it as --labels"
        )


def is_stream(path: Path) -> bool:
    """Such as /dev/stdout, which is written to and never replaced."""
    is_special = os.path.exists(path) and not os.path.isfile(path)  # noqa: PTH110, PTH113 - these never raise
    return is_special or path == Path("/dev/stdout")
