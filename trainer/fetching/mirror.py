"""One database's files on the server, downloaded to a staging folder and checked."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from edge.errors import VigilError
from edge.sources.download import download
from edge.sources.text import decode_text
from trainer.progress import say

CONNECTIONS = 4
_LINES_IN_A_LOG = 10
_SUMS = "SHA256SUMS.txt"


class Mirror:
    """`url_of` gives the address of a file, from its path in the set."""

    def __init__(self, title: str, url_of: Callable[[str], str], staging: Path) -> None:
        self.staging = staging
        self._title = title
        self._url_of = url_of
        self._stopping = threading.Event()
        self._sums: dict[str, str] = {}

    def read_sums(self) -> None:
        with contextlib.suppress(FileNotFoundError):  # not every database has them
            lines = decode_text(self._download(_SUMS).read_bytes()).splitlines()
            self._sums = {words[1].lstrip("*"): words[0] for words in map(str.split, lines) if len(words) == 2}

    def get(self, file: str, report: Callable[[float], None] = lambda share: None) -> Path:
        """Downloads a file, unless it has come before. `report` hears what share has come."""
        try:
            return self._download(file, report)
        except FileNotFoundError:
            raise VigilError(f"the server has no {self._url_of(file)}: try again later") from None

    def lines(self, file: str) -> list[str]:
        return [line.strip() for line in decode_text(self.get(file).read_bytes()).splitlines() if line.strip()]

    def listed(self, suffix: str) -> list[str]:
        """The paths, less the suffix, of the files that have it, by the database's list of checksums."""
        self.get(_SUMS)
        return sorted(file.removesuffix(suffix) for file in self._sums if file.endswith(suffix))

    def get_large(self, file: str) -> Path:
        with self._progress() as report:
            return self.get(file, report)

    def for_each(self, records: Sequence[str], fetch: Callable[[str], None]) -> None:
        """Fetches several records at a time. The first failure, or Ctrl-C, stops them all."""
        with self._progress() as report, ThreadPoolExecutor(CONNECTIONS) as pool:
            try:
                for done, _ in enumerate(pool.map(fetch, records), 1):
                    report(done / len(records))
            except BaseException:
                self._stopping.set()
                raise

    def _download(self, file: str, report: Callable[[float], None] = lambda share: None) -> Path:
        def hear(share: float) -> None:
            if self._stopping.is_set():
                raise CancelledError
            report(share)

        hear(0.0)
        path = download(self._url_of(file), self.staging / file, self._sums.get(file), hear)
        hear(1.0)
        return path

    @contextlib.contextmanager
    def _progress(self) -> Iterator[Callable[[float], None]]:
        """A bar on a terminal, and a few lines anywhere else."""
        columns = (TextColumn(self._title), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
        is_terminal, lines_said = sys.stderr.isatty(), 0

        def report(share: float) -> None:
            nonlocal lines_said
            bar.update(task, completed=share)
            if not is_terminal and int(share * _LINES_IN_A_LOG) > lines_said:
                lines_said = int(share * _LINES_IN_A_LOG)
                say(f"{self._title}: {share:.0%}")

        bar = Progress(*columns, console=Console(stderr=True), transient=True)
        task = bar.add_task(self._title, total=1.0)
        with bar if is_terminal else contextlib.nullcontext():
            yield report
