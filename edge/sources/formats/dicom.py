"""DICOM waveforms, through pydicom: resting, general and ambulatory ECGs, and the leads in a haemodynamic one."""

import contextlib
import io
import re
import warnings
import zlib
from collections.abc import Generator
from datetime import datetime
from typing import Any

import numpy as np
import pydicom
from pydicom.waveforms import multiplex_array

from edge.errors import InputError
from edge.sources.base import Reading, Samples, SourceOptions
from edge.sources.calibration import header_rate, header_scale, settle_scales
from edge.sources.channels import Channel
from edge.sources.formats.unpacked import Input, read_whole
from edge.sources.leads import choose_leads
from edge.sources.recording import Recording
from edge.sources.scale import Scale, gains_of, leads_to_mv
from edge.sources.text import quoted

MAX_BYTES = 200 << 20  # unpacked
_META_SIZE = slice(140, 144)
_BLOCK = 1 << 14


class DicomRecording(Recording):
    def __init__(self, name: str, stream: Input, options: SourceOptions) -> None:
        self.name = name
        data = read_whole(stream, MAX_BYTES)
        try:
            if data is None or _inflates_too_far(data):
                raise InputError(f"{name} unpacks to more than {MAX_BYTES >> 20} MB: export it as EDF, or in parts")
            with warnings.catch_warnings(action="ignore"):
                self._describe(pydicom.dcmread(io.BytesIO(data), force=True), options)
        except InputError:
            raise
        except Exception as error:  # pydicom raises many kinds, also for sequences that are nested too deep
            raise InputError(f"{name} is a damaged DICOM file ({quoted(str(error), 80)}): export it again") from None
        self._begin(self._read(options))

    def _describe(self, dataset: Any, options: SourceOptions) -> None:
        groups = list(enumerate(dataset.get("WaveformSequence") or [])) if dataset.get("Modality") != "AU" else []
        if not groups:
            raise InputError(f"{self.name} is DICOM with no waveform, perhaps a picture of one: export the samples")
        # The rhythm comes before the median beats, which are derived from it.
        groups.sort(key=lambda pair: -pair[1].NumberOfWaveformSamples / pair[1].SamplingFrequency)
        groups = [pair for pair in groups if pair[1].get("WaveformOriginality") != "DERIVED"] or groups[:1]
        signals = [(*pair, *each) for pair in groups for each in enumerate(pair[1].ChannelDefinitionSequence)]
        channels = [_channel(definition, number) for number, _, _, definition in signals]
        chosen = choose_leads(channels, options, self.name)
        self.leads = tuple(chosen.values())
        number, group, _, _ = signals[next(iter(chosen))]
        self.fs = header_rate(float(group.SamplingFrequency), options.fs, self.name)
        self._promised = int(group.NumberOfWaveformSamples)
        self.duration_s = self._promised / self.fs
        frame_bytes = group.NumberOfWaveformChannels * group.WaveformBitsAllocated // 8
        group.NumberOfWaveformSamples = min(self._promised, len(group.WaveformData) // frame_bytes)
        counts = multiplex_array(dataset, number, as_raw=True)[:, [signals[at][2] for at in chosen]]
        padding = np.frombuffer((group.get("WaveformPaddingValue") or b"").ljust(8, b"\0"), counts.dtype)[0]
        self._is_padding = (counts == padding) & bool(padding)  # some makers pad with 0, which is also a voltage
        self._counts = counts.byteswap() if dataset.original_encoding[1] is False else counts
        self._stated = [_scale(signals[at][3], channels[at].unit) for at in chosen]
        with contextlib.suppress(ValueError):
            self.began = datetime.strptime(str(dataset.get("AcquisitionDateTime"))[:14], "%Y%m%d%H%M%S")

    def _read(self, options: SourceOptions) -> Generator[Reading, None, None]:
        scales = settle_scales(self._stated, list(self._counts[:_BLOCK].T.astype(np.float64)), options.gain, self.name)
        self.gains = gains_of(scales)
        for at in range(0, len(self._counts), _BLOCK):
            block = slice(at, at + _BLOCK)
            yield Samples(leads_to_mv(scales, np.where(self._is_padding[block], np.nan, self._counts[block]).T))
        if 0 < len(self._counts) < self._promised:
            self._warn_truncated(len(self._counts))


def _inflates_too_far(data: bytes) -> bool:
    start = _META_SIZE.stop + int.from_bytes(data[_META_SIZE], "little")
    if data[128:132] != b"DICM" or pydicom.uid.DeflatedExplicitVRLittleEndian.encode() not in data[:start]:
        return False
    return len(zlib.decompressobj(-zlib.MAX_WBITS).decompress(data[start:], MAX_BYTES + 1)) > MAX_BYTES


def _scale(definition: Any, unit: str) -> Scale | None:
    step = float(definition.get("ChannelSensitivity") or 0)
    step *= float(definition.get("ChannelSensitivityCorrectionFactor") or 1)
    zero = -float(definition.get("ChannelBaseline") or 0) / step if step else 0.0
    if not (abs(zero) < 1e15 and (not step or 1e-15 < abs(step) < 1e15)):
        raise ValueError("its sensitivity is no number")
    return header_scale(step, unit, zero)


def _channel(definition: Any, group: int) -> Channel:
    """Its source is named as in "Lead I (Einthoven)", and its unit as in "uV" or "mm[Hg]"."""
    source, unit = (
        (definition.get(key) or [{}])[0] for key in ("ChannelSourceSequence", "ChannelSensitivityUnitsSequence")
    )
    label = str(definition.get("ChannelLabel") or "")
    name = re.sub(r" \(.*\)|, augmented voltage.*", "", str(source.get("CodeMeaning") or label))
    return Channel(name, re.sub(r"[\[\]]", "", str(unit.get("CodeValue") or "")), label, f"in waveform {group + 1}")
