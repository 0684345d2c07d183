"""EDF, EDF+ and BDF.

edfio does the decoding, but it would hold a whole BDF file or pipe in memory, so it is handed a few data records at a
time, each time under the file's own header.
"""

import contextlib
import re
import warnings
from collections.abc import Generator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, BinaryIO

import edfio
import numpy as np

from edge.errors import InputError
from edge.sources.base import Reading, Samples, SourceOptions
from edge.sources.calibration import header_rate, header_scale, settle_scales
from edge.sources.channels import Channel
from edge.sources.leads import choose_leads
from edge.sources.recording import Recording
from edge.sources.scale import Scale, gains_of, leads_to_mv

MAX_RECORD_BYTES = 16 << 20
_BLOCK_BYTES = 1 << 18
_PART_BYTES = 256  # of the header: one part for the file, and one for each signal
_VARIANT, _RECORD_COUNT, _DURATION, _SIGNAL_COUNT = slice(192, 197), slice(236, 244), slice(244, 252), slice(252, 256)
_VERSION, _START = slice(0, 8), slice(168, 184)
_MAX_TRAILER_BYTES = 4096
_LABEL_BYTES, _NUMBER_BYTES = 16, 8
_RANGES_AT, _FILTERS_AT, _SAMPLE_COUNTS_AT = 104, 136, 216  # times the number of signals
_ANONYMOUS = datetime(1985, 1, 1)
_ONSET = re.compile(rb"([-+]\d{1,15}(?:\.\d+)?)[\x14\x15]")


@dataclass(frozen=True, slots=True)
class _Framing:
    """Where things lie in the file, which edfio does not tell."""

    header: bytes
    sample_bytes: int
    record_bytes: int
    records: int | None  # None while the recorder was still writing
    signals: list[slice]  # the bytes of each ordinary signal in a record
    clock: slice | None  # the bytes with each record's onset, if records need not follow on


class EdfRecording(Recording):
    def __init__(self, name: str, stream: BinaryIO, options: SourceOptions) -> None:
        self.name = name
        self._begin(self._read(stream, options))

    def _read(self, stream: BinaryIO, options: SourceOptions) -> Generator[Reading, None, None]:
        with stream:
            try:
                self._framing = _read_framing(stream)
                self._describe(self._decode(bytes(self._framing.record_bytes)), options)
            except InputError:
                raise
            except (ValueError, ArithmeticError) as error:
                raise InputError(f"{self.name} has a damaged EDF header ({error}): copy or export it again") from None
            yield from self._read_records(stream, options)

    def _decode(self, records: bytes) -> Any:
        header = bytearray(self._framing.header)
        header[_RECORD_COUNT] = b"%-8d" % (len(records) // self._framing.record_bytes)
        read = edfio.read_bdf if self._framing.sample_bytes == 3 else edfio.read_edf
        with warnings.catch_warnings(action="ignore"):
            return read(bytes(header) + records, header_encoding="latin-1")

    def _describe(self, edf: Any, options: SourceOptions) -> None:
        channels = list(map(_channel, edf.signals))
        if not channels:
            raise InputError(f"{self.name} holds only annotations: name the file with the signals")
        chosen = choose_leads(channels, options, self.name)
        self._indices, self.leads = list(chosen), tuple(chosen.values())
        signal = edf.signals[self._indices[0]]
        self._own_fs = round(signal.sampling_frequency, 6)  # which the records' onsets go by
        self.fs = header_rate(self._own_fs, options.fs, self.name)
        if self._framing.records and not self._framing.clock:
            self.duration_s = self._framing.records * signal.samples_per_data_record / self.fs
        if not 0 < self._own_fs < 1e12:
            raise ValueError("the signal has no samples")
        if not _has_range(signal):
            raise ValueError("the signal's range is empty")
        self._stated = [_scale(edf.signals[index]) for index in chosen]
        with contextlib.suppress(ValueError):
            began = datetime.strptime(self._framing.header[_START].decode("latin-1"), "%d.%m.%y%H.%M.%S")
            self.began = began if began != _ANONYMOUS else None

    def _read_records(self, stream: BinaryIO, options: SourceOptions) -> Generator[Reading, None, None]:
        framing = self._framing
        place, record_bytes = (
            framing.signals[max(self._indices)],
            framing.record_bytes,
        )  # a cut takes the last lead first
        record_samples = (place.stop - place.start) // framing.sample_bytes
        samples = records = spare_bytes = 0
        start_s: float | None = None
        scales: list[Scale] = []
        # The header's count is not trusted to end the file: a recorder that loses power leaves an old one.
        while data := stream.read(max(1, _BLOCK_BYTES // record_bytes) * record_bytes):
            if framing.records and records + len(data) // record_bytes >= framing.records:
                data = _without_trailer(data, max(0, framing.records - records) * record_bytes, record_bytes)
            whole, spare_bytes = divmod(len(data), record_bytes)
            if not data:
                break
            spare_samples = min(max(0, spare_bytes - place.start) // framing.sample_bytes, record_samples)
            signals = self._decode(data + bytes(-spare_bytes % record_bytes)).signals
            size = whole * record_samples + spare_samples
            counts = [signals[index].digital[:size].astype(np.float64) for index in self._indices]
            if not scales:
                scales = settle_scales(self._stated, counts, options.gain, self.name)
                self.gains = gains_of(scales)
            mv = leads_to_mv(scales, counts)
            step = record_samples if framing.clock else max(1, len(mv))
            for number, first in enumerate(range(0, len(mv), step)):
                onset = framing.clock and _ONSET.match(data, number * record_bytes + framing.clock.start)
                if onset:
                    start_s = float(onset[1]) - samples / self._own_fs if start_s is None else start_s
                    missing = max(0, round((float(onset[1]) - start_s) * self._own_fs) - samples)
                    yield from self._gap(missing)
                    samples += missing
                yield Samples(mv[first : first + step])
                samples += len(mv[first : first + step])
            records += whole
        if samples and (records < framing.records if framing.records else spare_bytes):
            self._warn_truncated(samples)


def _channel(signal: Any) -> Channel:
    sampling = "without a range"
    with contextlib.suppress(ValueError, ArithmeticError):  # damage matters only in a signal that is read
        sampling = f"sampled at {signal.sampling_frequency:.10g} Hz" if _has_range(signal) else sampling
    return Channel(signal.label.strip(), signal.physical_dimension.strip(), sampling=sampling)


def _has_range(signal: Any) -> bool:
    return bool(signal.digital_max != signal.digital_min and 0 < abs(signal.physical_max - signal.physical_min) < 1e15)


def _scale(signal: Any) -> Scale | None:
    units_per_count = (signal.physical_max - signal.physical_min) / (signal.digital_max - signal.digital_min)
    zero = signal.digital_min - signal.physical_min / units_per_count
    return header_scale(units_per_count, signal.physical_dimension.strip(), zero)


def _without_trailer(data: bytes, counted_bytes: int, record_bytes: int) -> bytes:
    """What follows the records that the header counts may be more of them, or padding, or a maker's note."""
    rest = data[counted_bytes:]
    is_padding = not rest.strip(rest[:1])
    is_note = len(rest) % record_bytes and len(rest) <= max(_MAX_TRAILER_BYTES, record_bytes)
    return data[:counted_bytes] if is_padding or is_note else data


def _read_framing(stream: BinaryIO) -> _Framing:
    header = stream.read(_PART_BYTES)
    count = _whole_number(header[_SIGNAL_COUNT]) if len(header) == _PART_BYTES else 0
    parts = stream.read(_PART_BYTES * max(count, 0))
    if count < 1 or len(parts) < _PART_BYTES * count:
        raise ValueError("it is cut short")
    sample_bytes = 3 if b"BIOSEMI" in header[_VERSION] or header[_VARIANT].startswith((b"24BIT", b"BDF")) else 2
    signals: list[slice] = []
    annotations: list[slice] = []
    end = 0
    for index in range(count):
        samples = _whole_number(parts[_SAMPLE_COUNTS_AT * count + _NUMBER_BYTES * index :][:_NUMBER_BYTES])
        start, end = end, end + samples * sample_bytes
        if samples < 0 or end > MAX_RECORD_BYTES:
            raise ValueError(f"a data record must take 1 byte to {MAX_RECORD_BYTES >> 20} MB")
        label = parts[_LABEL_BYTES * index :][:_LABEL_BYTES].rstrip(b" \0")
        is_annotations = label == (b"BDF Annotations" if sample_bytes == 3 else b"EDF Annotations")
        (annotations if is_annotations else signals).append(slice(start, end))
    if not end:
        raise ValueError("its data records are empty")
    # Some recorders pad with NUL, or write their own country's decimal comma.
    mended = bytearray((header + parts).replace(b"\0", b" "))
    mended[_VERSION] = b"\xffBIOSEMI" if sample_bytes == 3 else b"0".ljust(8)
    for numbers in (_DURATION, slice(_PART_BYTES + _RANGES_AT * count, _PART_BYTES + _FILTERS_AT * count)):
        mended[numbers] = mended[numbers].replace(b",", b".")
    records = _whole_number(header[_RECORD_COUNT].strip(b" \0") or b"-1")
    clock = annotations[0] if annotations and header[_VARIANT].endswith(b"+D") else None
    return _Framing(bytes(mended), sample_bytes, end, records if records > 0 else None, signals, clock)


def _whole_number(field: bytes) -> int:
    try:
        return int(field.strip(b" \0"))
    except ValueError:
        raise ValueError(f"{field.decode('latin-1')!r} is not a whole number") from None
