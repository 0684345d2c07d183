"""Checks what the monitor is told of its leads, and gives it one item for each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge.arrays import Floats
from edge.errors import InputError

MAX_LEADS = 3

Rails = tuple[float, float] | None


def lead_names(leads: int | Sequence[str]) -> tuple[str, ...]:
    if isinstance(leads, int | np.integer) and 1 <= leads <= MAX_LEADS:
        return ("ECG",) if leads == 1 else tuple(f"lead {number + 1}" for number in range(leads))
    names = (leads,) if isinstance(leads, str) else tuple(leads) if isinstance(leads, Sequence) else ()
    if not 1 <= len(names) <= MAX_LEADS or not all(isinstance(name, str) and name for name in names):
        raise InputError(f"leads is {leads!r}: give a count from 1 to {MAX_LEADS}, or a list of as many names")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"the lead {twice[0]!r} is named twice: give each lead a name of its own")
    return names


def lead_rails(rails_mv: Rails | Sequence[Rails], count: int) -> list[Rails]:
    is_one = rails_mv is None or all(isinstance(rail, int | float | np.number) for rail in rails_mv)
    rails: list[Any] = [rails_mv] * count if is_one else list(rails_mv or ())
    if len(rails) != count or any(pair is not None and np.shape(pair) != (2,) for pair in rails):
        raise InputError(f"rails_mv is {rails_mv!r}: give the lowest and highest output, once or for each lead")
    return [None if pair is None else (float(np.min(pair)), float(np.max(pair))) for pair in rails]


def lead_flags(lead_off: bool | Sequence[bool], count: int) -> list[bool]:
    if not np.ndim(lead_off):
        return [bool(lead_off)] * count
    if np.shape(lead_off) != (count,):
        raise InputError(f"lead_off has the shape {np.shape(lead_off)}: give one flag, or one for each lead")
    return list(map(bool, np.asarray(lead_off)))


def samples_by_lead(samples_mv: ArrayLike, count: int) -> Sequence[Floats]:
    try:
        samples = np.asarray(samples_mv, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"samples must be numbers, in millivolts: {error}") from None
    if count == 1:
        if samples.ndim == 1:
            return (samples,)
        if samples.size != len(np.atleast_1d(samples)):
            cure = "push a flat sequence, or give the Monitor its leads"
            raise InputError(f"samples of shape {samples.shape} are not one lead: {cure}")
        return (samples.reshape(-1),)
    if samples.size and (samples.ndim != 2 or samples.shape[1] != count):
        cure = f"give them the shape (samples, {count})"
        raise InputError(f"samples of shape {samples.shape} are not {count} leads: {cure}")
    return list(samples.reshape(-1, count).T)
