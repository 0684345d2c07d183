"""Topic names, `vigil/<device>/<kind>`, and the one command that a device takes."""

import json
from typing import Literal, get_args

from edge.errors import InputError

ROOT = "vigil"
ONLINE, OFFLINE = "online", "offline"
MAX_DEVICE_BYTES = 64
MAX_COMMAND_BYTES = 1024

Kind = Literal["status", "alarm", "advice", "active", "vitals", "wave", "finding", "command"]
KINDS: tuple[Kind, ...] = get_args(Kind)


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


def acknowledge_command(alarm_id: str) -> str:
    return json.dumps({"acknowledge": alarm_id})


def acknowledged_id(payload: bytes) -> str | None:
    """The alarm that a command acknowledges, or None if the command is malformed or too large."""
    if len(payload) > MAX_COMMAND_BYTES:
        return None
    try:
        command = json.loads(payload)
    except (ValueError, RecursionError):
        return None
    alarm_id = command.get("acknowledge") if isinstance(command, dict) else None
    return alarm_id if isinstance(alarm_id, str) else None
