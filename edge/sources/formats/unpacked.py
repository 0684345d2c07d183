"""What a packed file holds, to be read as if it were the file."""

import gzip
import io
import logging
import zlib
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING

from edge.errors import InputError
from edge.sources.peekable import HEAD_BYTES, PeekableInput

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

log = logging.getLogger(__name__)

MAX_GZIP_BYTES = 4 << 30  # unpacked
_CHUNK_BYTES, _CHUNK_LINES = 1 << 16, 2048


class Unpacked(io.RawIOBase):
    """Reads like a `PeekableInput`, and closes the `packed` one."""

    is_pipe = False

    def __init__(self, chunks: Iterator[bytes], packed: "Input") -> None:
        self._chunks, self._packed = chunks, packed
        self._unread = b""

    def head(self) -> bytes:
        while len(self._unread) < HEAD_BYTES and (chunk := next(self._chunks, b"")):
            self._unread += chunk
        return self._unread[:HEAD_BYTES]

    def wait(self, timeout_s: float) -> bool:
        return True

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        self._unread = self._unread or next(self._chunks, b"")
        data, self._unread = self._unread[: len(view)], self._unread[len(view) :]
        view[: len(data)] = data
        return len(data)

    def close(self) -> None:
        self._packed.close()
        super().close()


Input = PeekableInput | Unpacked


def gunzipped(name: str, packed: Input) -> Unpacked:
    def chunks() -> Iterator[bytes]:
        try:
            with gzip.GzipFile(fileobj=io.BufferedReader(packed)) as file:
                while chunk := file.read1(_CHUNK_BYTES):
                    if file.tell() > MAX_GZIP_BYTES:
                        raise InputError(
                            f"{name} unpacks to over {MAX_GZIP_BYTES >> 30} GB: pipe zcat into 'vigil run -'"
                        )
                    yield chunk
        except EOFError:
            log.warning("%s is truncated: it is played as far as it goes", name)
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"{name} is a damaged gzip file ({error}): copy it again") from None

    return Unpacked(chunks(), packed)


def encoded(lines: Iterable[str]) -> Iterator[bytes]:
    lines = iter(lines)
    while batch := list(islice(lines, _CHUNK_LINES)):
        yield "\n".join([*batch, ""]).encode(errors="replace")


def read_whole(stream: Input, max_bytes: int) -> bytes | None:
    """None if there is more. It closes the stream."""
    with io.BufferedReader(stream) as reader:
        whole = io.BytesIO()
        while whole.tell() <= max_bytes and (chunk := reader.read(1 << 20)):
            whole.write(chunk)
    return whole.getvalue() if whole.tell() <= max_bytes else None
