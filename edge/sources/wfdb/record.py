"""A WFDB record as a source: one segment or many."""

import logging
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from typing import BinaryIO

from edge.arrays import Floats
from edge.errors import InputError
from edge.monitor.arguments import MAX_LEADS
from edge.sources.base import Gap, Samples, SourceOptions
from edge.sources.calibration import header_rate, mv_per_unit, settle_scale
from edge.sources.channels import Channel
from edge.sources.leads import choose_leads
from edge.sources.recording import Recording
from edge.sources.scale import Scale
from edge.sources.text import quoted
from edge.sources.wfdb.abreast import Piece, abreast
from edge.sources.wfdb.header import ABSENT, Header, Signal, read_header
from edge.sources.wfdb.signal_file import read_counts

log = logging.getLogger(__name__)

_DEFAULT_GAIN = 200.0  # WFDB's convention for a signal that is not calibrated


@dataclass(frozen=True, slots=True)
class _Lead:
    place: int  # among the leads
    index: int  # among the signals
    signal: Signal
    gain_is_assumed: bool


class WfdbRecord(Recording):
    """`open_file` opens a file of the record by the name that a header gives it."""

    def __init__(
        self, name: str, record: str, open_file: Callable[[str], BinaryIO], options: SourceOptions, suffix: str = ".hea"
    ) -> None:
        self.name = name
        self._suffix = suffix
        self._open_file = open_file
        self._option_gain = options.gain
        self._scales: dict[tuple[float, str, bool], Scale] = {}
        self._lead_scales: dict[int, Scale] = {}  # the first that each has had
        self._truncated: set[str] = set()
        header = self._read_header(record)
        self.began = header.began
        signals, own = self._signals_of(header), header.own_leads
        chosen = self._choose(header, signals, options)
        leads = [
            _Lead(place, index, signals[index], bool(own) and own[index].gain_is_assumed)
            for place, index in enumerate(chosen)
        ]
        self.leads, self.gains = tuple(chosen.values()), self.gains * len(chosen)
        samples_per_frame = leads[0].signal.samples_per_frame
        self.fs = header_rate(header.frame_rate_hz * samples_per_frame, options.fs, name)
        if options.gain is None:
            self.rails_mv = [own[index].rails_mv if own else None if index else header.rails_mv for index in chosen]
        frames = sum(segment.frames for segment in header.segments) or header.frames
        self.duration_s = frames * samples_per_frame / self.fs if frames else None
        read = self._read_segments if header.segments else self._read_whole
        self._begin(abreast([read(header, lead) for lead in leads]))

    def _choose(self, header: Header, signals: Sequence[Signal], options: SourceOptions) -> dict[int, str]:
        """Every signal of Vigil's own records is a lead, whatever its input was called."""
        own = header.own_leads
        channels = [
            Channel(
                own[index].name if own else each.name,
                each.unit,
                sampling=f"sampled at {header.frame_rate_hz * each.samples_per_frame:g} Hz",
            )
            for index, each in enumerate(signals)
        ]
        if own and len(own) <= MAX_LEADS and not options.channels:
            named = tuple(map(str, range(min(len(own), options.most_leads))))
            options = replace(options, channel=named)
        return choose_leads(channels, options, self.name)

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

    def _is_newly_truncated(self, record: str) -> bool:
        """Each lead finds it out, and it is told once."""
        is_news = record not in self._truncated
        self._truncated.add(record)
        return is_news

    def _read_whole(self, header: Header, lead: _Lead) -> Generator[Piece, None, None]:
        count = yield from self._read_signal(header, lead.index, header.frames, lead)
        is_short = header.frames and count < header.frames * lead.signal.samples_per_frame
        if is_short and self._lead_scales and self._is_newly_truncated(""):
            self._warn_truncated(count)

    def _read_segments(self, header: Header, lead: _Lead) -> Generator[Piece, None, None]:
        has_layout = header.segments[0].frames == 0
        for segment in header.segments:
            missing = segment.frames * lead.signal.samples_per_frame
            if missing and segment.record != ABSENT:
                part = self._read_header(segment.record)
                index = self._index_in(part, has_layout, lead)
                if index is not None:
                    missing -= yield from self._read_signal(part, index, segment.frames, lead)
                    if missing and self._is_newly_truncated(segment.record):
                        log.warning("%s: segment %s is truncated; its rest is a gap", self.name, quoted(segment.record))
            yield from self._gap(missing)

    def _index_in(self, part: Header, by_name: bool, lead: _Lead) -> int | None:
        if part.segments:
            raise InputError(f"{self.name} is damaged: one of its segments is itself made of segments")
        names = [signal.name for signal in part.signals]
        index = lead.index
        if names[index : index + 1] != [lead.signal.name]:
            if lead.signal.name in names:
                index = names.index(lead.signal.name)
            elif by_name or index >= len(names):
                return None
        signal = part.signals[index]
        if signal.samples_per_frame != lead.signal.samples_per_frame:
            raise InputError(f"{self.name} is damaged: its segments differ in sample rate")
        return None if signal.file == ABSENT or Channel(signal.name, signal.unit).is_pulsatile else index

    def _read_signal(self, header: Header, index: int, frames: int | None, lead: _Lead) -> Generator[Piece, None, int]:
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
                    scale = self._scale_of(signal, counts, lead)
                    yield Samples((counts - signal.baseline) * (1 / scale.counts_per_mv))
                if count == wanted:
                    break
        if count and wanted and 0 < wanted - count <= skew:  # a skewed signal ends early
            yield Gap(wanted - count)
            return wanted
        return count

    def _scale_of(self, signal: Signal, counts: Floats, lead: _Lead) -> Scale:
        key = (signal.gain, signal.unit, lead.gain_is_assumed)
        if key not in self._scales:
            if not signal.gain:
                scale = Scale(_DEFAULT_GAIN, origin="assumed").with_gain(self._option_gain)
            elif lead.gain_is_assumed:
                scale = Scale(signal.gain, origin="assumed").with_gain(self._option_gain)
            else:
                unit_mv = mv_per_unit(signal.unit)
                stated = Scale(signal.gain / unit_mv, origin="header") if unit_mv else None
                scale = settle_scale(stated, counts, self._option_gain, self.name)
            self._scales[key] = scale
        if lead.place not in self._lead_scales:
            self._lead_scales[lead.place] = scale = self._scales[key]
            self.gains = tuple(self._lead_scales.get(place, scale).gain for place in range(len(self.leads)))
        return self._scales[key]
