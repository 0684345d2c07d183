"""XDF, as LabRecorder saves the streams of Lab Streaming Layer, through pyxdf."""

import io
import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyxdf
from numpy.typing import NDArray

from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.channels import Channel
from edge.sources.formats.columns import ColumnRecording
from edge.sources.formats.unpacked import Input, read_whole
from edge.sources.leads import choose_leads
from edge.sources.table.dialect import MAX_COLUMNS

log = logging.getLogger(__name__)

MAX_BYTES = 500 << 20


@dataclass(slots=True)
class _Stream:
    header: Any = None
    values: list[NDArray[Any]] = field(default_factory=list)
    times_s: list[NDArray[Any]] = field(default_factory=list)


class _Complaints(logging.Filter):
    """pyxdf logs the damage that it passes over, with a traceback."""

    has_any = False

    def filter(self, record: logging.LogRecord) -> bool:
        self.has_any = self.has_any or record.levelno >= logging.ERROR
        return False


class XdfRecording(ColumnRecording):
    def __init__(self, name: str, stream: Input, options: SourceOptions) -> None:
        self.name = name
        signals = [
            (each, index, replace(channel, sampling=f"in stream {number}"))
            for number, each in enumerate(self._load(read_whole(stream, MAX_BYTES)), 1)
            for index, channel in enumerate(_channels(each))
        ]
        if not signals:
            raise InputError(f"{name} holds no stream of samples, or is damaged: record or copy it again")
        leads = choose_leads([channel for _, _, channel in signals], options, name)
        chosen = signals[next(iter(leads))][0]
        series = [np.concatenate([block[:, signals[at][1]] for block in chosen.values]) for at in leads]
        rates_hz = {float(_text(chosen.header["info"], "nominal_srate"))} - {0.0}
        channels = [Channel("time (s)"), *(Channel("ECG", signals[at][2].unit) for at in leads)]
        every_one = replace(options, channel=tuple(map(str, range(len(leads)))))
        self._begin(self._read_columns(channels, [np.concatenate(chosen.times_s), *series], rates_hz, every_one))
        self.leads = tuple(leads.values())

    def _load(self, data: bytes | None) -> list[_Stream]:
        """Chunks are taken as they come, so that those before a cut are kept. Stamps stay as their sender gave them."""
        if data is None:
            raise InputError(
                f"{self.name} is over {MAX_BYTES >> 20} MB: record the ECG's stream alone, or save it as EDF"
            )
        streams: defaultdict[int, _Stream] = defaultdict(_Stream)

        def keep(values: Any, times_s: Any, header: Any, number: int) -> tuple[Any, Any, Any]:
            if isinstance(values, np.ndarray) and values.size:
                streams[number].header = header
                streams[number].values.append(values)
                streams[number].times_s.append(times_s)
            return values[:0], times_s[:0], header

        library_log, complaints = logging.getLogger("pyxdf.pyxdf"), _Complaints()
        library_log.addFilter(complaints)
        try:
            pyxdf.load_xdf(io.BytesIO(data), on_chunk=keep, synchronize_clocks=False, dejitter_timestamps=False)
        except Exception:  # pyxdf raises many kinds, also for a header that is nested too deep
            complaints.has_any = True
        finally:
            library_log.removeFilter(complaints)
        if complaints.has_any and streams:
            log.warning("%s is damaged or truncated: what can be read of it is played", self.name)
        return [streams[number] for number in sorted(streams)]


def _channels(stream: _Stream) -> Iterator[Channel]:
    """Each is named by its label and its type, as in "II ECG"."""
    info = stream.header["info"]
    described = _parts(_part(_part(info, "desc"), "channels"), "channel")
    for index in range(min(stream.values[0].shape[1], MAX_COLUMNS)):
        own = described[index] if index < len(described) else None
        label, kind = _text(own, "label") or _text(info, "name"), _text(own, "type") or _text(info, "type")
        yield Channel(label if kind.casefold() in label.casefold() else f"{label} {kind}", _text(own, "unit"), label)


def _parts(element: Any, tag: str) -> list[Any]:
    return list(element.get(tag, [])) if isinstance(element, dict) else []


def _part(element: Any, tag: str) -> Any:
    return next(iter(_parts(element, tag)), None)


def _text(element: Any, tag: str) -> str:
    text = _part(element, tag)
    return text.strip() if isinstance(text, str) else ""
