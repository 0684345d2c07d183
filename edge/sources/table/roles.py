"""Which column is the ECG, which are times, counters and flags, and what the sample rate is."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.channels import Channel, choose_channel
from edge.sources.missing import MissingOptions
from edge.sources.table.axis import Axis, Clock, as_axis, is_measured_well, settle_rate, wraps
from edge.sources.table.dialect import TooFewRows

_LEAD_OFF_COLUMN = re.compile(r"(ecg\W*_?)?(leads?[\W_]*off\w*|lo[\W_]*(p|m|n|plus|minus|pos|neg)?)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Column:
    channel: Channel
    values: Floats  # the first of them
    holds_stamps: bool = False  # dates or clock times, here as seconds


@dataclass(frozen=True, slots=True)
class Roles:
    signal: int
    fs: float
    clock: Clock | None
    lead_off: tuple[int, ...]  # columns of the board's own flags


def names_lead_off(name: str) -> bool:
    return bool(_LEAD_OFF_COLUMN.fullmatch(name))


def assign_roles(
    columns: Mapping[int, Column],
    stated_hz: Collection[float],
    options: SourceOptions,
    name: str,
    *,
    is_timed: bool = True,
    can_wait: bool = False,
) -> Roles:
    """`is_timed` is false where a time column only repeats the stated rate. `can_wait`: more rows are on their way."""
    axes: list[Axis] = []
    flags: list[int] = []
    signals: list[int] = []
    for index, column in columns.items():
        is_last_chance = not signals and index == max(columns)
        if names_lead_off(column.channel.name):
            flags.append(index)
        elif not is_last_chance and not column.channel.is_ecg and wraps(column.values):
            continue
        elif axis := as_axis(index, column.channel, column.values, column.holds_stamps, not signals, is_last_chance):
            axes += [axis] * is_timed
        else:
            signals.append(index)
    if not signals:
        raise TooFewRows(f"{name} has no column of samples, only of times or flags: export it with the ECG")
    if any(axis.falls for axis in axes):
        raise InputError(f"{name} has its newest row first: sort it by time, oldest first")
    if can_wait and not (options.fs or stated_hz or is_measured_well(axes)):
        raise TooFewRows(f"{name} has not yet shown its rate")

    needs: dict[str, tuple[str, str]] = {}
    levels = [len(np.unique(columns[index].values)) for index in signals]
    try:
        signal = signals[choose_channel([columns[index].channel for index in signals], options.channel, name, levels)]
    except MissingOptions as missing:
        needs |= missing.needs
    try:
        fs, clock = settle_rate(axes, stated_hz, options.fs, name, can_wait)
    except MissingOptions as missing:
        needs |= missing.needs
    if needs:
        raise MissingOptions(name, needs)
    return Roles(signal, fs, clock, tuple(flags))
