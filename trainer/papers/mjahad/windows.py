"""The labelled windows of whole records, unaugmented and cut where the monitor cuts them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.arrays import Floats32, Ints
from edge.dsp import RATE_HZ
from edge.shock.pwv import WINDOW_SAMPLES
from trainer.cache import SIGNAL_PATH_CODE, Arrays, cached_arrays, fingerprint
from trainer.datasets.records import read_marks, read_record
from trainer.tasks.shock.data.examples import SETTLED, run_path
from trainer.tasks.shock.data.labels import rhythm_in_views
from trainer.tasks.shock.data.leads import rhythm_labels

WINDOWS_CODE = (
    *SIGNAL_PATH_CODE,
    "edge/shock",
    "trainer/datasets",
    "trainer/tasks/shock",
    "trainer/papers/mjahad/windows.py",
)
LEARNING_CODE = ("edge/shock", "trainer/fitting.py", "trainer/fuzzy", "trainer/tasks/shock")


@dataclass(frozen=True)
class CutRecord:
    """The filtered trace of a record's first lead, and the start and label bits of every window in it."""

    trace_mv: Floats32
    starts: Ints
    labels: Ints

    def windows_mv(self, chosen: Ints, margin: int = 0) -> Floats32:
        places = self.starts[chosen, None] + np.arange(-margin, WINDOW_SAMPLES + margin)
        windows_mv: Floats32 = self.trace_mv.take(places, mode="clip")
        return windows_mv


def cut_record(path: Path) -> CutRecord:
    """From the cache, or cut and put there."""
    return CutRecord(**cached_arrays("cut", lambda: _cut(path), fingerprint([path]), code=WINDOWS_CODE))


def _cut(path: Path) -> Arrays:
    record = read_record(path)
    trace_mv, marks = run_path(record.mv, record.fs)
    at_source = np.minimum(np.arange(trace_mv.size) * record.fs / RATE_HZ, record.mv.size - 1).astype(int)
    by_sample = rhythm_labels(record, read_marks(path))[at_source]
    starts = np.array([start for start in marks if start >= SETTLED], np.int64)
    labels = rhythm_in_views(by_sample[starts[:, None] + np.arange(WINDOW_SAMPLES)])
    return {"trace_mv": trace_mv, "starts": starts, "labels": labels}
