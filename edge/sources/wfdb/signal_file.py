"""The samples in a WFDB signal file.

wfdb unpacks them, but it cannot be asked for a block of the record itself: it reads the header again in its own way,
refuses one with no length, fails on a file that is cut, and starts format 8 afresh. So each block is handed to it as a
small record of its own, in memory, so that reading needs no disk.
"""

import math
import os
import uuid
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import fsspec
import numpy as np
import wfdb

from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.wfdb.header import Signal

_BLOCK_SAMPLES, _PIECE_SAMPLES = 1 << 18, 1 << 14  # unpacked at once; given out at once
_GROUP_BYTES = 12  # these hold whole samples in every format
_GROUP_SAMPLES = {8: 12, 16: 6, 24: 4, 32: 3, 61: 6, 80: 12, 160: 6, 212: 8, 310: 9, 311: 9}
_DIFFERENCES, _IN_WORDS = 8, 310
_FLAC_BITS = {508: 8, 516: 16, 524: 24}
_IN_MEMORY = "memory://"

wfdb.io.record.CLOUD_PROTOCOLS.append(_IN_MEMORY)  # the addresses that it passes on to fsspec


def read_counts(stream: BinaryIO, signals: Sequence[Signal], index: int, name: str) -> Iterator[Floats]:
    """Blocks of one of the `signals` that share a file, to the file's end. Invalid samples are NaN."""
    storage = signals[index].format
    if storage in _FLAC_BITS:
        return _read_flac(stream, signals[0].offset, index, _FLAC_BITS[storage], name)
    if storage not in _GROUP_SAMPLES:
        known = ", ".join(map(str, [*_GROUP_SAMPLES, *_FLAC_BITS]))
        raise InputError(f"{name}: its header gives storage format {storage}, which is none of {known}")
    return _read_packed(stream, signals, index)


def _read_packed(stream: BinaryIO, signals: Sequence[Signal], index: int) -> Iterator[Floats]:
    signal = signals[index]
    frame_samples = sum(each.samples_per_frame for each in signals)
    first = sum(each.samples_per_frame for each in signals[:index])
    groups = math.ceil(_BLOCK_SAMPLES / frame_samples / _GROUP_SAMPLES[signal.format]) * frame_samples
    piece = math.ceil(_PIECE_SAMPLES / frame_samples) * signal.samples_per_frame
    level = float(signal.first_value)
    stream.seek(signals[0].offset)
    while data := stream.read(groups * _GROUP_BYTES):
        samples = _unpacked(data, signal.format)
        frames = samples[: len(samples) - len(samples) % frame_samples].reshape(-1, frame_samples)
        counts = frames[:, first : first + signal.samples_per_frame].ravel()
        if signal.format == _DIFFERENCES and len(counts):
            counts = level + np.cumsum(counts)
            level = counts[-1]
        for at in range(0, len(counts), piece):
            yield counts[at : at + piece]


def _unpacked(data: bytes, storage: int) -> Floats:
    """Each whole sample in the bytes, of all signals in turn. Those of format 8 are left as differences."""
    whole_bytes = len(data) - len(data) % 2 if storage == _IN_WORDS else len(data)
    count = whole_bytes * _GROUP_SAMPLES[storage] // _GROUP_BYTES
    if not count:
        return np.empty(0)
    folder, memory = f"{_IN_MEMORY}{uuid.uuid4()}", fsspec.filesystem("memory")
    files = {
        f"{folder}/block.hea": f"block 1 1 {count}\nblock.dat {storage} 1\n".encode(),
        os.path.join(folder, "block.dat"): data,  # noqa: PTH118 - spelled as wfdb will spell it
    }
    memory.pipe(files)
    try:
        samples: Floats = wfdb.rdrecord(f"{folder}/block", smooth_frames=False).e_p_signal[0]
    finally:
        for file in files:
            memory.rm_file(file)
    return np.diff(samples, prepend=0) if storage == _DIFFERENCES else samples


def _read_flac(stream: BinaryIO, skip_frames: int, index: int, bits: int, name: str) -> Iterator[Floats]:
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
                counts = block[:, index] >> (32 - stored_bits)
                yield np.where(counts == -(1 << (bits - 1)), np.nan, counts)
        except soundfile.SoundFileError:
            return  # cut short: the caller compares what came with the header's length
