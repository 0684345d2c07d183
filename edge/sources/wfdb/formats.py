"""The storage formats of WFDB signal files."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from edge.arrays import Floats, Ints
from edge.errors import InputError
from edge.sources.wfdb.header import Signal

_BLOCK_SAMPLES = 16_384
_DIFFERENCES = 8
_FLAC_BITS = {508: 8, 516: 16, 524: 24}


def _words(data: bytes, dtype: str, width: int = 1) -> Ints:
    """The columns of a table of integers, `width` to a row."""
    return np.frombuffer(data, dtype).astype(np.int64).reshape(-1, width).T


def _signed(bits: int, *columns: Ints) -> Ints:
    sign = 1 << (bits - 1)
    return ((np.stack(columns, axis=1).ravel() & (2 * sign - 1)) ^ sign) - sign


def _unpack_24(data: bytes) -> Ints:
    low, middle, high = _words(data, "u1", 3)
    return _signed(24, low | middle << 8 | high << 16)


def _unpack_212(data: bytes) -> Ints:
    first, shared, second = _words(data, "u1", 3)
    return _signed(12, first | shared << 8, second | shared >> 4 << 8)


def _unpack_310(data: bytes) -> Ints:
    first, second = _words(data, "<u2", 2)
    return _signed(10, first >> 1, second >> 1, first >> 11 | second >> 11 << 5)


def _unpack_311(data: bytes) -> Ints:
    (word,) = _words(data, "<u4")
    return _signed(10, word, word >> 10, word >> 20)


@dataclass(frozen=True, slots=True)
class _Packing:
    bits: int
    bytes_for: tuple[int, ...]  # the bytes that the first 1, 2, ... samples of a group need
    unpack: Callable[[bytes], Ints]


_PACKINGS = {
    8: _Packing(8, (1,), lambda data: _words(data, "i1").ravel()),
    16: _Packing(16, (2,), lambda data: _words(data, "<i2").ravel()),
    24: _Packing(24, (3,), _unpack_24),
    32: _Packing(32, (4,), lambda data: _words(data, "<i4").ravel()),
    61: _Packing(16, (2,), lambda data: _words(data, ">i2").ravel()),
    80: _Packing(8, (1,), lambda data: _words(data, "u1").ravel() - 2**7),
    160: _Packing(16, (2,), lambda data: _words(data, "<u2").ravel() - 2**15),
    212: _Packing(12, (2, 3), _unpack_212),
    310: _Packing(10, (2, 4, 4), _unpack_310),
    311: _Packing(10, (2, 3, 4), _unpack_311),
}


def read_counts(stream: BinaryIO, signals: Sequence[Signal], index: int, name: str) -> Iterator[Floats]:
    """Blocks of one of the `signals` that share a file, to the file's end. Invalid samples are NaN."""
    signal = signals[index]
    if signal.format in _FLAC_BITS:
        bits = _FLAC_BITS[signal.format]
        blocks = _read_flac(stream, signals[0].offset, index, bits, name)
    elif signal.format in _PACKINGS:
        bits = _PACKINGS[signal.format].bits
        blocks = _read_packed(stream, signals, index)
    else:
        known = ", ".join(map(str, [*_PACKINGS, *_FLAC_BITS]))
        raise InputError(f"{name}: its header gives storage format {signal.format}, which is none of {known}")
    level = signal.first_value
    for block in blocks:
        if not len(block):
            continue
        if signal.format == _DIFFERENCES:
            counts = level + np.cumsum(block)
            level = int(counts[-1])
            yield counts.astype(np.float64)
        else:
            yield np.where(block == -(1 << (bits - 1)), np.nan, block)


def _read_packed(stream: BinaryIO, signals: Sequence[Signal], index: int) -> Iterator[Ints]:
    packing = _PACKINGS[signals[index].format]
    group_samples, group_bytes = len(packing.bytes_for), packing.bytes_for[-1]
    frame_samples = sum(signal.samples_per_frame for signal in signals)
    first = sum(signal.samples_per_frame for signal in signals[:index])
    block_bytes = math.ceil(_BLOCK_SAMPLES / frame_samples / group_samples) * frame_samples * group_bytes
    to_skip = signals[0].offset
    while to_skip and (skipped := stream.read(min(to_skip, block_bytes))):
        to_skip -= len(skipped)
    while data := stream.read(block_bytes):
        groups, spare_bytes = divmod(len(data), group_bytes)
        count = groups * group_samples + sum(needed <= spare_bytes for needed in packing.bytes_for)
        samples = packing.unpack(data + bytes(-spare_bytes % group_bytes))
        frames = samples[: count - count % frame_samples].reshape(-1, frame_samples)
        yield frames[:, first : first + signals[index].samples_per_frame].ravel()


def _read_flac(stream: BinaryIO, skip_frames: int, index: int, bits: int, name: str) -> Iterator[Ints]:
    import soundfile

    try:
        flac = soundfile.SoundFile(stream)
    except soundfile.SoundFileError:
        raise InputError(f"{name} is damaged: its header says FLAC, and it is not") from None
    with flac:
        if index >= flac.channels:
            raise InputError(f"{name} is damaged: it holds fewer signals than its header describes")
        stored_bits = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}.get(flac.subtype, bits)
        try:
            flac.seek(skip_frames)
            while len(block := flac.read(4096, dtype="int32", always_2d=True)):
                yield block[:, index].astype(np.int64) >> (32 - stored_bits)
        except soundfile.SoundFileError:
            return  # cut short: the caller compares what came with the header's length
