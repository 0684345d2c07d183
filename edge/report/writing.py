"""From what the user named to the files."""

import logging
import os
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from edge.annotations.labels import Labels, read_labels
from edge.errors import InputError, VigilError
from edge.problems import Problems
from edge.report import exports
from edge.report.files import Kind, check_outputs, write_files
from edge.report.logged import DataFolder
from edge.report.page.caveats import corrections_sentence
from edge.report.page.document import render_page
from edge.report.page.pdf import find_browser, print_to_pdf
from edge.report.replayed import Replay, name_of, recording_opener
from edge.report.subject import Subject
from edge.running.player import Player
from edge.running.settings import Settings
from edge.running.stopping import Stop, Stopped
from edge.sinks.wording import printable

log = logging.getLogger(__name__)

MOST_STRIPS = 1000  # about 40 MB of page
REPLAY_SETTINGS = ("channel", "fs", "gain", "model", "limits")
_EXPORTS = {"episodes": exports.episodes_csv, "beats": exports.beats_csv, "annotations": exports.wfdb_annotations}


def check_request(outputs: Mapping[Kind, Path], max_strips: int | None, *inputs: str | None) -> None:
    if max_strips is not None and not (isinstance(max_strips, int) and 0 <= max_strips <= MOST_STRIPS):
        raise InputError(f"--max-strips {max_strips!r} is out of range: give a whole number from 0 to {MOST_STRIPS}")
    check_outputs(outputs, inputs)
    if "page" in outputs and _is_pdf(outputs["page"]):
        find_browser()


def write_outputs(subject: Subject, outputs: Mapping[Kind, Path], max_strips: int | None) -> None:
    contents = {}
    try:
        for kind, path in outputs.items():
            content = (
                render_page(subject, max_strips, _is_pdf(path)).encode()
                if kind == "page"
                else _EXPORTS[kind](subject.findings)
            )
            contents[path] = print_to_pdf(content) if _is_pdf(path) else content
    except OSError as error:
        raise VigilError(f"cannot prepare {path} ({error.strerror}): check the space in the temporary folder") from None
    write_files(contents, [path for kind, path in outputs.items() if kind == "page"])


def run_report(
    name: str,
    given: Mapping[str, Any],
    outputs: Mapping[Kind, Path],
    max_strips: int | None,
    patient: str | None,
    labels_path: str | None = None,
) -> list[Path]:
    """One `vigil report`. Returns the files that it wrote; a signal to stop raises `KeyboardInterrupt`."""
    outputs = {"page": Path(re.sub(r"[^\w.-]+", "_", name_of(name)).lstrip(".-")[:50] + "-report.html"), **outputs}
    check_request(outputs, max_strips, name, labels_path)
    labels = None if labels_path is None else read_labels(labels_path)
    chosen, stop = {option: given[option] for option in REPLAY_SETTINGS if option in given}, Stop()
    try:
        with stop.on_signals():
            if os.path.isdir(name) and not os.path.isfile(f"{name}.hea"):  # noqa: PTH112, PTH113 - these never raise
                subject: Subject = stop.interruptibly(_read_folder, Path(name), chosen, outputs, patient, labels)
            elif patient is not None:
                raise InputError(f"{name} is not a data folder, so it has no patients to choose from: drop --patient")
            else:
                subject = _replay(Settings(source=(name,), **chosen), stop, labels)
            stop.interruptibly(write_outputs, subject, outputs, max_strips)
    except Stopped:
        raise KeyboardInterrupt from None
    if corrections := subject.findings.corrections:
        log.warning("%s", printable(corrections_sentence(corrections)))
    return list(outputs.values())


def _read_folder(
    folder: Path, chosen: Mapping[str, Any], outputs: Mapping[Kind, Path], patient: str | None, labels: Labels | None
) -> DataFolder:
    if "annotations" in outputs:
        raise InputError("--annotations is for a recording: each record in a data folder has its own .atr file")
    if chosen:
        log.warning("a data folder shows what the monitor said then, so these do nothing: %s", ", ".join(chosen))
    return DataFolder(folder, patient, labels)


def _replay(settings: Settings, stop: Stop, labels: Labels | None) -> Replay:
    [name] = settings.source
    opener = recording_opener(name, settings.source_options)
    Player(settings, stop, Problems()).warm_up()
    return stop.interruptibly(partial(Replay, labels=labels), name_of(name), opener, settings.limits, settings.model)


def _is_pdf(path: Path) -> bool:
    return path.suffix.lower() == ".pdf"
