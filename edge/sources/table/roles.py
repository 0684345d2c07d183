"""Which column is the ECG, which are times, counters and flags, and what the sample rate is."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.channels import Channel
from edge.sources.leads import choose_leads, count_levels, lead_key
from edge.sources.missing import MissingOptions
from edge.sources.table.axis import Axis, Clock, as_axis, is_measured_well, settle_rate, wraps
from edge.sources.table.dialect import TooFewRows

_LEAD_OFF_COLUMN = re.compile(r"(ecg\W*_?)?(leads?[\W_]*off\w*|lo[\W_]*(p|m|n|plus|minus|pos|neg)?)", re.IGNORECASE)
_FEW_SAMPLES = 20
_OF_ONE_LEAD = re.compile(r"(.{1,40}?)[\W_]+leads?[\W_]*off|(?:ecg\W*_?)?leads?[\W_]*off[\W_]*(.+)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Column:
    channel: Channel
    values: Floats  # the first of them
    holds_stamps: bool = False  # dates or clock times, here as seconds


@dataclass(frozen=True, slots=True)
class Roles:
    leads: dict[int, str]  # the name of each, by its column
    fs: float
    clock: Clock | None
    lead_off: tuple[tuple[int, ...], ...]  # for each lead, the columns of the board's own flags


def names_lead_off(name: str) -> bool:
    return bool(_LEAD_OFF_COLUMN.fullmatch(name)) or Channel(_lead_named_in(name)).is_ecg


def _lead_named_in(flag: str) -> str:
    """As in "V5_lead_off" or "lead_off_2"."""
    match = _OF_ONE_LEAD.fullmatch(flag)
    return match[1] or match[2] if match else ""


def _flags_of(
    lead: int, flags: Sequence[int], signals: Sequence[int], columns: Mapping[int, Column]
) -> tuple[int, ...]:
    """A flag is for all leads, unless it names one."""

    def owners(flag: int) -> list[int]:
        named = lead_key(Channel(_lead_named_in(columns[flag].channel.name)))
        return [index for index in signals if named and lead_key(columns[index].channel) == named]

    return tuple(flag for flag in flags if lead in (owners(flag) or [lead]))


def _with_stride(column: Column) -> Channel:
    """A signal that was sampled more slowly than the rest stands on only some of the rows."""
    steps = np.diff(np.flatnonzero(~np.isnan(column.values)))
    stride = int(np.median(steps)) if len(steps) > _FEW_SAMPLES else 1
    own = f"on one row in {stride}" if stride > 1 else column.channel.sampling or "on every row"
    return replace(column.channel, sampling=own)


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
    levels = [count_levels(columns[index].values) for index in signals]
    try:
        chosen = choose_leads([_with_stride(columns[index]) for index in signals], options, name, levels)
    except MissingOptions as missing:
        needs |= missing.needs
    try:
        fs, clock = settle_rate(axes, stated_hz, options.fs, name, can_wait)
    except MissingOptions as missing:
        needs |= missing.needs
    if needs:
        raise MissingOptions(name, needs)
    leads = {signals[place]: lead for place, lead in chosen.items()}
    return Roles(leads, fs, clock, tuple(_flags_of(lead, flags, signals, columns) for lead in leads))
