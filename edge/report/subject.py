"""What a report is about: a recording that was replayed, or a data folder."""

import contextlib
import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from edge.models.file import read_model_file
from edge.models.loader import model_path
from edge.monitor.model_choice import aami_classes
from edge.report.history import RunHistory
from edge.report.measures.findings import Findings
from edge.report.patients import Patient
from edge.report.strips import Strip

MAX_WARNINGS = 10


class Subject(ABC):
    name: str
    findings: Findings
    warnings: list[str]  # whoever reads the page must know what the terminal was told
    other_patients: Sequence[Patient] = ()

    @abstractmethod
    def fill(self, strips: Sequence[Strip]) -> None:
        """Give each strip its signal and beats, as far as there are any."""

    def has_signal(self, run: RunHistory, t: float) -> bool:
        return True


def beat_classes(models: Iterable[str | Path]) -> set[str]:
    """The AAMI classes that the first beat model among these can give."""
    cards = (read_model_file(model_path(model))[1] for model in models)
    return next((set(aami_classes(card).values()) for card in cards if card.task == "beat"), set())


class _Collector(logging.Handler):
    def __init__(self, texts: list[str]) -> None:
        super().__init__(logging.WARNING)
        self._texts, self._thread = texts, threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread != self._thread:
            return
        if len(self._texts) < MAX_WARNINGS and record.getMessage() not in self._texts:
            self._texts.append(record.getMessage())
        if logging.lastResort and not logging.root.handlers:  # without us, Python would have printed it
            logging.lastResort.handle(record)


@contextlib.contextmanager
def collected_warnings(texts: list[str]) -> Iterator[None]:
    """What Vigil logs on this thread meanwhile is also added to `texts`."""
    logger, collector = logging.getLogger("edge"), _Collector(texts)
    logger.addHandler(collector)
    try:
        yield
    finally:
        logger.removeHandler(collector)


@contextlib.contextmanager
def muted_warnings(package: str = "edge.sources") -> Iterator[None]:
    """For a second reading of a file, which would repeat what the first said."""
    thread = threading.get_ident()

    def is_elsewhere(record: logging.LogRecord) -> bool:
        return record.thread != thread

    with contextlib.ExitStack() as stack:
        for name in [name for name in list(logging.root.manager.loggerDict) if name.startswith(package)]:
            logging.getLogger(name).addFilter(is_elsewhere)
            stack.callback(logging.getLogger(name).removeFilter, is_elsewhere)
        yield
