"""Which signals of a source are monitored as its leads, and what they are called."""

import logging
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.calibration import mv_per_unit
from edge.sources.channels import MAX_FLAG_LEVELS, Channel, bare_name, choose_channel
from edge.sources.text import quoted

log = logging.getLogger(__name__)

MAX_NAME_CHARS = 24
# The heart from below, from the front and from the left, the most usual first: a bedside monitor's II, V1 and V5.
_DIRECTIONS = (
    ("ii", "mlii", "dii", "avf", "iii", "mliii", "diii", "y", "vy"),
    ("v1", "mcl1", "v2", "v", "mcl", "v3", "z", "vz"),
    ("v5", "v6", "i", "mli", "di", "v4", "avl", "x", "vx"),
)
# Words by which the names of two leads may differ. Any other, as in "ecg_filtered", may name a copy or a measure.
_TELLS_LEADS_APART = re.compile(
    r"\d\d?|[a-eg-su-z]|(ml|d)?(i|ii|iii)|ml|av[rlf]|mv|v[xyz]|mcl|c[mcs]|a[is]|es|mod|[lr][al]"
    r"|ch|chan|channel|signal|chest|limb|left|right|upper|lower"
)


def choose_leads(
    channels: Sequence[Channel], options: SourceOptions, source: str, levels: Sequence[int] | None = None
) -> dict[int, str]:
    """The name of each lead, by its channel's index: those that the user asked for, or else the named ECG leads.

    `levels` is a table's `count_levels` of each channel.
    """
    if options.channels:
        chosen = [choose_channel(channels, wanted, source) for wanted in options.channels]
        check_distinct(chosen, options, source)
        for index in chosen[1:]:
            if channels[index].sampling != channels[chosen[0]].sampling:
                raise InputError(
                    f"{source}: {_apart(channels[chosen[0]], channels[index])}: "
                    "give --channel only leads that were sampled together"
                )
    else:
        chosen = _named_leads(channels, options.most_leads, source, levels)
    return dict(zip(chosen, names_of(channels, chosen), strict=True))


def check_distinct(chosen: Sequence[int], options: SourceOptions, source: str) -> None:
    """One lead taken for two would seem to bear itself out."""
    for place, index in enumerate(chosen):
        if (first := chosen.index(index)) < place:
            both = " and ".join(quoted(options.channels[at]) for at in (first, place))
            raise InputError(f"{source}: one lead is named twice, as {both}: give --channel each lead once")


def count_levels(values: Floats) -> int:
    """How many different values a column has. One that never falls counts something, and ranks with the flags."""
    values = values[~np.isnan(values)]
    levels = len(np.unique(values))
    return levels if np.any(values[1:] < values[:-1]) else min(levels, MAX_FLAG_LEVELS)


def lead_key(channel: Channel) -> str:
    """Such as "ii", for "ECG lead II (mV)"; or "2", for "ecg2"."""
    return re.sub("^(ecg|lead)", "", bare_name(_without_unit(channel)))


def names_of(channels: Sequence[Channel], chosen: Sequence[int]) -> list[str]:
    """Short, printable and distinct."""
    names = [_name(channels[index]) or (f"channel {index}" if chosen[1:] else "ECG") for index in chosen]
    if len(set(names)) < len(names):
        return [f"{name} {place}" for place, name in enumerate(names, 1)]
    return names


def stand_in_names(options: SourceOptions) -> tuple[str, ...]:
    """For a sensor that has yet to say what its inputs are called."""
    channels = [Channel(f"channel {name}" if name.strip().isdecimal() else name) for name in options.channels]
    return tuple(names_of(channels, range(len(channels)))) or ("ECG",)


def _named_leads(channels: Sequence[Channel], most: int, source: str, levels: Sequence[int] | None) -> list[int]:
    surest = choose_channel(channels, None, source, levels)
    if most == 1 or not channels[surest].is_ecg:
        return [surest]
    has_eeg = any(channel.is_eeg for channel in channels)
    leads, apart = list[int](), list[int]()
    for index, channel in enumerate(channels):
        is_flag = levels is not None and 1 < levels[index] <= MAX_FLAG_LEVELS  # a flat lead may yet come to life
        if index == surest or (not is_flag and _is_another_lead(channel, channels[surest], has_eeg)):
            (leads if channel.sampling == channels[surest].sampling else apart).append(index)
    leads.sort(key=lambda index: not channels[index].is_named_ecg)
    if len(leads) > most:
        count, leads = len(leads), _in_different_directions(channels, leads)[:most]
        used = ", ".join(names_of(channels, leads))
        log.warning("%s has %d leads: using %s; --channel picks others", source, count, used)
    elif apart and len(leads) < most:
        log.warning("%s: %s, so it is left out", source, _apart(channels[surest], channels[apart[0]]))
    return leads


def _is_another_lead(channel: Channel, surest: Channel, has_eeg: bool) -> bool:
    is_voltage = bool(mv_per_unit(channel.unit))
    if not channel.is_named_ecg:
        if not (channel.is_lead if has_eeg or surest.is_named_ecg else channel.is_ecg):
            return False
        if surest.is_named_ecg and len(channel.name) == 1 and not is_voltage:  # an index, or a supply's volts
            return False
    if channel.unit and not is_voltage and channel.unit != surest.unit:
        return False
    if differing := _words(channel) ^ _words(surest):
        return all(map(_TELLS_LEADS_APART.fullmatch, differing))
    return channel.unit == surest.unit  # or it is the same lead again, converted


def _words(channel: Channel) -> set[str]:
    return set(re.findall(r"[^\W\d_]+|\d+", re.sub("e[ck]g|lead", " ", _without_unit(channel).casefold())))


def _in_different_directions(channels: Sequence[Channel], leads: Sequence[int]) -> list[int]:
    """One for each direction that the names show, and then the rest in their own order."""
    by_name = {lead_key(channels[index]): index for index in reversed(leads)}
    best = [next((by_name[name] for name in names if name in by_name), None) for names in _DIRECTIONS]
    return [index for index in dict.fromkeys([*best, *leads]) if index is not None]


def _apart(first: Channel, other: Channel) -> str:
    return f"{quoted(first.name)} is {first.sampling}, but {quoted(other.name)} is {other.sampling}"


def _without_unit(channel: Channel) -> str:
    name, unit = (unicodedata.normalize("NFKC", text[:200]) for text in (channel.name, channel.unit))
    return re.sub(rf"(?<=[^\W_])[\s_,/(\[]+(in )?{re.escape(unit)}[)\]]?$", "", name) if unit else name


def _name(channel: Channel) -> str:
    name = channel.socket if channel.name == f"{channel.socket} ECG" else _without_unit(channel) or channel.socket
    name = " ".join("".join(char if char.isprintable() else " " for char in name).split())
    return name.removesuffix(" samples")[:MAX_NAME_CHARS].rstrip()
