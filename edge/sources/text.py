"""Text, however it was saved: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or Windows-1252."""

import codecs
import io
import logging
import math
from collections.abc import Callable

from edge.errors import InputError

log = logging.getLogger(__name__)

MAX_LINE_CHARS = 65_536
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
_GLANCE_BYTES = 512
_BOM = "\ufeff"
_END_MARKS = "\x1a\0"  # DOS's end of file, and the padding that a power cut leaves
STRAY_MARKS = _BOM + _END_MARKS


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("vigil-1252", _as_windows_1252)


def _encoding_of(head: bytes) -> str:
    """Windows-1252 counts as UTF-8 here: its first letter outside ASCII may come long after the head."""
    glance = head[: min(len(head) // 4 * 4, _GLANCE_BYTES)]
    if b"\0" not in glance and b"\xfe" not in glance:  # the wide encodings have these in their digits and their mark
        return "utf_8"
    from charset_normalizer import from_bytes

    # Its own ranking is for prose, and may take figures and rules for Chinese.
    fitting = from_bytes(glance, cp_isolation=_ENCODINGS, threshold=math.inf)
    likely = [match for match in fitting if match.bom or _plain_share(str(match)) > 0.5]
    return max(likely, key=lambda match: _plain_share(str(match))).encoding if likely else "utf_8"


def _plain_share(text: str) -> float:
    return sum("\t" <= char <= "~" for char in text) / (len(text) or 1)


def decoder_for(head: bytes) -> io.IncrementalNewlineDecoder:
    encoding = _encoding_of(head)
    errors = "vigil-1252" if encoding == "utf_8" else "replace"
    return io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)


def decode_text(data: bytes, name: str | None = None) -> str:
    """A whole small file, with plain line ends and no byte-order mark.

    A legacy code page cannot be told from its bytes. Give the file's `name` to be warned when one is assumed.
    """
    if name is not None and _encoding_of(data) == "utf_8":
        try:
            data.decode()
        except UnicodeDecodeError:
            log.warning("%s is not UTF-8: read as Windows-1252; save it as UTF-8 if letters come out wrong", name)
    return decoder_for(data).decode(data, final=True).lstrip(_BOM).rstrip(_END_MARKS)


def is_text(head: bytes) -> bool:
    """Whether a file that begins so is text, allowing for a little noise."""
    text = decode_text(head)
    controls = sum(char < " " and char not in "\t\n\f" for char in text)
    return controls <= len(text) / 50


def quoted(text: str, limit: int = 40) -> str:
    """A piece of a user's file, short and harmless enough for a one-line message."""
    return repr(text if len(text) <= limit else text[:limit] + "...")


class LineSplitter:
    """Turns chunks of bytes, cut anywhere, into whole lines without their ends."""

    def __init__(self, name: str, head: bytes, rewrite: Callable[[str], str] | None = None) -> None:
        self._name = name
        self._rewrite = rewrite or str
        self._decoder = decoder_for(head)
        self.unfinished = ""  # what follows the last line end

    def feed(self, chunk: bytes) -> list[str]:
        """The lines that this chunk completes. An empty chunk ends the text."""
        text = self.unfinished + self._rewrite(self._decoder.decode(chunk, not chunk))
        for mark in STRAY_MARKS:
            text = text.replace(mark, "")
        lines = text.split("\n")
        if max(map(len, lines)) > MAX_LINE_CHARS:
            raise InputError(
                f"{self._name} has a line of more than {MAX_LINE_CHARS:,} characters: save it with one sample a line"
            )
        self.unfinished = lines.pop()
        return lines
