"""The header file of a WFDB record, by the wfdb package's own grammar.

Its `rdheader` drops every letter outside ASCII, which makes volts of µV, and hides that a gain is missing. So names and
units are taken as they stand, and its patterns read the rest.
"""

import contextlib
import json
import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any, BinaryIO

import numpy as np
from wfdb.io.header import parse_header_content, rx_record, rx_segment, rx_signal

from edge.errors import InputError
from edge.sources.text import decode_text, quoted

MAX_HEADER_BYTES = 4_000_000
ABSENT = "~"  # in place of a file's or segment's name
_DEFAULT_RATE_HZ = 250.0
_MAX_SAMPLES_PER_FRAME = 9999
_NEVER_GIVEN = ("base_time", "base_date", "units")  # to the patterns
_FIGURE = re.compile(r"[-+]?[\d.,]{1,40}([eE][-+]?\d{1,2})?")
_RAILS = re.compile(r"rails_mv (-?\d{1,9}\.\d+) (-?\d{1,9}\.\d+)")
_OWN_FACTS = "vigil "


@dataclass(frozen=True, slots=True)
class Signal:
    file: str
    format: int
    samples_per_frame: int
    skew_frames: int
    offset: int  # bytes before the first sample; frames in a FLAC file
    gain: float  # counts per unit; 0 if not calibrated
    baseline: int
    unit: str
    first_value: int
    name: str


@dataclass(frozen=True, slots=True)
class Segment:
    record: str
    frames: int


@dataclass(frozen=True, slots=True)
class OwnLead:
    """What one of Vigil's own records says of a signal."""

    name: str
    rails_mv: tuple[float, float] | None  # the converter's limits, so that a loose lead replays as one
    gain_is_assumed: bool  # it was saved before any beat had shown the gain


@dataclass(frozen=True, slots=True)
class Header:
    frame_rate_hz: float
    frames: int | None
    signals: tuple[Signal, ...]
    segments: tuple[Segment, ...]
    comments: tuple[str, ...]
    began: datetime | None

    @property
    def rails_mv(self) -> tuple[float, float] | None:
        """Of the first signal."""
        found = next(filter(None, map(_RAILS.fullmatch, self.comments)), None)
        return (float(found[1]), float(found[2])) if found else None

    @property
    def own_leads(self) -> list[OwnLead]:
        """One for each signal, if Vigil saved the record. Before it followed several leads, it listed none."""
        for comment in self.comments:
            if comment.startswith(_OWN_FACTS):
                with contextlib.suppress(
                    ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError
                ):
                    facts = json.loads(comment.removeprefix(_OWN_FACTS))
                    leads = facts.get("leads", [facts | {"name": "ECG", "rails_mv": self.rails_mv}])
                    return [_own_lead(lead) for lead, _ in zip(leads, self.signals, strict=True)]
        return []


def _own_lead(facts: dict[str, Any]) -> OwnLead:
    low, high = np.array(facts.get("rails_mv") or (0, 0), np.float64).reshape(2).tolist()
    rails_mv = (low, high) if 0 < abs(high - low) < 1e12 else None
    return OwnLead(str(facts["name"]), rails_mv, facts.get("gain_origin") == "assumed")


def read_header(stream: BinaryIO, name: str) -> Header:
    data = stream.read(MAX_HEADER_BYTES + 1)
    if len(data) > MAX_HEADER_BYTES:
        raise InputError(f"{name} is over {MAX_HEADER_BYTES:,} bytes long, too long for a WFDB header")
    lines, comments = parse_header_content(decode_text(data))
    if not lines:
        raise InputError(f"{name} is empty: copy or download the record again")
    line = lines[0]
    signals, segments = [], []
    try:
        record, signal_count, *rest = line.split()
        segment_count = record.partition("/")[2]
        fields = _fields(rx_record, f"/{segment_count}", signal_count, *map(_plain, rest[:1]), *rest[1:2])
        rate_hz = float(fields["fs"]) if rest else _DEFAULT_RATE_HZ
        frames = _whole(fields["sig_len"]) if len(rest) > 1 else 0
        expected = _whole(fields["n_seg" if segment_count else "n_sig"])
        for line in lines[1 : 1 + expected]:
            if segment_count:
                segment, length = line.split()[:2]
                segments.append(Segment(segment, _whole(_fields(rx_segment, "", length)["seg_len"])))
            else:
                signals.append(_parse_signal(line))
    except ValueError:
        raise InputError(f"{name} is damaged or is no WFDB header: cannot read the line {quoted(line)}") from None
    if len(lines) <= expected:
        kind = "segments" if segment_count else "signals"
        raise InputError(f"{name} is damaged: it announces {expected} {kind} and describes {len(lines) - 1}")
    if not expected:
        raise InputError(f"{name} describes no signals")
    notes = tuple(line.lstrip("# ") for line in comments)
    return Header(rate_hz, frames or None, tuple(signals), tuple(segments), notes, _began(rest[2:4]))


def _began(time_and_date: list[str]) -> datetime | None:
    with contextlib.suppress(ValueError):
        return datetime.strptime(re.sub(r"\.\d*", "", " ".join(time_and_date)), "%H:%M:%S %d/%m/%Y")
    return None


def _fields(pattern: re.Pattern[str], after_name: str, *words: str) -> dict[str, str]:
    """The patterns pass over what they cannot read, or take it for a later field. Here that is damage."""
    line = " ".join([f"name{after_name}", *words])
    found = pattern.match(line)
    if not found or found.end() < len(line) or any(found.groupdict().get(field) for field in _NEVER_GIVEN):
        raise ValueError(line)
    return found.groupdict()


def _plain(word: str) -> str:
    """With its leading figure free of a decimal comma, a plus and an exponent."""
    figure = _FIGURE.match(word)
    if not figure:
        raise ValueError(word)
    return np.format_float_positional(float(figure[0].replace(",", "."))) + word[figure.end() :]


def _whole(text: str) -> int:
    if len(text) > 15:
        raise ValueError(text)
    return int(text)


def _parse_signal(line: str) -> Signal:
    file, storage, *rest = line.split()
    gain, _, unit = (rest[0] if rest else "0").partition("/")
    fields = _fields(rx_signal, "", storage, _plain(gain), *(re.sub(r"^\+(?=\d+$)", "", word) for word in rest[1:]))
    samples_per_frame = _whole(fields["samps_per_frame"] or "1") or 1
    if "\0" in file or samples_per_frame > _MAX_SAMPLES_PER_FRAME:
        raise ValueError(line)
    zero = fields["adc_zero"] or "0"
    return Signal(
        file=file,
        format=_whole(fields["fmt"]),
        samples_per_frame=samples_per_frame,
        skew_frames=_whole(fields["skew"] or "0"),
        offset=_whole(fields["byte_offset"] or "0"),
        gain=float(fields["adc_gain"]),
        baseline=_whole(fields["baseline"] or zero),
        unit=unit or "mV",
        first_value=_whole(fields["init_value"] or zero),
        name=fields["sig_name"],
    )
