"""WFDB records written as the signal comes, and the cap on the room that they take.

The `wfdb` package writes only whole records, and importing it costs a second and pandas.
"""

import contextlib
import json
import os
import re
import struct
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Floats
from edge.atomic import atomic_write
from edge.events import Gain
from edge.store.folder import RECORDINGS, STRIPS, make_folder
from edge.store.messages import utc_text

FORMAT_VERSION = 1
COMMENT_MARK = "# vigil "
BYTES_PER_SAMPLE = 4
COUNTS_PER_MV = 10_000  # in format 32, this holds any converter's resolution and any electrode's offset
OUR_FILE = re.compile(r"\d{8}T\d{9}Z_[\w-]+\.(hea|dat|atr|new)")
_INVALID = -(2**31)
_BEAT_CODES = {"N": 1, "V": 5, "F": 6, "S": 9, "Q": 13}
_NOTE, _SKIP, _AUX = 22, 59, 63


class RecordWriter:
    """After each `flush` the files on disk are a whole record. Raises `OSError`."""

    def __init__(self, path: Path, fs: float, rails_mv: tuple[float, float] | None, facts: Mapping[str, Any]) -> None:
        self.path = path
        self.samples = 0
        self.beats: dict[int, str] = {}  # sample to AAMI class
        self.notes: list[tuple[int, str]] = []
        self._fs = fs
        self._rails_mv = rails_mv
        self._scale = self._stored_scale = 1.0
        self._facts = {"version": FORMAT_VERSION, **facts}
        self._first = 0
        self._checksum = 0

    def set_gain(self, gain: Gain) -> None:
        """Samples come at the source's own scale. The header turns all of them into the monitor's millivolts."""
        self._facts |= {"counts_per_mv": gain.counts_per_mv, "gain_origin": gain.origin}
        self._scale = gain.scale
        if not self.samples:
            self._stored_scale = gain.scale

    def append(self, mv: Floats) -> None:
        if not len(mv):
            return
        scaled = np.clip(np.rint(mv * (COUNTS_PER_MV * self._stored_scale)), _INVALID + 1, -_INVALID - 1)
        counts = np.where(np.isfinite(mv), scaled, _INVALID).astype("<i4")
        if not self.samples:
            self._first = int(counts[0])
            make_folder(self.path.parent)
        with self.path.with_suffix(".dat").open("ab") as file:
            file.write(counts.tobytes())
        self.samples += len(counts)
        self._checksum += int(counts.sum(dtype=np.int64))

    def flush(self) -> None:
        if not self.samples:
            return
        with self.path.with_suffix(".dat").open("ab") as file:
            os.fsync(file.fileno())
        for suffix, data in ((".atr", self._annotations()), (".hea", self._header().encode())):
            with atomic_write(self.path.with_suffix(suffix)) as file:
                file.write(data)

    def _header(self) -> str:
        name, checksum = self.path.name, (self._checksum + 2**15) % 2**16 - 2**15
        counts_per_mv = COUNTS_PER_MV * self._stored_scale / self._scale
        gain = np.format_float_positional(counts_per_mv, 10, fractional=False, trim="-")
        rails_mv = [self._scale * mv for mv in self._rails_mv or ()]
        rails = "# rails_mv {:.6f} {:.6f}\n".format(*rails_mv) if rails_mv else ""
        return (
            f"{name} 1 {self._fs:.10g} {self.samples}\n"
            f"{name}.dat 32 {gain}(0)/mV 32 0 {self._first} {checksum} 0 ECG\n"
            f"{COMMENT_MARK}{json.dumps(self._facts)}\n{rails}"
        )

    def _annotations(self) -> bytes:
        marks = [(sample, _BEAT_CODES.get(aami, _BEAT_CODES["Q"]), "") for sample, aami in self.beats.items()]
        # Readers take a note on sample 0 for a definition.
        marks += [(max(1, min(sample, self.samples - 1)), _NOTE, text) for sample, text in self.notes]
        data, previous = bytearray(), 0
        for sample, code, text in sorted(marks, key=lambda mark: mark[0]):
            interval, previous = sample - previous, sample
            if interval >= 1024:
                data += struct.pack("<3H", _SKIP << 10, interval >> 16, interval & 0xFFFF)
                interval = 0
            data += struct.pack("<H", code << 10 | interval)
            if note := text.encode("ascii", "replace")[:254]:
                data += struct.pack("<H", _AUX << 10 | len(note)) + note + bytes(len(note) % 2)
        return bytes(data + b"\0\0")


def next_prefix(folder: Path, unwritten: Iterable[str]) -> str:
    """The start of a new record's name: the time, unless the clock went back. Names must sort by age for the cap."""
    names = list(unwritten)
    with contextlib.suppress(OSError):  # the writer will report it
        names += [file.name for file in folder.iterdir() if OUR_FILE.fullmatch(file.name)]
    latest = max(names, default="0").partition("Z")[0].replace("T", "")
    digits = f"{max(int(re.sub('[^0-9]', '', utc_text())), int(latest) + 1):017}"
    return f"{digits[:8]}T{digits[8:]}Z"


def make_room(folder: Path, max_bytes: int, keep: Container[Path]) -> None:
    """Delete our oldest records until the rest fit. Recordings go before strips, which are small and matter more."""
    records: dict[Path, dict[Path, int]] = defaultdict(dict)
    for kind in (RECORDINGS, STRIPS):
        for file in sorted((folder / kind).glob("*")):
            if OUR_FILE.fullmatch(file.name):
                records[file.with_suffix("")][file] = file.stat().st_size
    excess = sum(sum(sizes.values()) for sizes in records.values()) - max_bytes
    for record, sizes in records.items():
        if excess > 0 and record not in keep:
            for file in reversed(sizes):  # the header first, so that no reader finds half a record
                file.unlink(missing_ok=True)
            excess -= sum(sizes.values())
