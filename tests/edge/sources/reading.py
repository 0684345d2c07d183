"""Reads a source to its end, as the run loop would."""

from contextlib import closing

import numpy as np

from edge.errors import InputError
from edge.sources.base import Gap, Samples, SourceOptions
from edge.sources.opening import open_source


def read(name, **options):
    """The rate, and the millivolts with NaN for each sample of a gap."""
    with closing(open_source(str(name), SourceOptions(**options))) as source:
        return source.fs, joined(source)


def joined(readings):
    readings = list(readings)
    shape = next((each.mv.shape[1:] for each in readings if isinstance(each, Samples)), ())
    pieces = [
        np.full((each.samples, *shape), np.nan) if isinstance(each, Gap) else each.mv
        for each in readings
        if isinstance(each, Gap | Samples)
    ]
    return np.concatenate(pieces)


def ecg_mv(count, fs=250):
    """A spike each 0.8 s on a slow wave, in whole microvolts."""
    t = np.arange(count) / fs
    return np.round(1.4 * np.exp(-(((t % 0.8 - 0.2) / 0.015) ** 2)) + 0.3 * np.sin(2 * np.pi * 1.25 * t + 4), 3)


NOISE = [
    b",",
    b";",
    b"\t",
    b" ",
    b'"',
    b"\n",
    b"\r",
    b".",
    b"-",
    b"e",
    b":",
    b"#",
    b"!",
    b"\0",
    b"\xff",
    b"9" * 30,
    b"1e308",
]


def mangled(chance, data):
    data = bytearray(data)
    for _ in range(chance.choice([1, 3, 30])):
        at = chance.randrange(len(data) + 1)
        data[at : at + chance.choice([0, 1, 9])] = chance.choice([*NOISE, b"", data[at // 2 : at // 2 + 20]])
    return data


def check_read_or_refused(path, **options):
    """True if it was read, and False if it was refused in one line."""
    try:
        with closing(open_source(str(path), SourceOptions(**options))) as source:
            assert 100 <= source.fs <= 8000 and 0 < abs(source.gain.counts_per_mv) < np.inf
            assert not any(np.isinf(each.mv).any() for each in source if isinstance(each, Samples))
    except InputError as error:
        assert str(error).isprintable()
        return False
    return True
