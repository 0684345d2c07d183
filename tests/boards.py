"""Ways to read what a board's bytes became, and a port for a test to play the board on by hand."""

import io
import os
import time

import numpy as np

from edge import Monitor
from edge.sources.base import Fault, Gap, Samples, SourceOptions
from edge.sources.boards.capture import open_capture
from edge.sources.boards.protocols import DECODERS
from edge.sources.boards.tally import Tally


def joined(readings):
    """The millivolts, with NaN for gaps and infinity for a flagged lead."""
    readings = list(readings)
    shape = next((reading.mv.shape[1:] for reading in readings if isinstance(reading, Samples)), ())
    parts = [np.empty((0, *shape))]
    for reading in readings:
        if isinstance(reading, Gap):
            parts.append(np.full((reading.samples, *shape), np.nan))
        elif isinstance(reading, Samples):
            parts.append(np.where(reading.lead_off, np.inf, reading.mv))
    return np.concatenate(parts)


def faults(readings):
    return [(reading.name, reading.active) for reading in readings if isinstance(reading, Fault)]


def decode(protocol, *chunks, **options):
    """The joined samples, and the tally."""
    decoder = DECODERS[protocol]("board", SourceOptions(**options), Tally())
    pieces = [piece for chunk in chunks for piece in decoder.feed(chunk)] + decoder.finish()
    return joined(pieces), decoder.tally


def replay(data, **options):
    return open_capture("capture", io.BytesIO(data), SourceOptions(**options))


def watch_source(source):
    monitor = Monitor(source.fs, leads=source.leads, rails_mv=source.rails_mv)
    events = [event for lead, gain in enumerate(source.gains) for event in monitor.set_gain(*gain, lead=lead)]
    for reading in source:
        events += (
            monitor.gap(reading.samples) if isinstance(reading, Gap) else monitor.push(reading.mv, reading.lead_off)
        )
    return events


def olimex_frames(values, first=0):
    return [b"\xa5\x5a\x02%c%b\x01" % ((first + n) % 256, int(v).to_bytes(2, "big") * 6) for n, v in enumerate(values)]


def read_until(readings, condition, timeout_s=60):
    """What a live source gives until `condition` holds for it."""
    seen, deadline = [], time.monotonic() + timeout_s
    while not condition(seen):
        assert time.monotonic() < deadline, f"still not true after {timeout_s} s: {faults(seen)}"
        seen.append(next(readings))
    return seen


def has_samples(count):
    return lambda seen: sum(len(reading.mv) for reading in seen if isinstance(reading, Samples)) >= count


def has_fault(name, active=True):
    return lambda seen: bool(seen) and faults(seen[-1:]) == [(name, active)]


class Wire:
    """A pseudo-terminal with a link to it."""

    def __init__(self, link):
        import tty  # not on Windows, where the rest of this file is used

        self.link = link
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(self._far))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.link.unlink(missing_ok=True)
        os.close(self._far)
        os.close(self._near)

    def write(self, data):
        while data:
            data = data[os.write(self._near, data) :]
