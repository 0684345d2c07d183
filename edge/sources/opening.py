"""From the name that the user gave to an open source. Each reader is imported when needed, for a quick start."""

import io
import math
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from edge.errors import InputError
from edge.portable import READ_FLAGS
from edge.sources.base import Source, SourceOptions
from edge.sources.calibration import GAIN_CURE, checked_rate
from edge.sources.formats.foreign import foreign_format
from edge.sources.missing import MissingOptions
from edge.sources.names import STANDARD_INPUT, is_sensor
from edge.sources.peekable import PeekableInput, Waiting
from edge.sources.recording import unreadable
from edge.sources.text import is_text

if TYPE_CHECKING:
    from edge.sources.formats.unpacked import Input

_GZIP, _DICOM_MARK = b"\x1f\x8b\x08", slice(128, 132)
_WFDB_PARTS = (".dat", ".mat", ".atr")
_EDF_SIZE, _EDF_SIGNALS = slice(184, 192), slice(252, 256)


def open_source(name: str, options: SourceOptions, waiting: Waiting | None = None) -> Source:
    """Opens a sensor, a recording, a pipe or a record on PhysioNet. Raises `InputError` if that cannot be done."""
    _check(options)
    if not name or "\0" in name:
        raise InputError("a source's name is empty or holds a NUL: give a path, or - for standard input")
    try:
        if name == STANDARD_INPUT:
            return _open_stream(name, "standard input", os.dup(0), options, waiting)
        if name.lower().startswith("physionet:"):
            from edge.sources.physionet import open_record

            return open_record(name, options)
        if is_sensor(name):
            from edge.sources.live.source import open_sensor

            return open_sensor(name, options)
        if header := _header_of(name, options):
            from edge.sources.wfdb.record import WfdbRecord

            return WfdbRecord(name, header.stem, lambda file: (header.parent / file).open("rb"), options, header.suffix)
        _check_file(name)
        return _open_stream(name, name, os.open(name, READ_FLAGS), options, waiting)
    except MissingOptions as missing:
        raise missing.with_command(name, options) from None
    except OSError as error:
        raise unreadable(name, error) from None
    except UnicodeEncodeError:
        raise InputError(f"{name!a} cannot be spelled in this locale: set LANG=C.UTF-8") from None


def _check(options: SourceOptions) -> None:
    if options.fs is not None:
        checked_rate(options.fs, "by --fs, the source")
    if options.gain is not None and not (math.isfinite(options.gain) and 1e-9 <= abs(options.gain) <= 1e12):
        raise InputError(f"--gain {options.gain:g} is not possible: {GAIN_CURE}")


def _header_of(name: str, options: SourceOptions) -> Path | None:
    """A WFDB record is named by its header, by its signal file, or with no extension."""
    path = Path(name)
    if path.suffix.lower() == ".hea":
        stem = name[: -len(".hea")]
    elif not path.is_file():
        stem = name
    elif path.suffix.lower() in _WFDB_PARTS and options.protocol is None:
        stem = name[: -len(path.suffix)]
    else:
        return None
    return next((header for header in (Path(f"{stem}.hea"), Path(f"{stem}.HEA")) if header.is_file()), None)


def _check_file(name: str) -> None:
    path = Path(name)
    if path.is_dir():
        raise InputError(f"{name} is a folder: name the recordings in it, as in {path / '*.hea'}")
    if re.match(r"https?://", name):
        raise InputError(f"{name} is a web address: download the file, or name a record as in physionet:vfdb/418")
    if not path.exists():
        if Path(f"{name}.dat").is_file():
            raise InputError(f"the WFDB record {name} lacks its header: put {path.name}.hea beside {path.name}.dat")
        raise InputError(f"there is no file, WFDB record or serial port {name}: check the path")


def _open_stream(name: str, called: str, descriptor: int, options: SourceOptions, waiting: Waiting | None) -> Source:
    peekable = PeekableInput(descriptor, waiting)
    try:
        source = _reader_for(called, peekable, options)
    except BaseException:
        peekable.close()
        raise
    source.name = name
    return source


def _is_edf(head: bytes) -> bool:
    """By its version; or, as some recorders write their own there, by a header size that fits its count of signals."""
    size, signals = head[_EDF_SIZE].strip(b" \0"), head[_EDF_SIGNALS].strip(b" \0")
    fits = size.isdigit() and signals.isdigit() and int(size) == 256 * (int(signals) + 1)
    return fits or bool(re.match(rb"0 {7}[^\n]{176}\d|\xffBIOSEMI", head))


def _reader_for(name: str, peekable: "Input", options: SourceOptions) -> Source:
    """Goes by the bytes, since an extension says little and a pipe has none."""
    head = peekable.head()
    if not head:
        raise InputError(
            f"{name} is empty: " + ("pipe samples into it" if peekable.is_pipe else "copy or export it again")
        )
    if head.startswith(_GZIP):
        from edge.sources.formats.unpacked import gunzipped

        unpacked = gunzipped(name, peekable)
        if unpacked.head().startswith(_GZIP):
            raise InputError(f"{name} is compressed twice: unpack it once with gunzip")
        return _reader_for(name, unpacked, options)
    if _is_edf(head):
        from edge.sources.formats.edf import EdfRecording

        return EdfRecording(name, io.BufferedReader(peekable), options)
    if options.protocol is None:
        if head.startswith(b"ISHNE1."):
            from edge.sources.formats.ishne import IshneRecording

            return IshneRecording(name, io.BufferedReader(peekable), options)
        if head.startswith(b"MATLAB 5"):
            from edge.sources.formats.matlab import MatlabRecording

            return MatlabRecording(name, io.BufferedReader(peekable), options)
        if head[_DICOM_MARK] == b"DICM" or (name.lower().endswith(".dcm") and not is_text(head)):
            from edge.sources.formats.dicom import DicomRecording

            return DicomRecording(name, peekable, options)
        if head.startswith(b"XDF:") and not head[4:5].isspace():
            from edge.sources.formats.xdf import XdfRecording

            return XdfRecording(name, peekable, options)
        if head.startswith(b"PK\3\4"):
            from edge.sources.formats.workbook import sheet_as_text
            from edge.sources.table.source import Table

            return Table(name, sheet_as_text(name, peekable), options)
        if kind := foreign_format(head, None if is_text(head) else name):
            raise InputError(f"{name} is {kind}")
        if is_text(head):
            from edge.sources.table.source import Table

            return Table(name, peekable, options)

    from edge.sources.boards.capture import open_capture
    from edge.sources.boards.protocols import recognise

    if options.protocol is None and recognise(head) is None:
        raise InputError(
            f"{name} is in no format that Vigil knows, nor the bytes of a known board: "
            "for a board give --protocol; for a WFDB record put its .hea file beside it"
        )
    return open_capture(name, io.BufferedReader(peekable), options, peekable.wait)
