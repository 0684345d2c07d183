"""Reads a source to its end, as the run loop would."""

from contextlib import closing

import numpy as np

from edge.sources.base import Gap, Samples, SourceOptions
from edge.sources.opening import open_source


def read(name, **options):
    """The rate, and the millivolts with NaN for each sample of a gap."""
    with closing(open_source(str(name), SourceOptions(**options))) as source:
        return source.fs, joined(source)


def joined(readings):
    pieces = [
        np.full(each.samples, np.nan) if isinstance(each, Gap) else each.mv
        for each in readings
        if isinstance(each, Gap | Samples)
    ]
    return np.concatenate(pieces)


def ecg_mv(count, fs=250):
    """A spike each 0.8 s on a slow wave, in whole microvolts."""
    t = np.arange(count) / fs
    return np.round(1.4 * np.exp(-(((t % 0.8 - 0.2) / 0.015) ** 2)) + 0.3 * np.sin(2 * np.pi * 1.25 * t + 4), 3)
