"""ISHNE 1.0, the Holter standard (Badilini 1998): a 522-byte header, free text, then frames of 16-bit samples."""

import contextlib
import struct
from collections.abc import Generator
from datetime import datetime
from typing import BinaryIO

import numpy as np

from edge.errors import InputError
from edge.sources.base import Reading, Samples, SourceOptions
from edge.sources.calibration import header_rate, header_scale, settle_scales
from edge.sources.channels import Channel
from edge.sources.leads import choose_leads
from edge.sources.recording import Recording
from edge.sources.scale import Scale, gains_of, leads_to_mv

MAX_HEADER_BYTES = 4 << 20
# Sample count, offset of the samples, date, time, lead count, each lead's kind and nV a count, and the rate.
_HEADER = struct.Struct("<14xi4xi112x3h6x3hh12h24x12h42xh248x")
_MAX_LEADS = 12
_LEADS = dict(enumerate("X,Y,Z,I,II,III,aVR,aVL,aVF,V1,V2,V3,V4,V5,V6,ES,AS,AI".split(","), 2))  # noqa: SIM905
_LEAD_FAULT = -32768
_BLOCK_FRAMES = 1 << 14


class IshneRecording(Recording):
    def __init__(self, name: str, stream: BinaryIO, options: SourceOptions) -> None:
        self.name = name
        self._begin(self._read(stream, options))

    def _read(self, stream: BinaryIO, options: SourceOptions) -> Generator[Reading, None, None]:
        with stream:
            size, leads, stated = self._read_header(stream, options)
            scales: list[Scale] = []
            frames = 0
            while whole := len(data := stream.read(2 * leads * _BLOCK_FRAMES)) // (2 * leads):
                stored = np.frombuffer(data, "<i2", whole * leads)
                counts = [np.where(stored[at::leads] == _LEAD_FAULT, np.nan, stored[at::leads]) for at in stated]
                if not scales:
                    scales = settle_scales(list(stated.values()), counts, options.gain, self.name)
                    self.gains = gains_of(scales)
                yield Samples(leads_to_mv(scales, counts))
                frames += whole
            if 0 < frames < size != frames * leads:  # some makers count the samples of all leads together
                self._warn_truncated(frames)

    def _read_header(self, stream: BinaryIO, options: SourceOptions) -> tuple[int, int, dict[int, Scale | None]]:
        """The samples and the leads that it counts, and the scale of each chosen lead by its index."""
        header = stream.read(_HEADER.size)
        if len(header) < _HEADER.size:
            raise self._damaged("it is cut short")
        size, offset, day, month, year, hour, minute, second, leads, *of_leads, fs = _HEADER.unpack(header)
        if not 1 <= leads <= _MAX_LEADS:
            raise self._damaged(f"it counts {leads} leads")
        if not _HEADER.size <= offset <= MAX_HEADER_BYTES:
            raise self._damaged(f"its samples must begin between byte {_HEADER.size} and {MAX_HEADER_BYTES >> 20} MB")
        stream.read(offset - _HEADER.size)
        names = [_LEADS.get(kind, "") for kind in of_leads[:leads]]
        chosen = choose_leads([Channel(f"{name} ECG".strip(), socket=name) for name in names], options, self.name)
        self.leads = tuple(chosen.values())
        self.fs = header_rate(float(fs), options.fs, self.name)
        self.duration_s = size / self.fs if size > 0 else None
        with contextlib.suppress(ValueError):
            self.began = datetime(year, month, day, hour, minute, second)
        return size, leads, {index: header_scale(max(of_leads[_MAX_LEADS + index], 0), "nV") for index in chosen}

    def _damaged(self, why: str) -> InputError:
        return InputError(f"{self.name} has a damaged ISHNE header ({why}): copy or export it again")
