"""Runs a feed over a record as the monitor would. The signal path runs once for each record, and is kept on disk."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from edge.beats.feeds import Example, Feed
from edge.signal_path import SignalPath
from trainer.cache import SIGNAL_PATH_CODE, Arrays, cached_arrays, fingerprint
from trainer.datasets.records import read_leads

PATH_CODE = (*SIGNAL_PATH_CODE, "trainer/datasets/records.py", "trainer/papers/replayed.py")


def replay_feed(record: Path, feed: Feed, minutes: float, lead: int = 0) -> list[Example]:
    """All that `feed` gives on the first `minutes` of a lead. It may read `trace`, `frame_mv`, `fs` and `t`."""
    return [example for path in _frames(record, minutes, lead) for example in feed.step(path, path.beats_s)]


def _frames(record: Path, minutes: float, lead: int) -> Iterator[SignalPath]:
    make = partial(_record_path, record, minutes, lead)
    saved = cached_arrays("path", make, fingerprint([record]), minutes, lead, code=PATH_CODE)
    path, ends, beats_s = SignalPath(float(saved["fs"])), saved["ends"].tolist(), saved["beats_s"].tolist()
    mended_mv, trace_mv = saved["mended_mv"].astype(np.float64), saved["trace_mv"].astype(np.float64)
    beats = 0
    for samples_end, trace_end, beats_end in ends:
        path.frame_mv = mended_mv[path.samples : samples_end]
        path.trace.push(trace_mv[path.trace.count : trace_end])
        path.beats_s = beats_s[beats:beats_end]
        path.samples, path.frames, beats = samples_end, path.frames + 1, beats_end
        yield path


def _record_path(record: Path, minutes: float, lead: int) -> Arrays:
    """A lead that the record lacks has no samples."""
    leads = read_leads(record)
    fs = leads[0].fs
    path, mv = SignalPath(fs), leads[lead].mv[: round(60 * minutes * fs)] if lead < len(leads) else np.zeros(0)
    mended_mv, traces_mv, drawn = np.zeros(mv.size, np.float32), [np.zeros(0, np.float32)], 0
    beats_s: list[float] = []
    ends = []
    for _ in path.feed(mv):
        mended_mv[path.samples - path.frame_mv.size : path.samples] = path.frame_mv
        traces_mv.append(path.trace.last(path.trace.count - drawn).copy())
        drawn = path.trace.count
        beats_s += path.beats_s
        ends.append((path.samples, drawn, len(beats_s)))
    trace_mv = np.concatenate(traces_mv)
    return {"fs": fs, "mended_mv": mended_mv, "trace_mv": trace_mv, "beats_s": beats_s, "ends": ends}
