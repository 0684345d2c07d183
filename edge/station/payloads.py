"""Reads what devices send. Whatever comes out is of a known type and a bounded size, and safe to put in JSON."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NoReturn, get_args

from edge.events import LETHAL_ALARMS, WAVE_MEASURES, AlarmState, Priority, Verdict
from edge.monitor.arguments import MAX_LEADS
from edge.mqtt.topics import HISTORY_PAGE, HISTORY_TYPES
from edge.sinks.wording import printable

MAX_PAYLOAD_BYTES = 1 << 16
MAX_ALARMS = 100
MAX_WAVE_SAMPLES = 4000
MAX_NUMBERS = 48
MAX_LABEL_CHARS = 40
MAX_ID_CHARS = 128
_MAX_BEATS = 200
_MAX_TREND_S = 120
_MAX_UV = 10**7
_MAX_S = 1e10
_SAMPLE_TYPES = {int, float, type(None)}
_PRIORITIES, _STATES, _VERDICTS = get_args(Priority), get_args(AlarmState), get_args(Verdict)

Fields = dict[str, Any]


class BadPayloadError(ValueError):
    pass


@dataclass(frozen=True, slots=True)
class Wave:
    run: str | None
    first: int  # the index of the first sample
    fs: float
    uv: list[list[float | None]]  # of each lead, and of one length
    leads: list[str]  # their names, if there are several
    beats_s: list[float]
    labels: list[tuple[float, str]]  # of beats that are not normal

    @property
    def size(self) -> int:
        return len(self.uv[0])


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(name)


_decode = json.JSONDecoder(parse_constant=_refuse_constant).decode


def parse(payload: bytes) -> Fields:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise BadPayloadError("it is over 64 kB")
    try:
        fields = _decode(payload.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        raise BadPayloadError("it is not JSON") from None
    return _object(fields)


def alarm(fields: Fields) -> Fields:
    """Only the id and the state are needed: an alarm with odd details must still show, and as grave."""
    name, priority = _text(fields.get("name")) or "alarm", fields.get("priority")
    return {
        "id": _alarm_id(fields),
        "name": name,
        "priority": priority if priority in _PRIORITIES and name not in LETHAL_ALARMS else "high",
        "state": _choice(fields, "state", _STATES),
        **{key: _text(fields.get(key)) for key in ("reason", "patient")},
        "t": _detail(fields.get("t"), 0),
        **_stamp(fields),
    }


def active(fields: Fields) -> Fields:
    entries = [_object(entry) for entry in _list(fields, "alarms", MAX_ALARMS)]
    problems = fields.get("problems")
    gains = _objects(fields.get("gains")) or _objects([fields.get("gain")])
    problems = [*(problems[:8] if isinstance(problems, list) else []), *(gain.get("cure") for gain in gains)]
    return {
        "alarms": [alarm(entry) | {"acknowledged": entry.get("acknowledged") is True} for entry in entries],
        "has_twins": bool(fields.get("twins")),
        "problems": list(dict.fromkeys(text for problem in problems if (text := _text(problem, 300)))),
        "limits": _details(fields.get("limits")),
        "gain": "; ".join(dict.fromkeys(text for gain in gains if (text := _text(gain.get("text"), 120)))) or None,
        "outcome_unknown": _text(fields.get("outcome_unknown")),
        "prompt": _prompt(fields.get("prompt")),
        "patient": _text(fields.get("patient")),
        "is_compiling": fields.get("compiling") is True,
        **_stamp(fields),
    }


def history(fields: Fields) -> Fields:
    """A page of the device's log."""
    kind, stamp = _choice(fields, "of", HISTORY_TYPES), _stamp(fields)
    events = [_object(event) for event in _list(fields, "events", HISTORY_PAGE)]
    for name in ("since", "until"):
        if fields.get(name) != 0 and _seq(fields.get(name)) is None:
            raise _bad(name)
    return {
        "of": kind,
        "since": fields["since"],
        "until": fields["until"],
        "more": fields.get("more") is True,
        "events": [alarm(event) if kind == "alarm" else _trend(event, stamp) for event in events],
        "showing": _list(fields, "showing", MAX_ALARMS),
        **stamp,
    }


def advice(fields: Fields) -> Fields:
    return {
        "advice": _choice(fields, "advice", _VERDICTS),
        "reason": _text(fields.get("reason")),
        "text": _text(fields.get("text"), 300),
        "evidence": _details(fields.get("evidence")),
        "rule": _text(fields.get("rule"), 600),
        "late": bool(fields.get("late")),
        **_stamp(fields),
    }


def vitals(fields: Fields) -> Fields:
    return {
        "heart_rate": _heart_rate(fields.get("heart_rate")),
        **{name: _detail(fields.get(name), 0, 999) for name in ("pvc_per_min", "compressions_per_min")},
        "quality": _text(fields.get("quality")),
        "rhythm": _text(fields.get("rhythm")),
        "intervals": {name: _detail(fields.get(name), -9999, 9999) for name in WAVE_MEASURES},
        "leads": [{key: _text(lead.get(key)) for key in ("name", "quality")} for lead in _objects(fields.get("leads"))],
        **_stamp(fields),
    }


def finding(fields: Fields) -> Fields:
    scores, rule = _object(fields.get("scores")), fields.get("rule")
    if len(scores) > MAX_NUMBERS:
        raise _bad("scores")
    return {
        **{name: _text(fields.get(name)) for name in ("model", "task", "label", "run")},
        "at": _moment(fields.get("at")),
        "scores": [(_text(name), _number(score, "scores", 0, 1)) for name, score in scores.items()],
        "rule": rule if type(rule) is int and 0 <= rule < 10**6 else None,
        "rule_text": _text(fields.get("rule_text"), 600),
    }


def wave(fields: Fields) -> Wave:
    uv = [
        _list(fields, "uv", MAX_WAVE_SAMPLES),
        *(_list(fields, "more_uv", MAX_LEADS - 1) if "more_uv" in fields else []),
    ]
    for place, lead in enumerate(uv):
        if not _is_trace(lead) or len(lead) != len(uv[0]):
            raise _bad("more_uv" if place else "uv")
    leads = [_text(name) or "" for name in _list(fields, "leads", MAX_LEADS)] if uv[1:] else []
    if uv[1:] and len(leads) != len(uv):
        raise _bad("leads")
    fs = _number(fields.get("fs"), "fs", 50, 500)
    beats, labels = (_list(fields, name, _MAX_BEATS) if name in fields else [] for name in ("beats", "aami"))
    first = round(_moment(fields.get("at")) * fs)
    return Wave(_text(fields.get("run")), first, fs, uv, leads, list(map(_moment, beats)), list(map(_label, labels)))


def strip(fields: Fields) -> tuple[str, float, Wave]:
    """The alarm's id and time, and the trace around it."""
    return _alarm_id(fields), _number(fields.get("alarm_t"), "alarm_t", 0, _MAX_S), wave(fields)


def bed_label(text: str) -> str:
    words = "".join(char for char in text if char.isprintable() or char.isspace()).split()
    return " ".join(words)[:MAX_LABEL_CHARS]


def _is_trace(uv: object) -> bool:
    if not isinstance(uv, list) or not uv or not set(map(type, uv)) <= _SAMPLE_TYPES:
        return False
    return bool(max(map(abs, filter(None, uv)), default=0) <= _MAX_UV)


def _objects(value: object) -> list[Fields]:
    """One for each lead, which a message can do without."""
    return [entry for entry in value[:MAX_LEADS] if isinstance(entry, dict)] if isinstance(value, list) else []


def _stamp(fields: Fields) -> Fields:
    return {
        "run": _text(fields.get("run")),
        "seq": _seq(fields.get("seq")),
        "time": _text(fields.get("time")),
        "time_uncertain": fields.get("time_uncertain") is True,
    }


def _seq(value: object) -> int | None:
    return value if type(value) is int and 0 < value < 2**63 else None


def _trend(fields: Fields, now: Fields) -> Fields:
    """Its age is by the device's clock, which may be wrong, and is unknown if that has been set since."""
    then = _stamp(fields)
    try:
        age_s = (datetime.fromisoformat(now["time"]) - datetime.fromisoformat(then["time"])).total_seconds()
    except (ValueError, TypeError):
        raise _bad("time") from None
    return {
        "age_s": age_s if then["time_uncertain"] == now["time_uncertain"] else None,
        "heart_rate": [_heart_rate(rate) for rate in _list(fields, "heart_rate", _MAX_TREND_S)],
        "patient": _text(fields.get("patient")),
    }


def _heart_rate(value: object) -> int | None:
    return None if value is None else round(_number(value, "heart_rate", 0, 999))


def _alarm_id(fields: Fields) -> str:
    if not isinstance(alarm_id := fields.get("id"), str) or len(alarm_id) > MAX_ID_CHARS:
        raise _bad("id")
    return alarm_id


def _prompt(value: object) -> Fields | None:
    match value:
        case {"step": str(step), "text": str(text), **rest}:
            rate = _detail(rest.get("metronome_per_min"), 30, 200)
            coaching = _text(word) if isinstance(word := rest.get("coaching"), str) else None
            return {"step": _text(step), "text": _text(text, 200), "metronome_per_min": rate, "coaching": coaching}
    return None


def _detail(value: Any, lowest: float = -_MAX_S, highest: float = _MAX_S) -> float | None:
    """A number that a message can do without."""
    return value if type(value) in (int, float) and lowest <= value <= highest else None


def _details(value: object) -> dict[str, float | None]:
    pairs = list(value.items())[:MAX_NUMBERS] if isinstance(value, dict) else []
    return {_text(name) or "": _detail(number) for name, number in pairs}


def _label(pair: object) -> tuple[float, str]:
    match pair:
        case [at, str(label)]:
            return _moment(at), _text(label, 1) or ""
    raise _bad("aami")


def _moment(value: object) -> float:
    return _number(value, "at", -_MAX_S, _MAX_S)


def _bad(name: str) -> BadPayloadError:
    return BadPayloadError(f"its '{name}' is missing or not valid")


def _object(value: object) -> Fields:
    if not isinstance(value, dict):
        raise BadPayloadError("an object is missing")
    return value


def _text(value: object, max_chars: int = 64) -> str | None:
    return printable(value[:max_chars])[:max_chars] if isinstance(value, str) else None


def _number(value: Any, name: str, lowest: float, highest: float) -> float:
    if _detail(value, lowest, highest) is None:
        raise _bad(name)
    return float(value)


def _choice(fields: Fields, name: str, choices: Collection[str]) -> str:
    if (value := fields.get(name)) not in choices:
        raise _bad(name)
    return str(value)


def _list(fields: Fields, name: str, max_length: int) -> list[Any]:
    if not isinstance(value := fields.get(name), list) or len(value) > max_length:
        raise _bad(name)
    return value
