"""WFDB records written as the signal comes, and the cap on the room that they take.

The `wfdb` package writes only whole records, and importing it costs a second and pandas.
"""

import contextlib
import json
import os
import re
import struct
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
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
BYTES_PER_SAMPLE = 4  # of each lead
COUNTS_PER_MV = 10_000  # in format 32, this holds any converter's resolution and any electrode's offset
OUR_FILE = re.compile(r"\d{8}T\d{9}Z_[\w-]+\.(hea|dat|atr|new)")
_INVALID = -(2**31)
_BEAT_CODES = {"N": 1, "V": 5, "F": 6, "S": 9, "Q": 13}
_NOTE, _SKIP, _AUX = 22, 59, 63


@dataclass(slots=True)
class _Signal:
    name: str
    rails_mv: tuple[float, float] | None
    gain: Gain | None = None
    stored_scale: float = 1.0
    first: int = 0
    checksum: int = 0

    @property
    def scale(self) -> float:
        return self.gain.scale if self.gain else 1.0

    @property
    def scaled_rails_mv(self) -> list[float]:
        return [round(self.scale * mv, 6) for mv in self.rails_mv or ()]

    def gain_facts(self) -> dict[str, Any]:
        return {"counts_per_mv": self.gain.counts_per_mv, "gain_origin": self.gain.origin} if self.gain else {}

    def facts(self) -> dict[str, Any]:
        return {"name": self.name, **self.gain_facts(), "rails_mv": self.scaled_rails_mv or None}

    def line(self, file: str) -> str:
        gain = np.format_float_positional(
            COUNTS_PER_MV * self.stored_scale / self.scale, 10, fractional=False, trim="-"
        )
        checksum, name = (self.checksum + 2**15) % 2**16 - 2**15, re.sub(r"[^A-Za-z0-9 .()+/-]", "_", self.name)
        return f"{file} 32 {gain}(0)/mV 32 0 {self.first} {checksum} 0 {name}\n"


class RecordWriter:
    """A signal for each lead. After each `flush` the files on disk are a whole record. Raises `OSError`."""

    def __init__(
        self,
        path: Path,
        fs: float,
        leads: Sequence[str],
        rails_mv: Sequence[tuple[float, float] | None] | None,
        facts: Mapping[str, Any],
    ) -> None:
        self.path = path
        self.samples = 0
        self.beats: dict[int, str] = {}  # sample to AAMI class
        self.notes: list[tuple[int, str]] = []
        self._fs = fs
        self._signals = [_Signal(name, rails_mv[lead] if rails_mv else None) for lead, name in enumerate(leads)]
        self._facts = {"version": FORMAT_VERSION, **facts}

    def set_gain(self, gain: Gain) -> None:
        """Samples come at the source's own scale. The header turns all of them into the monitor's millivolts."""
        signal = self._signals[gain.lead]
        signal.gain = gain
        if not self.samples:
            signal.stored_scale = gain.scale

    def append(self, mv: Floats) -> None:
        """With a column for each lead."""
        if not len(mv):
            return
        counts_per_mv = [COUNTS_PER_MV * signal.stored_scale for signal in self._signals]
        scaled = np.clip(np.rint(mv * counts_per_mv), _INVALID + 1, -_INVALID - 1)
        counts = np.where(np.isfinite(mv), scaled, _INVALID).astype("<i4")
        if not self.samples:
            make_folder(self.path.parent)
        with self.path.with_suffix(".dat").open("ab") as file:
            file.write(counts.tobytes())
        for signal, own in zip(self._signals, counts.T, strict=True):
            signal.first = signal.first if self.samples else int(own[0])
            signal.checksum += int(own.sum(dtype=np.int64))
        self.samples += len(counts)

    def flush(self) -> None:
        if not self.samples:
            return
        with self.path.with_suffix(".dat").open("ab") as file:
            os.fsync(file.fileno())
        for suffix, data in ((".atr", self._annotations()), (".hea", self._header().encode())):
            with atomic_write(self.path.with_suffix(suffix)) as file:
                file.write(data)

    def _header(self) -> str:
        """The first lead's gain and rails also stand where a reader that knows of only one lead looks for them."""
        name, first = self.path.name, self._signals[0]
        facts = self._facts | first.gain_facts() | {"leads": [signal.facts() for signal in self._signals]}
        rails = "# rails_mv {:.6f} {:.6f}\n".format(*first.scaled_rails_mv) if first.rails_mv else ""
        return (
            f"{name} {len(self._signals)} {self._fs:.10g} {self.samples}\n"
            + "".join(signal.line(f"{name}.dat") for signal in self._signals)
            + f"{COMMENT_MARK}{json.dumps(facts)}\n{rails}"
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
