"""Runs a feed over a record as the monitor would. The signal path runs once for each record, and is kept on disk."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from edge.beats.feeds import Example, Feed
from edge.block import Frame
from edge.dsp.trace import Trace
from edge.signal_path import SignalPath
from trainer.cache import SIGNAL_PATH_CODE, Arrays, cached_arrays, fingerprint
from trainer.datasets.records import read_leads

PATH_CODE = (*SIGNAL_PATH_CODE, "trainer/datasets/records.py", "trainer/papers/replayed.py")


def replay_feed(record: Path, feed: Feed, minutes: float, lead: int = 0) -> list[Example]:
    """All that `feed` gives on the first `minutes` of a lead. It may read `trace`, `mv`, `fs` and `first_sample`."""
    return [example for frame in _frames(record, minutes, lead) for example in feed.step(frame, frame.peaks_s)]


def _frames(record: Path, minutes: float, lead: int) -> Iterator[Frame]:
    make = partial(_record_path, record, minutes, lead)
    saved = cached_arrays("path", make, fingerprint([record]), minutes, lead, code=PATH_CODE)
    fs, peaks_s, mended_mv = float(saved["fs"]), saved["peaks_s"].tolist(), saved["mended_mv"].astype(np.float64)
    trace, trace_mv = Trace(), saved["trace_mv"]
    for (first, _, peaks), (samples, drawn, peaks_end) in pairwise([(0, 0, 0), *saved["ends"].tolist()]):
        trace = trace.extended(trace_mv[trace.count : drawn])
        yield Frame(
            first_sample=first, fs=fs, mv=mended_mv[first:samples], trace=trace, peaks_s=peaks_s[peaks:peaks_end]
        )


def _record_path(record: Path, minutes: float, lead: int) -> Arrays:
    """A lead that the record lacks has no samples."""
    leads = read_leads(record)
    fs = leads[0].fs
    path, mv = SignalPath(fs), leads[lead].mv[: round(60 * minutes * fs)] if lead < len(leads) else np.zeros(0)
    mended_mv, traces_mv = np.zeros(mv.size, np.float32), [np.zeros(0, np.float32)]
    peaks_s: list[float] = []
    ends = []
    for block in path.blocks(mv):
        mended_mv[block.first_sample : block.first_sample + block.mv.size] = block.mv
        traces_mv.append(block.new_mv.copy())
        for frame in block.each_frame():
            peaks_s += frame.peaks_s
            ends.append((frame.samples, frame.drawn, len(peaks_s)))
    trace_mv = np.concatenate(traces_mv)
    return {"fs": fs, "mended_mv": mended_mv, "trace_mv": trace_mv, "peaks_s": peaks_s, "ends": ends}
