"""Rates and units: what a recording states, what the user states, and the limits on both."""

import logging
import math
import re
import unicodedata

from edge.dsp import MAX_RATE_HZ, MIN_RATE_HZ
from edge.errors import InputError
from edge.sources.text import quoted

log = logging.getLogger(__name__)

GAIN_CURE = "give --gain in counts per mV (1 for mV, 1000 for µV, 0.001 for V)"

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
        raise InputError(f"{name} is sampled at {fs:g} Hz: Vigil takes {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz")
    return fs


def header_rate(fs: float, option_fs: float | None, name: str) -> float:
    """The rate in a record's header, which outranks an option that may be meant for another source."""
    checked_rate(fs, name)
    if option_fs is not None and not math.isclose(fs, option_fs, rel_tol=1e-3):
        log.warning("%s states %g Hz, so --fs %g is not used", name, fs, option_fs)
    return fs


def mv_per_count(units_per_count: float, unit: str, option_gain: float | None, name: str) -> float:
    """The scale in a record's header, or that of the option where the header's unit is no voltage."""
    unit_mv = mv_per_unit(unit)
    if unit_mv is None:
        if option_gain is None:
            stated = f"is in {quoted(unit)}, which is no voltage" if unit else "states no unit"
            raise InputError(f"{name} {stated}: give --gain, the stored counts per mV")
        return 1 / option_gain
    scale = units_per_count * unit_mv
    if option_gain is not None and not math.isclose(scale * option_gain, 1, rel_tol=1e-3):
        log.warning("%s states its gain, so --gain %g is not used", name, option_gain)
    return scale
