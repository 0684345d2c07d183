"""Standard output and standard error for one `vigil run`, neither of which can block it."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator

from edge.errors import VigilError
from edge.portable import reader_has_gone
from edge.sinks.pipe import Pipe
from edge.sinks.wording import printable


class _Handler(logging.Handler):
    def __init__(self, show: Callable[[str], None]) -> None:
        super().__init__()
        self._show = show

    def emit(self, record: logging.LogRecord) -> None:
        self._show(printable(record.getMessage()))


@contextlib.contextmanager
def warnings_to(show: Callable[[str], None]) -> Iterator[None]:
    """Send every thread's warnings to `show`, each as one printable line."""
    root = logging.getLogger()
    handlers, root.handlers = root.handlers, [_Handler(show)]
    try:
        yield
    finally:
        root.handlers = handlers


@contextlib.contextmanager
def warnings_to_stderr(is_stopping: Callable[[], bool]) -> Iterator[None]:
    pipe = Pipe(sys.stderr, is_stopping, max_chars=1 << 20)
    with contextlib.closing(pipe), warnings_to(lambda text: pipe.write(f"vigil: {text}\n")):
        yield


def check_output(pipe: Pipe) -> None:
    """A reader who left, as `head` does, is no failure. A full disk is one."""
    if pipe.failure and not reader_has_gone(pipe.failure):
        raise VigilError(f"cannot write to standard output ({pipe.failure.strerror}): the output is incomplete")
