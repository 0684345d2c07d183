"""The lines of a file or pipe, in batches."""

from edge.sources.formats.unpacked import Input
from edge.sources.table.one_row import find_one_row
from edge.sources.text import LineSplitter

_CHUNK_BYTES = 1 << 16


class Lines:
    def __init__(self, name: str, peekable: Input, may_be_one_row: bool) -> None:
        self.has_ended = False
        self._peekable = peekable
        head = peekable.head()
        self._splitter = LineSplitter(name, head, find_one_row(head, name) if may_be_one_row else None)

    def take(self, timeout_s: float) -> list[str] | None:
        """The whole lines in the next piece of input, or None if nothing came in time."""
        if not self._peekable.wait(timeout_s):
            return None
        chunk = self._peekable.read(_CHUNK_BYTES) or b""
        self.has_ended = not chunk
        return self._splitter.feed(chunk)

    @property
    def unfinished(self) -> str:
        """What follows the last line end: the last line, whole or cut."""
        return self._splitter.unfinished
