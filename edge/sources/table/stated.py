"""What a line of words states: a sample rate, a unit or a gain."""

import re
from collections.abc import Callable

from edge.sources.calibration import mv_per_unit, rate_is_supported
from edge.sources.channels import Channel
from edge.sources.table.cells import trimmed
from edge.sources.table.timing import plain_rate
from edge.sources.table.units import seconds_per_unit

_MAX_LINE_CHARS = 4000  # that are searched
_USUAL_GAINS = (20, 1e6)  # counts per mV
_FIGURE = r"(?<![\d.])(\d[\d.,]{0,24}(?:e[-+]?\d+)?)"
_BETWEEN = r"""[\s:=,;|"'()\[\]]*"""
_RATE_KEY = (
    r"\bfs\b|\bsfreq\b|\bsrate\b|sampl\w*[ _-]?(?:rate|freq\w*)|sampling|sampled at"
    r"|samples per second|messrate|abtast\w+|[eé]chantillonn\w+|muestreo|campionamento|amostragem|дискретизации"
)
_RATE = re.compile(rf"(?:{_RATE_KEY})(?:[ _(\[]*(?:in )?(k?hz)\b)?{_BETWEEN}(?:is |of )?{_FIGURE}\s?(khz)?")
_HINTED_RATE = re.compile(
    rf"{_FIGURE}\s?(?:hertz|hercios|герц|ヘルツ|赫兹|赫茲|헤르츠|sps\b|samples/s)"  # as in Apple's, in any language
    rf"|(?:^\W*(?:(?:ecg|sr|rate|freq|frequency)\W*)?|@ ?){_FIGURE}\s?hz"
    rf"|^\W*(?:sr|rate|freq|frequency)\W+hz\W+{_FIGURE}"
)
_INTERVAL = re.compile(rf"(?:^\W*|sampl\w*[ _])(?:interval|period){_BETWEEN}{_FIGURE}\s?([a-zµμ]+)")
_NOT_SAMPLING = re.compile(r"filt|pass|notch|mains|cut|corner|band|\d ?(?:-|to) ?\d+ ?h|bpm|/min")
_UNIT = re.compile(rf"\bunit(?:s|[eé]s?|[aà]|name)?(?: ?[:=,;\t|]){_BETWEEN}([^\s,;\"')\]]+)|\bin ([mµμu]v|\w*volts)\b")
_UNIT_KEY = re.compile(r"einheit|unidade?|eenheid|enh(?:e[dt])|yksikkö|jedno\w+|birim|egység|[^\0-\u024f]+")
_COUNT = r"(?:adc )?(?:count|adu|lsb|bit|step|digit|unit|adc)s?"
_VOLT = r"(?P<unit>[mµμun]?v|(?:milli|micro|nano)?volts?)\b"
_PER, _AMOUNT = r" ?(?:/|per) ?", rf"(?P<figure>{_FIGURE})"
_COUNTS_PER_UNIT = [
    re.compile(rf"{_AMOUNT}{_BETWEEN}{_COUNT}{_PER}{_VOLT}"),
    re.compile(rf"gain{_BETWEEN}{_AMOUNT}{_PER}{_VOLT}"),
    re.compile(rf"\b{_COUNT}{_PER}{_VOLT}{_BETWEEN}{_AMOUNT}"),
    re.compile(rf"(?<![\d.,])1 ?{_VOLT} ?= ?{_AMOUNT} ?{_COUNT}"),
]
_UNITS_PER_COUNT = [
    re.compile(rf"{_AMOUNT}{_BETWEEN}{_VOLT}{_PER}{_COUNT}"),
    re.compile(rf"\b{_VOLT}{_PER}{_COUNT}{_BETWEEN}{_AMOUNT}"),
    re.compile(rf"\b(?:lsb|resolution|1 count){_BETWEEN}{_AMOUNT} ?{_VOLT}"),
    re.compile(rf"\b(?:lsb|resolution)[ (\[]+(?:in )?{_VOLT}{_BETWEEN}{_AMOUNT}"),
]


def unit_stated_in(line: str) -> str:
    line = line[:_MAX_LINE_CHARS]
    match = _UNIT.search(line.lower())
    if match and (mv_per_unit(unit := match[1] or match[2]) or Channel("", unit).is_pulsatile):
        return unit
    # Apple writes the key in the phone's language.
    pair = [trimmed(cell) for cell in re.split("[,;:=\t]", line.rstrip(",;\t "))]
    if len(pair) == 2 and _UNIT_KEY.fullmatch(pair[0].strip("#% ").casefold()) and mv_per_unit(pair[1]):
        return pair[1]
    return ""


def rates_stated_in(line: str) -> set[float]:
    line = line[:_MAX_LINE_CHARS].lower()
    rates_hz = {_rate(match[2], 1000 if "khz" in (match[1], match[3]) else 1) for match in _RATE.finditer(line)}
    # A figure with no plain key may be a filter's or the heart's.
    hinted = None if rates_hz or _NOT_SAMPLING.search(line) else _HINTED_RATE.search(line)
    if hinted and rate_is_supported(rate_hz := _rate(next(filter(None, hinted.groups())), 1)):
        rates_hz.add(rate_hz)
    if (match := _INTERVAL.search(line)) and (unit_s := seconds_per_unit(match[2])):
        interval_s = _rate(match[1], unit_s)
        rates_hz.add(plain_rate(1 / interval_s, 0) if 0 < interval_s < 0.1 else 0.0)
    return rates_hz - {0.0}


def gain_stated_in(line: str) -> float | None:
    """In counts per mV, from a figure with its units. A bare "Gain: 12" may be an amplifier's."""
    line = line[:_MAX_LINE_CHARS].lower().replace("_", " ")
    for pattern in (*_COUNTS_PER_UNIT, *_UNITS_PER_COUNT):
        if (match := pattern.search(line)) and not Channel(line).is_pulsatile:
            others = re.match(r"""(?:[\s;"']+\d[\d.,]*)*""", line[match.end("figure") :])
            is_alone = not others or set(re.findall(r"[\d.,]+", others[0])) <= {match["figure"]}
            return _gain(match["figure"], match["unit"], pattern in _UNITS_PER_COUNT) if is_alone else None
    return None


def _gain(figure: str, unit: str, is_inverse: bool) -> float | None:
    def counts_per_mv(number: float) -> float:
        return (1 / number if is_inverse and number else number) / (mv_per_unit(unit) or 1)

    gain = counts_per_mv(_number(figure, lambda number: _USUAL_GAINS[0] <= counts_per_mv(number) <= _USUAL_GAINS[1]))
    return gain if 1e-9 <= gain <= 1e12 else None


def _rate(figure: str, factor: float) -> float:
    return _number(figure, lambda number: rate_is_supported(number * factor)) * factor


def _number(figure: str, is_possible: Callable[[float], bool]) -> float:
    """1,000 Hz is a thousand and 512,844 Hz is not: only one reading can be a rate that we take."""
    figure = figure.rstrip(".,")
    readings = [figure.replace(",", "."), re.sub(r"[.,](?=\d{3}\b)", "", figure, count=1).replace(",", ".")]
    numbers = [float(text) for text in readings if re.fullmatch(r"\d+(\.\d+)?(e[-+]?\d+)?", text)]
    return next(filter(is_possible, numbers), numbers[0] if numbers else 0.0)
