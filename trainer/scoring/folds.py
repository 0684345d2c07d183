"""Whether a table's patients were new to the models."""

from pathlib import Path


def unseen_note(folds_dir: Path | None) -> str:
    if folds_dir:
        return "Each record is judged by the folds that never saw it, or by the shipped models if no fold left it out."
    return "The shipped models learned from these records, which flatters them: give --folds for unseen patients."
