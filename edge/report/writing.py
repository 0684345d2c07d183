"""One `vigil report`, from what the user named to the files."""

import logging
import os
import re
import stat
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from edge.errors import InputError, VigilError
from edge.report.history import History
from edge.report.page import render_page
from edge.report.strips import Strip
from edge.report.table import episodes_csv
from edge.running.settings import Settings

MOST_STRIPS = 1000  # about 100 MB of page
MAX_WARNINGS = 10
_REPLAY_SETTINGS = ("channel", "fs", "gain", "model", "limits")
_SIGNAL_SUFFIXES = (".hea", ".dat", ".atr", ".edf", ".bdf", ".mat", ".db")


class _Warnings(logging.Handler):
    """Whoever reads the page must know what the terminal was told, such as that the recording is cut short."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if len(self.texts) < MAX_WARNINGS:
            self.texts.append(record.getMessage())


def write_report(
    subject: str, settings: Mapping[str, Any], page: Path | None, table: Path | None, max_strips: int
) -> list[Path]:
    """Returns the files that it wrote."""
    if not 0 <= max_strips <= MOST_STRIPS:
        raise InputError(f"--max-strips {max_strips} is out of range: give 0 to {MOST_STRIPS}")
    name = os.path.basename(os.path.abspath(subject)).removesuffix(".hea")  # noqa: PTH100, PTH119 - links stay
    page = page or Path(re.sub(r"[^\w.-]+", "_", name).lstrip(".-")[:50] + "-report.html")
    outputs = [page, table] if table else [page]
    _check_outputs(subject, outputs)

    warnings = _Warnings()
    logging.getLogger().addHandler(warnings)
    try:
        history, strips = _gather(subject, settings, max_strips)
    finally:
        logging.getLogger().removeHandler(warnings)
    title = ", ".join(dict.fromkeys(run.device for run in history.runs if run.device)) or name
    _write(page, render_page(title, history, strips, warnings.texts))
    if table:
        _write(table, episodes_csv(history))
    return outputs


def _gather(subject: str, settings: Mapping[str, Any], max_strips: int) -> tuple[History, list[Strip]]:
    chosen = {name: settings[name] for name in _REPLAY_SETTINGS if name in settings}
    try:
        mode = Path(subject).stat().st_mode
    except (OSError, ValueError):
        mode = stat.S_IFIFO if subject == "-" else stat.S_IFREG
    if stat.S_ISDIR(mode) and not Path(f"{subject}.hea").is_file():
        from edge.report.logged import read_folder

        if chosen:
            logging.warning(
                "a data folder shows what the monitor said then, so these do nothing: %s", ", ".join(chosen)
            )
        return read_folder(Path(subject), max_strips)
    if not stat.S_ISREG(mode) and not stat.S_ISDIR(mode):
        raise InputError(f"{subject} is not a file: monitor it with 'vigil run --data DIR', then report on DIR")
    from edge.report.replayed import replay

    return replay(Settings(source=(subject,), **chosen), max_strips)


def _check_outputs(subject: str, outputs: list[Path]) -> None:
    """Before a replay that may take minutes."""
    taken = {os.path.realpath(subject)}
    for path in outputs:
        real = os.path.realpath(path)
        if real in taken or path.suffix.lower() in _SIGNAL_SUFFIXES:
            raise InputError(f"writing {path} could destroy a recording or the other output: choose another name")
        if os.path.isdir(real):  # noqa: PTH112 - this never raises
            raise InputError(f"{path} is a folder: give the name of a file")
        if not os.access(path if os.access(path, os.F_OK) else path.parent, os.W_OK):
            raise InputError(f"cannot write {path}: check that its folder exists and is yours")
        taken.add(real)


def _write(path: Path, content: str) -> None:
    try:
        path.write_bytes(content.encode())
    except OSError as error:
        raise VigilError(f"cannot write {path} ({error.strerror}): check the path and the disk's space") from None
