"""The numbers and texts in a MAT-file of level 5, as MATLAB writes with -v6 and -v7.

SciPy reads them, but it would unpack a file to any size, and one wrong tag crashes the interpreter. So each variable is
measured first, and its tags are checked.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import scipy.io
from numpy.typing import NDArray

MAX_BYTES = 200 << 20  # unpacked
MAX_VARIABLES = 4096
_HEADER_BYTES, _TAG_BYTES = 128, 8
_MAX_DEPTH = 8
_MATRIX, _COMPRESSED, _PLAIN_TYPES = 14, 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT = 1, 2
_PLAIN_PARTS = {_CELL: 3, _STRUCT: 5} | dict.fromkeys([4, *range(6, 16)], 4)  # by class; the rest are text and numbers
_COMPLEX_OR_LOGICAL = 0x0A00

Value = NDArray[Any] | list[str]


class TooLarge(ValueError):
    pass


def read_variables(stream: BinaryIO) -> dict[str, Value]:
    """Fields and cells are named as in `rec.ecg` and `labels{2}`. Raises `ValueError` if the file is damaged."""
    header = stream.read(_HEADER_BYTES)
    order = {b"IM": "<", b"MI": ">"}.get(header[_HEADER_BYTES - 2 :])
    if order is None:
        raise ValueError("its header is cut short or unknown")
    variables: dict[str, Value] = {}
    room = MAX_BYTES
    try:
        while len(tag := stream.read(_TAG_BYTES)) == _TAG_BYTES:
            kind, size = struct.unpack(f"{order}II", tag)
            data = stream.read(_checked(size, room))
            if kind == _COMPRESSED:
                inflater = zlib.decompressobj()
                kind, size = struct.unpack(f"{order}II", inflater.decompress(data, _TAG_BYTES))
                data = inflater.decompress(inflater.unconsumed_tail, _checked(size, room) or 1)
            if len(data) < size:
                raise ValueError("it is truncated")
            room -= max(size, MAX_BYTES // MAX_VARIABLES)
            pieces = _Checker(order).pieces(memoryview(data), 0) if kind == _MATRIX else []
            if len(pieces) > 1:
                file = io.BytesIO(b"".join([header, *pieces]))
                del data, pieces
                with warnings.catch_warnings(action="ignore"):
                    loaded = scipy.io.loadmat(file)
                for name in [name for name in loaded if not name.startswith("__")]:
                    variables.update(_flattened(name, loaded[name]))
    except ValueError:
        raise
    except Exception:  # SciPy raises many kinds
        raise ValueError("a variable in it cannot be unpacked") from None
    return variables


def _checked(size: int, room: int) -> int:
    if size > room:
        raise TooLarge
    return size


def _flattened(name: str, value: NDArray[Any]) -> Iterator[tuple[str, Value]]:
    if value.dtype.kind in "iuf":
        yield name, value
    elif value.dtype.kind == "U":
        yield name, [text.strip(" \0") for text in value.ravel().tolist()]
    else:
        for number, part in enumerate(value.ravel("F"), 1):
            for field in value.dtype.names or ():
                yield from _flattened(f"{name}({number}).{field}" if value.size > 1 else f"{name}.{field}", part[field])
            if isinstance(part, np.ndarray):
                yield from _flattened(f"{name}{{{number}}}", part)


class _Checker:
    """Of one variable, with all that is nested in it."""

    def __init__(self, order: str) -> None:
        self._order = order
        self._parts_left = 8 * MAX_VARIABLES

    def pieces(self, matrix: memoryview, depth: int) -> list[bytes | memoryview]:
        """A tag and its sound parts. What is too deep, or of a class that holds no samples, is left empty."""
        parts = list(self._parts(matrix)) if depth <= _MAX_DEPTH else []
        flags = struct.unpack(f"{self._order}II", parts[0][1])[0] if parts else 0
        kind, pieces = flags & 0xFF, list[bytes | memoryview]()
        if kind in _PLAIN_PARTS and not flags & _COMPLEX_OR_LOGICAL:
            plain, nested = parts[: _PLAIN_PARTS[kind]], parts[_PLAIN_PARTS[kind] :]
            shape = np.frombuffer(plain[1][1][:128], f"{self._order}u4").tolist()
            fields = int(kind == _CELL)
            if kind == _STRUCT:
                fields = len(plain[4][1]) // struct.unpack(f"{self._order}I", plain[3][1])[0]
            is_whole = len(plain) == _PLAIN_PARTS[kind] and len(nested) == math.prod(shape) * fields
            has_shape = len(shape) > 1 and math.prod(shape) <= len(matrix)
            if not (is_whole and has_shape and {part[0] for part in plain} <= _PLAIN_TYPES):
                raise ValueError("a variable in it cannot be unpacked")
            for data_type, data in plain:
                pieces += [struct.pack(f"{self._order}II", data_type, len(data)), data, bytes(-len(data) % 8)]
            pieces += [piece for _, data in nested for piece in self.pieces(data, depth + 1)]
        return [struct.pack(f"{self._order}II", _MATRIX, sum(map(len, pieces))), *pieces]

    def _parts(self, matrix: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + _TAG_BYTES <= len(matrix):
            self._parts_left -= _checked(1, self._parts_left)
            kind, size = struct.unpack_from(f"{self._order}II", matrix, at)
            if kind >> 16:  # up to four bytes are packed into their tag
                yield kind & 0xFFFF, matrix[at + 4 : at + 4 + min(kind >> 16, 4)]
                size = 0
            else:
                yield kind, matrix[at + _TAG_BYTES : at + _TAG_BYTES + size]
            at += _TAG_BYTES + size + -size % 8
