"""Which signal of a recording is the ECG."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass

from edge.errors import InputError
from edge.sources.calibration import mv_per_unit
from edge.sources.missing import MissingOptions
from edge.sources.text import quoted

log = logging.getLogger(__name__)

_LEAD = re.compile(
    r"(ml|d|lead)?(i|ii|iii)|ml[1-6]|(lead)?(av[rlf]|m?v\d?r?)|v[xyz]|mcl\d?|lead\d{0,2}"
    r"|ableitung|d[eé]rivation|derivaci[oó]n"
)
_PERHAPS_LEAD = re.compile(r"d[123]|c[mcs]\d|a[is]|es")  # but not on an EEG cap
# The 10-20 system's places, and BioSemi's, but for the low numbers, which leads have too.
_SCALP = re.compile(r"(fp|af|f[ct]?|cp?|tp?|po?|o)(z|\d\d?)|[b-h]([7-9]|\d\d)")
_ECG = re.compile(r"ecg|ekg|экг|心电|心電|electrocardio|elektrokardio")
# Never ECG, even when asked for: a pulse wave read as ECG looks like VT.
_PULSATILE = re.compile(
    r"(a|ni|i|f|s|d|m)?bp|art|arterial|aobp|pap|cvp|icp|lap|rap|lvp|uap|map|fap|ao|aorta|aortic|sys|dia|systolic|diastolic|cuff"
    r"|\w*pressure|press|\w*druck"
    r"|pleth\w*|ppg|bvp|puls[eo]?|pouls|finger|resp\w*|rsp|breath\w*"
)
_PULSATILE_UNIT = re.compile(r"mm ?hg|cm ?h2o|[kh]?pa|m?bar|torr|psi")
_PRESSURE_ANYWHERE = re.compile(r"mm[ _]?hg|cm[ _]?h2o|\bpres+i[oó]n|pressão|finapres|давлени|血[压圧壓]")
_OTHER = re.compile(
    r"emg|eog|eda|gsr|pcg|scg|spo|sao|co|temp\w*|acc\w*|gyro?\w*|\w*flow|hr|bpm|rate|rr|ibi|status|marker|event"
    r"|annotations?|label|trigger|quality|peaks?|off|battery|digital|other|resistance"
)
MAX_FLAG_LEVELS = 3
_FILLER_WORDS = ("ecg", "ekg", "lead", "samples", "data", "values")
_MAX_LISTED = 16


@dataclass(frozen=True, slots=True)
class Channel:
    name: str
    unit: str = ""
    socket: str = ""  # the instrument's own name for the input, such as A2 or CH1
    sampling: str = ""  # in words, such as "sampled at 250 Hz": the same for channels that were sampled together

    def _has_word(self, pattern: re.Pattern[str]) -> bool:
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", self.name).casefold()
        words = re.findall(r"[^\W_]+", spaced) + re.findall(r"[^\W\d_]+", spaced)
        return any(pattern.fullmatch(word) for word in words)

    @property
    def is_pulsatile(self) -> bool:
        """Pressure, pleth or respiration."""
        return (
            self._has_word(_PULSATILE)
            or self._has_word(_PULSATILE_UNIT)
            or bool(_PULSATILE_UNIT.fullmatch(self.unit.strip().casefold()))
            or bool(_PRESSURE_ANYWHERE.search(f"{self.name} {self.unit}".casefold()))
        )

    def _begins_with(self, pattern: re.Pattern[str]) -> bool:
        first_word = re.search(r"[^\W_]+", self.name.casefold())
        return bool(first_word and pattern.fullmatch(first_word[0]))

    @property
    def is_eeg(self) -> bool:
        """Some EEG machines write "EEG EKG1" for their ECG."""
        name = self.name.casefold()
        return not _ECG.search(name) and ("eeg" in name or self._begins_with(_SCALP))

    @property
    def may_be_ecg(self) -> bool:
        return not self.is_pulsatile and not self.is_eeg and not self._has_word(_OTHER)

    @property
    def is_named_ecg(self) -> bool:
        return self.may_be_ecg and bool(_ECG.search(self.name.casefold()))

    @property
    def is_lead(self) -> bool:
        return self.may_be_ecg and self._begins_with(_LEAD)

    @property
    def is_ecg(self) -> bool:
        return self.is_named_ecg or self.is_lead or (self.may_be_ecg and self._begins_with(_PERHAPS_LEAD))


def choose_channel(
    channels: Sequence[Channel], wanted: str | None, source: str, levels: Sequence[int] | None = None
) -> int:
    """The index of the `wanted` channel (a name, or a number from 0), or else of the ECG.

    Where no name says ECG and several could be, a table goes by `levels`, the count of different values in each, and
    asks unless just one channel is live. A recording takes the first, with a warning.
    """
    if wanted is not None:
        index = _find(channels, wanted.strip(), source)
        if channels[index].is_pulsatile:
            raise InputError(
                f"{source}: channel {quoted(channels[index].name)} is pressure, pleth or respiration, not ECG; "
                f"give --channel one of {_listed(channels)}"
            )
        return index
    has_eeg = any(channel.is_eeg for channel in channels)
    named = [index for index, channel in enumerate(channels) if channel.is_named_ecg] or [
        index for index, channel in enumerate(channels) if (channel.is_lead if has_eeg else channel.is_ecg)
    ]
    if named:
        return _live(named, levels)[0]
    possible = [index for index, channel in enumerate(channels) if channel.may_be_ecg and not has_eeg]
    possible = _live([index for index in possible if mv_per_unit(channels[index].unit)] or possible, levels)
    if not possible:
        why = f"has no ECG lead among {_listed(channels)}{', which look like an EEG' * has_eeg}; if one is misnamed"
        raise MissingOptions(source, {"--channel": (f"{why}, give --channel", "NUMBER")})
    if len(possible) > 1:
        if levels is not None:
            why = f"does not say which column is the ECG: for each lead, give --channel one of {_listed(channels)}"
            raise MissingOptions(source, {"--channel": (why, str(possible[0]))})
        log.warning("%s names no ECG lead: using channel %d; --channel picks another", source, possible[0])
    return possible[0]


def _live(indices: list[int], levels: Sequence[int] | None) -> list[int]:
    """Signals before flags, and flags before constants."""
    for least in (MAX_FLAG_LEVELS + 1, 2):
        if levels and (live := [index for index in indices if levels[index] >= least]):
            return live
    return indices


def _find(channels: Sequence[Channel], wanted: str, source: str) -> int:
    if wanted.isdecimal() and len(wanted) < 9 and int(wanted) < len(channels):
        return int(wanted)
    for spelling in (str, _plain, bare_name):
        names = [spelling(channel.name) for channel in channels]
        if spelling(wanted) and spelling(wanted) in names:
            return names.index(spelling(wanted))
    if _plain(wanted) and _plain(wanted) in (sockets := [_plain(channel.socket) for channel in channels]):
        return sockets.index(_plain(wanted))
    several = ", and repeat it for each lead" * ("," in wanted)
    raise InputError(f"{source} has no channel {quoted(wanted)}: give --channel one of {_listed(channels)}{several}")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def bare_name(name: str) -> str:
    """So that "II" finds "ECG lead II (mV)"."""
    words = re.findall(r"[^\W_]+", name.casefold())
    words = words[:1] + [word for word in words[1:] if mv_per_unit(word) is None]
    return "".join([word for word in words if word not in _FILLER_WORDS] or words)


def _listed(channels: Sequence[Channel]) -> str:
    names = [
        f"{index} ({quoted(channel.name)})" if channel.name else str(index)
        for index, channel in enumerate(channels[:_MAX_LISTED])
    ]
    return ", ".join(names) + (", ..." if len(channels) > _MAX_LISTED else "")
