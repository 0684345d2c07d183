"""The diagnoses of the PTB database, in the whole of it or in the ten-second excerpts."""

from pathlib import Path

from edge.small_files import read_small_text
from trainer.datasets.tables import read_rows

HEALTHY, BUNDLE_BLOCK = "healthy control", "bundle branch block"
_REASON = "reason for admission:"


def stated_diagnosis(header: Path) -> str:
    """As PhysioNet's header gives it, in lower case. Empty if it gives none."""
    reason = read_small_text(header, "header").lower().partition(_REASON)[2].partition("\n")[0].strip()
    return "" if reason == "n/a" else reason


def whole_diagnoses(data_dir: Path) -> dict[Path, str]:
    """Of each record of `ptbdb` that has one. Each patient has a folder."""
    stated = {header.with_suffix(""): stated_diagnosis(header) for header in sorted(data_dir.glob("ptbdb/*/*.hea"))}
    return {path: diagnosis for path, diagnosis in stated.items() if diagnosis}


def excerpt_diagnoses(data_dir: Path) -> dict[Path, str]:
    """Of each record of `ptb10s` that has one."""
    rows = read_rows(data_dir / "ptb10s" / "labels.csv", {"diagnosis": str})
    return {path: row["diagnosis"].lower() for path, row in rows if row["diagnosis"]}
