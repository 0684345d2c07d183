"""Rates and units: what a recording states, what the user states, and the limits on both."""

import logging
import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from edge.arrays import Floats
from edge.dsp import MAX_RATE_HZ, MIN_RATE_HZ
from edge.errors import InputError
from edge.sources.scale import Scale

log = logging.getLogger(__name__)

GAIN_CURE = "give --gain in counts per mV (1 for mV, 1000 for µV, 0.001 for V; times the gain of any amplifier)"

_MV_PER_PREFIX = {"": 1e3, "m": 1.0, "milli": 1.0, "n": 1e-6, "nano": 1e-6}
_MV_PER_PREFIX |= dict.fromkeys(("u", "μ", "mc", "micro", "mikro", "âμ"), 1e-3)  # the last: µ encoded twice
_VOLTAGE = re.compile(rf"({'|'.join(_MV_PER_PREFIX)})[ -]?v(?:olts?)?")
_CYRILLIC = {"в": "v", "мв": "mv", "мкв": "uv"}


def mv_per_unit(unit: str) -> float | None:
    """Millivolts in one `unit`, or None if it is no voltage."""
    unit = unicodedata.normalize("NFKC", unit).strip().casefold()
    match = _VOLTAGE.fullmatch(_CYRILLIC.get(unit, unit))
    return _MV_PER_PREFIX[match[1]] if match else None


def rate_is_supported(fs: float) -> bool:
    return MIN_RATE_HZ <= fs <= MAX_RATE_HZ


def checked_rate(fs: float, name: str) -> float:
    if not rate_is_supported(fs):
        raise InputError(unsupported_rate(fs, name))
    return fs


def unsupported_rate(fs: float, name: str) -> str:
    if not 0 < fs < MIN_RATE_HZ:
        return f"{name} is sampled at {fs:.5g} Hz: Vigil takes {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
    return (
        f"{name} is sampled at {fs:.3g} Hz, which loses the QRS between samples: Vigil takes {MIN_RATE_HZ} to "
        f"{MAX_RATE_HZ} Hz. Sample faster: in a sketch, use Serial.begin(115200) and delay(4), for about 250 Hz"
    )


def header_rate(fs: float, option_fs: float | None, name: str) -> float:
    """The user's rate, or else the one that a recording states."""
    if option_fs is None:
        return checked_rate(fs, name)
    if not math.isclose(fs, option_fs, rel_tol=1e-3):
        log.warning("%s states %g Hz, but --fs %g is used", name, fs, option_fs)
    return option_fs


def header_scale(units_per_count: float, unit: str, zero: float = 0) -> Scale | None:
    """None if the header's unit is no voltage."""
    unit_mv = mv_per_unit(unit)
    return Scale(1 / (units_per_count * unit_mv), zero, origin="header") if unit_mv and units_per_count else None


def settle_scales(
    stated: Sequence[Scale | None], counts: Sequence[Floats], option_gain: float | None, name: str
) -> list[Scale]:
    """For each lead. One that is flat at first shows nothing of its converter, so it goes by a lead that moves."""
    moves = [len(np.unique(own[np.isfinite(own)])) > 1 for own in counts]
    moving = next((own for scale, own, does in zip(stated, counts, moves, strict=True) if does and not scale), None)
    settled = {scale: settle_scale(scale, counts[0], option_gain, name) for scale in dict.fromkeys(stated) if scale}
    return [
        settled[scale] if scale else settle_scale(None, own if does or moving is None else moving, option_gain, name)
        for scale, own, does in zip(stated, counts, moves, strict=True)
    ]


def settle_scale(stated: Scale | None, counts: Floats, option_gain: float | None, name: str) -> Scale:
    """The user's gain, or else the stated one, or else a guess from `counts`, the first samples."""
    if stated is None:
        return Scale.of_numbers(counts) if option_gain is None else Scale(option_gain, origin="option")
    if option_gain is not None and not math.isclose(stated.counts_per_mv, option_gain, rel_tol=1e-3):
        log.warning("%s states a gain of %g, but --gain %g is used", name, stated.counts_per_mv, option_gain)
        return stated.with_gain(option_gain)
    return stated
