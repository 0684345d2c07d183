"""Topic names, `vigil/<device>/<kind>`, and the commands that a device takes."""

import json
from typing import Literal, get_args

from edge.errors import InputError

ROOT = "vigil"
ONLINE, OFFLINE = "online", "offline"
MAX_DEVICE_BYTES = 64
MAX_COMMAND_BYTES = 1024
STRIP_BEFORE_S, STRIP_AFTER_S = 12, 6  # of the alarm

Kind = Literal["status", "alarm", "advice", "active", "vitals", "wave", "finding", "prompt", "strip", "command"]
KINDS: tuple[Kind, ...] = get_args(Kind)
Verb = Literal["acknowledge", "strip", "new_patient"]


def topic(device: str, kind: str) -> str:
    """With `+` for the device, this is the filter for every bed."""
    return f"{ROOT}/{device}/{kind}"


def split_topic(name: str) -> tuple[str, str] | None:
    """The device and the kind, or None if the topic is not one of ours."""
    match name.split("/"):
        case [root, device, kind] if root == ROOT and device and kind in KINDS:
            return device, kind
    return None


def check_device(device: str) -> str:
    if not device.strip() or not device.isprintable() or set(device) & set("/+#"):
        raise InputError(f"the device id {device[:80]!r} cannot name a topic: use printable text without /, + or #")
    if len(device.encode()) > MAX_DEVICE_BYTES:
        raise InputError(f"the device id is too long: use {MAX_DEVICE_BYTES} bytes at most")
    return device


def command(verb: Verb, alarm_id: str) -> str:
    return json.dumps({verb: alarm_id})


def read_command(payload: bytes) -> tuple[Verb, str] | None:
    """What to do, and for which alarm or patient. None if the command is malformed or too large."""
    try:
        fields = json.loads(payload) if len(payload) <= MAX_COMMAND_BYTES else None
    except (ValueError, RecursionError):
        return None
    if isinstance(fields, dict):
        for verb in get_args(Verb):
            if isinstance(alarm_id := fields.get(verb), str):
                return verb, alarm_id
    return None
