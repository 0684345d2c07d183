"""Signals and times that are held in memory, read like a table's columns."""

from collections.abc import Generator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats
from edge.sources.base import Reading, Samples, SourceOptions
from edge.sources.calibration import header_scale, settle_scales
from edge.sources.channels import Channel
from edge.sources.recording import Recording
from edge.sources.scale import gains_of, leads_to_mv
from edge.sources.table.roles import Column, assign_roles
from edge.sources.table.timing import Timeline

_BLOCK = 1 << 14


class ColumnRecording(Recording):
    def _read_columns(
        self, channels: Sequence[Channel], series: Sequence[NDArray[Any]], rates_hz: set[float], options: SourceOptions
    ) -> Generator[Reading, None, None]:
        heads = [_floats(values[:_BLOCK]) for values in series]
        columns = {index: Column(*pair) for index, pair in enumerate(zip(channels, heads, strict=True))}
        roles = assign_roles(columns, rates_hz, options, self.name)
        size, clock = len(series[next(iter(roles.leads))]), roles.clock
        stated = [header_scale(1, channels[index].unit) for index in roles.leads]
        scales = settle_scales(stated, [heads[index] for index in roles.leads], options.gain, self.name)
        self.leads, self.gains = tuple(roles.leads.values()), gains_of(scales)
        self.fs, self.duration_s = roles.fs, size / roles.fs
        timeline = Timeline(self.name, self.fs, clock.jitter_s if clock else 0)
        if clock and clock.fault:
            yield clock.fault
        for first in range(0, size, _BLOCK):
            mv = leads_to_mv(scales, (_floats(series[index][first : first + _BLOCK]) for index in roles.leads))
            if clock is None or len(series[clock.index]) != size:
                yield Samples(mv)
                continue
            times_s = _floats(series[clock.index][first : first + _BLOCK]) * clock.unit_s
            for piece in timeline.take(times_s, mv, flush=first + _BLOCK >= size):
                yield from self._gap(piece) if isinstance(piece, float) else [Samples(piece)] * bool(len(piece))


def _floats(values: NDArray[Any]) -> Floats:
    with np.errstate(invalid="ignore"):  # a signalling NaN
        floats = values.astype(np.float64)
        return np.where(np.abs(floats) < 1e20, floats, np.nan)
