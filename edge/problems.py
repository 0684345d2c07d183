"""Faults that the monitor lives with, such as a full disk: logged once, and shown for as long as they last."""

import logging
import threading

log = logging.getLogger(__name__)


class Problems:
    """At most one problem for each subject. Any thread may use it."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}
        self._lock = threading.Lock()
        self.present: tuple[str, ...] = ()

    def report(self, subject: str, text: str) -> None:
        with self._lock:
            if self._texts.get(subject) == text:
                return
            self._texts[subject] = text
            self.present = tuple(self._texts.values())
        log.warning("%s", text)

    def resolve(self, subject: str, news: str) -> None:
        with self._lock:
            if self._texts.pop(subject, None) is None:
                return
            self.present = tuple(self._texts.values())
        log.warning("%s", news)
