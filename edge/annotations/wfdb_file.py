"""Annotation files in WFDB's MIT format.

`wfdb.rdann` is not used: it takes a file that is cut short for a whole one, never returns from one that starts with
an unknown "## " comment, and reads a name as a URL or a pattern.
"""

import re
import struct
import tempfile
from pathlib import Path

import numpy as np

from edge.annotations.marks import COMMENT, Mark, Marks
from edge.errors import InputError

_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'  # by code; any later code is the file's own
_SKIP, _NUMBER, _SUBTYPE, _CHANNEL, _NOTE = range(59, 64)
_END = b"\0\0"
_RESOLUTION = re.compile(r"## time resolution: (\d+\.?\d*)")


def parse_annotations(data: bytes, name: str, fs: float) -> Marks:
    """`fs` is the record's rate, which counts unless the file states its own."""
    try:
        marks = _marks(data)
    except (struct.error, IndexError):
        raise InputError(f"{name} is cut short, or is no WFDB annotation file: copy or save it again") from None
    definitions = [mark for mark in marks if mark[:2] == (0, COMMENT)]
    fs = next((float(found[1]) for *_, note in definitions if (found := _RESOLUTION.match(note))), 0.0) or fs
    kept = (mark for mark in marks if mark[1] != " " and mark[:2] != (0, COMMENT))
    return Marks.of((sample / fs, symbol, subtype, note) for sample, symbol, subtype, note in kept)


def _marks(data: bytes) -> list[Mark]:
    """Each word has a code in its top 6 bits. The words that add to a mark follow it."""
    position, sample = 0, 0
    marks: list[Mark] = []
    while word := struct.unpack_from("<H", data, position)[0]:
        code, value, position = word >> 10, word & 0x3FF, position + 2
        if code == _SKIP:
            high, low = struct.unpack_from("<hH", data, position)
            sample, position = sample + (high << 16) + low, position + 4
        elif code == _NOTE:
            length = value & 0xFF
            marks[-1] = *marks[-1][:3], data[position : position + length].decode("latin-1").strip("\0 ")
            position += length + length % 2
        elif code == _SUBTYPE:
            marks[-1] = *marks[-1][:2], (value + 128) % 256 - 128, marks[-1][3]
        elif code not in (_NUMBER, _CHANNEL):
            sample += value
            marks.append((sample, _SYMBOLS[code : code + 1] or " ", 0, ""))
    if data[position:].strip(b"\0"):
        raise IndexError
    return marks


def annotation_bytes(marks: Marks, fs: float) -> bytes:
    import wfdb

    if not marks.symbols:  # wfdb will not write that
        return _END
    # Readers take a comment on sample 0 for a definition.
    samples = np.maximum.accumulate(np.maximum(np.rint(marks.at_s * fs), np.array(marks.symbols) == COMMENT))
    with tempfile.TemporaryDirectory(prefix="vigil-") as folder:  # wfdb writes only to a file, and only to some names
        fields = {"subtype": marks.subtypes, "aux_note": marks.notes, "fs": fs, "write_dir": folder}
        wfdb.wrann("r", "a", samples.astype(np.int64), marks.symbols, **fields)
        return Path(folder, "r.a").read_bytes()
