"""Topic names, `vigil/<device>/<kind>`, and the commands that a device takes."""

import json
from typing import Literal, get_args

from edge.errors import InputError

ROOT = "vigil"
ONLINE, OFFLINE = "online", "offline"
MAX_DEVICE_BYTES = 64
MAX_COMMAND_BYTES = 1024
STRIP_BEFORE_S, STRIP_AFTER_S = 12, 6  # of the alarm
HISTORY_PAGE = 100  # events in one answer
HISTORY_REACH = 3000  # of each type, the newest that a device answers from: over a day of trend

Kind = Literal[
    "status", "alarm", "advice", "active", "vitals", "wave", "finding", "prompt", "strip", "history", "command"
]
KINDS: tuple[Kind, ...] = get_args(Kind)
Verb = Literal["acknowledge", "strip", "new_patient", "training_shock", "alarms_since", "trend_since"]
HISTORY_VERBS: dict[str, Verb] = {"alarm": "alarms_since", "trend": "trend_since"}  # by the type of event
HISTORY_TYPES = tuple(HISTORY_VERBS)
_ESCAPES = {" ": "%20", ".": "%2E"}  # NATS hangs up on a topic with either


def topic(device: str, kind: str) -> str:
    """With `+` for the device, this is the filter for every bed."""
    for char, escape in _ESCAPES.items():
        device = device.replace(char, escape)
    return f"{ROOT}/{device}/{kind}"


def split_topic(name: str) -> tuple[str, str] | None:
    """The device and the kind, or None if the topic is not one of ours."""
    match name.split("/"):
        case [root, device, kind] if root == ROOT and device and kind in KINDS:
            for char, escape in _ESCAPES.items():
                device = device.replace(escape, char)
            return device, kind
    return None


def check_device(device: str) -> str:
    if not device.strip() or not device.isprintable() or set(device) & set("/+#"):
        raise InputError(f"the device id {device[:80]!r} cannot name a topic: use printable text without /, + or #")
    if len(device.encode()) > MAX_DEVICE_BYTES:
        raise InputError(f"the device id is too long: use {MAX_DEVICE_BYTES} bytes at most")
    return device


def command(verb: Verb, subject: str | int) -> str:
    return json.dumps({verb: subject})


def read_command(payload: bytes) -> tuple[Verb, str | int] | None:
    """What to do, and for which alarm, patient or `seq`. None if the command is malformed or too large."""
    try:
        fields = json.loads(payload) if len(payload) <= MAX_COMMAND_BYTES else None
    except (ValueError, RecursionError):
        return None
    if isinstance(fields, dict):
        for verb in get_args(Verb):
            subject = fields.get(verb)
            if verb not in HISTORY_VERBS.values():
                if isinstance(subject, str):
                    return verb, subject
            elif type(subject) is int and 0 <= subject < 2**53:
                return verb, subject
    return None
