"""PTB's records, each normal or abnormal as a whole. Each beat takes its record's label."""

from pathlib import Path

import numpy as np

from edge.errors import InputError
from trainer.datasets.ptb import HEALTHY, excerpt_diagnoses, whole_diagnoses
from trainer.datasets.records import record_id
from trainer.datasets.splits import quarter_of
from trainer.papers.beats import Source

_LEAD = 1  # II


def diagnosed_source(data_dir: Path) -> Source:
    """The whole database if it is there, or else the excerpts. Labels are 0 for normal and 1 for abnormal."""
    whole = whole_diagnoses(data_dir)
    diagnoses = whole or excerpt_diagnoses(data_dir)
    unseen = [path for path in diagnoses if patient_fold(record_id(path)) == 0]
    if not 0 < len(unseen) < len(diagnoses):
        raise InputError(
            f"too few diagnosed records in {data_dir}: it needs ptbdb, or ptb10s with its labels.csv; "
            "run 'vigil fetch ptb10s'"
        )
    title = f"a quarter of the patients of {'ptbdb' if whole else 'ptb10s'}"
    return Source(
        title, list(diagnoses), unseen, lambda path, at_s: np.full(at_s.size, int(diagnoses[path] != HEALTHY)), _LEAD
    )


def patient_fold(record: str) -> int:
    """Of `patient201/s0420_re`, or of its excerpt `ptb10s/patient201_s0420_re`."""
    return quarter_of(record.removeprefix("ptb10s/").replace("/", "_").partition("_")[0])
