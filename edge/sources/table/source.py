"""A table as a source: a file, or a pipe that brings rows as fast as it can or as they are measured."""

import logging
import time
from collections.abc import Generator, Iterator
from itertools import pairwise

import numpy as np

from edge.arrays import Floats
from edge.sources.base import Fault, Reading, Samples, SourceOptions, lead_off_of, side_by_side
from edge.sources.formats.unpacked import Input
from edge.sources.peekable import POLL_S, SILENCE_S
from edge.sources.recording import Recording
from edge.sources.table.dialect import TooFewRows
from edge.sources.table.layout import Layout, find_layout
from edge.sources.table.lines import Lines
from edge.sources.table.nested.document import as_table
from edge.sources.table.rows import RowReader
from edge.sources.table.timing import Timeline

log = logging.getLogger(__name__)

HEAD_LINES, HEAD_CHARS = 16_384, 2 << 20  # the layout is found from these
_LIVE_HEAD_S = 0.75  # a pipe that has neither ended nor filled the head by then is being written as it is measured
_LEAD_OFF_MV = np.inf  # stands for the flag while rows wait in the timeline


class Table(Recording):
    def __init__(self, name: str, peekable: Input, options: SourceOptions) -> None:
        self.name = name
        peekable, self._export = as_table(name, peekable)
        self._lines = Lines(name, peekable, may_be_one_row=self._export is None)
        self._samples = 0
        self._is_off_rate = False
        self._begin(self._read(peekable, options))

    def _read(self, peekable: Input, options: SourceOptions) -> Generator[Reading, None, None]:
        with peekable:
            layout, head = self._read_head(options)
            self.fs, self.leads = layout.fs, tuple(lead.name for lead in layout.leads)
            self.gains = tuple(lead.scale.gain for lead in layout.leads)
            self.rails_mv = [lead.scale.rails_mv for lead in layout.leads]
            self._rows = RowReader(self.name, layout)
            self._timeline = Timeline(self.name, self.fs, layout.clock.jitter_s) if layout.clock else None
            self._rate_fault = layout.clock.fault if layout.clock else None
            if self._rate_fault:
                yield self._rate_fault
            yield from self._readings_of(head[layout.first_row :])
            del head
            while not self._lines.has_ended:
                lines = yield from self._await_lines()
                yield from self._readings_of(lines)
            is_cut = self._rows.is_cut(self._lines.unfinished)
            yield from self._readings_of([] if is_cut else [self._lines.unfinished], flush=True)
            if is_cut:
                self._warn_truncated(self._samples)

    def _read_head(self, options: SourceOptions) -> tuple[Layout, list[str]]:
        head: list[str] = []
        chars, lines_tried, waited_s = 0, 0, 0.0
        while not self._lines.has_ended and len(head) < HEAD_LINES and chars < HEAD_CHARS:
            began_at = time.monotonic()
            lines = self._lines.take(0)
            if lines is None:
                lines = self._lines.take(POLL_S) or []
                waited_s += time.monotonic() - began_at
            head += lines
            chars += sum(map(len, lines))
            if waited_s >= _LIVE_HEAD_S and len(head) > lines_tried and not self._lines.has_ended:
                try:
                    layout = find_layout(head, options, self.name, self._export, can_wait=True)
                except TooFewRows:
                    lines_tried, waited_s = len(head), _LIVE_HEAD_S - POLL_S
                else:
                    self.live = True
                    return layout, head
        return find_layout(head, options, self.name, self._export, can_wait=False), head

    def _await_lines(self) -> Generator[Reading, None, list[str]]:
        """Silence is a lost sensor, but no gap: what is late may still come."""
        waited_s, is_lost = 0.0, False
        while True:
            began_at = time.monotonic()
            lines = self._lines.take(POLL_S)
            if lines or self._lines.has_ended:
                break
            waited_s += time.monotonic() - began_at
            if waited_s >= SILENCE_S and not is_lost:
                is_lost = True
                yield from self._readings_of([], flush=True)
                yield Fault("sensor_lost", True)
            elif self.live:
                yield Samples(side_by_side([np.empty(0)] * len(self.leads)))
        if is_lost and lines:
            yield Fault("sensor_lost", False)
        return lines or []

    def _readings_of(self, lines: list[str], *, flush: bool = False) -> Iterator[Reading]:
        rows = self._rows.read(lines)
        mv = np.where(rows.lead_off, _LEAD_OFF_MV, rows.mv)
        if self._timeline is None or rows.times_s is None:
            yield from self._samples_of(mv)
            return
        for piece in self._timeline.take(rows.times_s, mv, flush=flush):
            if isinstance(piece, float):
                yield from self._gap(piece)
                self._samples += round(piece)
            else:
                yield from self._samples_of(piece)
        if self._timeline.is_off_rate != self._is_off_rate and not self._rate_fault:
            self._is_off_rate = self._timeline.is_off_rate
            if self._is_off_rate:
                at_s = self._samples / self.fs
                log.warning("%s no longer runs at %g Hz by %.0f s: split it where it changes", self.name, self.fs, at_s)
            yield Fault("sample_rate", self._is_off_rate)

    def _samples_of(self, mv: Floats) -> Iterator[Samples]:
        if not len(mv):
            return
        self._samples += len(mv)
        is_off = mv == _LEAD_OFF_MV
        mv = side_by_side(list(np.where(is_off, np.nan, mv).T))
        changes = np.flatnonzero(np.diff(is_off, axis=0).any(axis=1)) + 1
        for first, end in pairwise([0, *changes, len(mv)]):
            yield Samples(mv[first:end], lead_off_of(is_off[first].tolist()))
