"""A WFDB record as a source: one segment or many."""

import logging
from collections.abc import Callable, Generator
from typing import BinaryIO

from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.base import Gap, Reading, Samples, SourceOptions
from edge.sources.calibration import header_rate, mv_per_unit, settle_scale
from edge.sources.channels import Channel, choose_channel
from edge.sources.recording import Recording
from edge.sources.scale import Scale
from edge.sources.text import quoted
from edge.sources.wfdb.header import ABSENT, Header, Signal, read_header
from edge.sources.wfdb.signal_file import read_counts

log = logging.getLogger(__name__)

_DEFAULT_GAIN = 200.0  # WFDB's convention for a signal that is not calibrated


class WfdbRecord(Recording):
    """`open_file` opens a file of the record by the name that a header gives it."""

    def __init__(
        self, name: str, record: str, open_file: Callable[[str], BinaryIO], options: SourceOptions, suffix: str = ".hea"
    ) -> None:
        self.name = name
        self._suffix = suffix
        self._open_file = open_file
        self._option_gain = options.gain
        self._scales: dict[tuple[float, str], Scale] = {}
        self._header = header = self._read_header(record)
        self.began = header.began
        signals = self._signals_of(header)
        self._index = choose_channel([Channel(each.name, each.unit) for each in signals], options.channel, name)
        self._signal = signals[self._index]
        self.fs = header_rate(header.frame_rate_hz * self._signal.samples_per_frame, options.fs, name)
        self.rails_mv = header.rails_mv if options.gain is None else None
        frames = sum(segment.frames for segment in header.segments) or header.frames
        self.duration_s = frames * self._signal.samples_per_frame / self.fs if frames else None
        self._begin(self._read_segments(header) if header.segments else self._read_whole(header))

    def _open(self, file: str) -> BinaryIO:
        try:
            return self._open_file(file)
        except FileNotFoundError:
            raise InputError(f"{self.name} lacks its file {quoted(file)}: put it beside the header") from None

    def _read_header(self, record: str) -> Header:
        with self._open(record + self._suffix) as stream:
            return read_header(stream, f"{self.name} (header {quoted(record + self._suffix)})")

    def _signals_of(self, header: Header) -> tuple[Signal, ...]:
        """The first segment lists them all, whether it is a layout or holds samples."""
        first = next((segment for segment in header.segments if segment.record != ABSENT), None)
        signals = self._read_header(first.record).signals if first else header.signals
        if not signals:
            raise InputError(f"{self.name} describes no signals")
        return signals

    def _read_whole(self, header: Header) -> Generator[Reading, None, None]:
        count = yield from self._read_signal(header, self._index, header.frames)
        if header.frames and 0 < count < header.frames * self._signal.samples_per_frame:
            self._warn_truncated(count)

    def _read_segments(self, header: Header) -> Generator[Reading, None, None]:
        has_layout = header.segments[0].frames == 0
        for segment in header.segments:
            missing = segment.frames * self._signal.samples_per_frame
            if missing and segment.record != ABSENT:
                part = self._read_header(segment.record)
                index = self._index_in(part, has_layout)
                if index is not None:
                    missing -= yield from self._read_signal(part, index, segment.frames)
                    if missing:
                        log.warning("%s: segment %s is truncated; its rest is a gap", self.name, quoted(segment.record))
            yield from self._gap(missing)

    def _index_in(self, part: Header, by_name: bool) -> int | None:
        if part.segments:
            raise InputError(f"{self.name} is damaged: one of its segments is itself made of segments")
        names = [signal.name for signal in part.signals]
        index = self._index
        if names[index : index + 1] != [self._signal.name]:
            if self._signal.name in names:
                index = names.index(self._signal.name)
            elif by_name or index >= len(names):
                return None
        signal = part.signals[index]
        if signal.samples_per_frame != self._signal.samples_per_frame:
            raise InputError(f"{self.name} is damaged: its segments differ in sample rate")
        return None if signal.file == ABSENT or Channel(signal.name, signal.unit).is_pulsatile else index

    def _read_signal(self, header: Header, index: int, frames: int | None) -> Generator[Reading, None, int]:
        """Yields the signal in millivolts, and returns the number of samples."""
        signal = header.signals[index]
        sharing = [each for each in header.signals if each.file == signal.file]
        position = sum(each.file == signal.file for each in header.signals[:index])
        wanted = frames * signal.samples_per_frame if frames else None
        skew = to_skip = signal.skew_frames * signal.samples_per_frame
        count = 0
        with self._open(signal.file) as stream:
            blocks = read_counts(stream, sharing, position, f"{self.name}: {quoted(signal.file)}")
            for block in blocks:
                counts = block[to_skip:][: None if wanted is None else wanted - count]
                to_skip = max(0, to_skip - len(block))
                count += len(counts)
                if len(counts):
                    yield Samples((counts - signal.baseline) * (1 / self._scale_of(signal, counts).counts_per_mv))
                if count == wanted:
                    break
        if count and wanted and 0 < wanted - count <= skew:  # a skewed signal ends early
            yield Gap(wanted - count)
            return wanted
        return count

    def _scale_of(self, signal: Signal, counts: Floats) -> Scale:
        key = (signal.gain, signal.unit)
        if key not in self._scales:
            if not signal.gain:
                scale = Scale(_DEFAULT_GAIN, origin="assumed").with_gain(self._option_gain)
            elif self._header.gain_is_assumed:
                scale = Scale(signal.gain, origin="assumed").with_gain(self._option_gain)
            else:
                unit_mv = mv_per_unit(signal.unit)
                stated = Scale(signal.gain / unit_mv, origin="header") if unit_mv else None
                scale = settle_scale(stated, counts, self._option_gain, self.name)
            if not self._scales:
                self.gain = scale.gain
            self._scales[key] = scale
        return self._scales[key]
