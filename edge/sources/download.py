"""Files over HTTP that resume where they broke off, and can be read while they arrive."""

import contextlib
import fcntl
import http.client
import io
import os
import re
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from edge.errors import VigilError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

TIMEOUT_S = 20
RETRY_PAUSES_S = (0.0, 0.5, 2.0)  # between attempts that bring nothing new
_CHUNK_BYTES = 1 << 16


class Download(io.RawIOBase):
    """Reads as the file at `url`. What has come is kept in `path`.part, which becomes `path` once it is whole.

    Raises `FileNotFoundError` if the server has no such file, and `VigilError` if it cannot be had.
    """

    def __init__(self, url: str, path: Path | None) -> None:
        self._url = url
        self._position = 0
        part = _claim(path) if path else None
        self._path = path if part else None
        self._store: BinaryIO = part or tempfile.TemporaryFile()  # noqa: SIM115 - closed in close()
        self.size = self._store.seek(0, os.SEEK_END)
        self.total: int | None = None
        self._steps = self._receive()

    def advance(self) -> bool:
        """Fetches one more piece. False once the file is whole."""
        return next(self._steps, False)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        while self.size <= self._position and self.advance():
            pass
        data = os.pread(self._store.fileno(), len(view), self._position)
        view[: len(data)] = data
        self._position += len(data)
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        while whence == os.SEEK_END and self.advance():
            pass
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def close(self) -> None:
        if hasattr(self, "_steps") and not self.closed:
            self._steps.close()
            if self._path and not self.size:
                _part_of(self._path).unlink(missing_ok=True)
            with contextlib.suppress(OSError):  # a full disk has been reported already
                self._store.close()
        super().close()

    def _receive(self) -> Generator[bool, None, None]:
        failures = 0
        while self.size != self.total:
            size_before = self.size
            try:
                yield from self._attempt()
            except (OSError, http.client.HTTPException) as error:
                status = error.code if isinstance(error, urllib.error.HTTPError) else None
                if status == 404:
                    raise FileNotFoundError(self._url) from None
                failures = 1 if self.size > size_before else failures + 1
                if failures > len(RETRY_PAUSES_S) or status in (400, 401, 403, 410):
                    cause = error if status else getattr(error, "reason", error)
                    cure = "only open databases can be read" if status in (401, 403) else "try again, and it resumes"
                    raise VigilError(f"cannot download {self._url} ({cause}): {cure}") from None
                time.sleep(RETRY_PAUSES_S[failures - 1])

    def _attempt(self) -> Generator[bool, None, None]:
        # Asking again for the last byte keeps the range valid even if the part is already whole.
        first = max(0, self.size - 1)
        headers = {"User-Agent": "ecg-vigil"} | ({"Range": f"bytes={first}-"} if first else {})
        try:
            response = urllib.request.urlopen(urllib.request.Request(self._url, headers=headers), timeout=TIMEOUT_S)
        except urllib.error.HTTPError as error:
            error.close()
            if error.code == 416:  # the part is longer than the file, so it is of another one
                self.size = self._store.truncate(0)
            raise
        with response:
            sent_range = re.match(r"bytes (\d+)-\d+/(\d+)", response.headers.get("Content-Range", ""))
            at, total = (int(sent_range[1]), int(sent_range[2])) if sent_range else (0, response.length)
            if at > self.size or (total is not None and total < self.size):
                self.size = self._store.truncate(0)
                raise OSError("the server's file does not match the part that came before")
            self.total = total
            while self.size != total and (chunk := response.read1(_CHUNK_BYTES)):
                self._keep(chunk[self.size - at :])
                at += len(chunk)
                if self.size != total:
                    yield True
        if total is not None and self.size != total:
            raise OSError("the connection broke")
        self.total = self.size
        if self._path:
            os.fsync(self._store.fileno())
            _part_of(self._path).replace(self._path)
            self._path = None

    def _keep(self, data: bytes) -> None:
        try:
            self._store.write(data)
            self._store.flush()
        except OSError as error:
            raise VigilError(f"cannot save {self._path or self._url} ({error.strerror}): free some space") from None
        self.size += len(data)


def _part_of(path: Path) -> Path:
    return path.with_name(path.name + ".part")


def _claim(path: Path) -> BinaryIO | None:
    """The unfinished file, unless another process is writing it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file = _part_of(path).open("a+b")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.path.samestat(os.fstat(file.fileno()), _part_of(path).stat()):  # not finished and renamed meanwhile
            return file
    except (BlockingIOError, FileNotFoundError):
        pass
    file.close()
    return None
