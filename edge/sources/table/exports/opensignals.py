"""PLUX's OpenSignals, for BITalino and biosignalsplux: one line of JSON, with an object for each device."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from edge.errors import InputError
from edge.sources.channels import Channel
from edge.sources.scale import Scale
from edge.sources.table.exports.base import HEADER_LINES, Export

_ECG_RANGE_MV = 3.0  # BITalino: 3.3 V at a gain of 1100. biosignalsplux: 3 V at about 1000


def describe(lines: Sequence[str], name: str) -> Export | None:
    head = lines[:HEADER_LINES]
    at = next((at for at, line in enumerate(head) if re.match(r'#\s*\{.*"sampling rate"', line)), None)
    if at is None or not any("OpenSignals" in line or "EndOfHeader" in line for line in head):
        return None
    columns: list[Channel] = []
    scales: dict[int, Scale] = {}
    try:
        devices = json.JSONDecoder().raw_decode(head[at].lstrip("# \t"))[0].values()
        for number, device in enumerate(sorted(devices, key=lambda device: device.get("position", 0)), 1):
            for title in device["column"]:
                channel, scale = _column(device, title)
                scales |= {len(columns): scale} if scale else {}
                columns.append(replace(channel, sampling=f"on device {number}"))  # each may be on another person
        rates_hz = {float(device["sampling rate"]) for device in devices}
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"{name} has a damaged OpenSignals header: copy or save it again") from None
    return Export(at + 1, columns, rates_hz, scales, is_timed=False)


def _column(device: dict[str, Any], title: str) -> tuple[Channel, Scale | None]:
    """The sensors' columns come last, in the order of `sensor`, after the counter and the digital pins."""
    from_end = device["column"].index(title) - len(device["column"])
    if -from_end > len(device["sensor"]):
        return Channel("sequence" if title == "nSeq" else f"digital {title}", socket=title), None
    sensor = device["sensor"][from_end].upper()
    if not sensor.startswith("ECG"):
        is_unnamed = sensor.startswith(("RAW", "CUSTOM"))
        name = title if is_unnamed else f"other sensor: {re.sub('BIT(REV)?$', '', sensor)}"
        return Channel(name, socket=title), None
    channel = Channel(f"ECG {title}", "mV", title)
    bits = device.get("resolution", [])
    if device.get("convertedValues"):
        return channel, None
    if -from_end > len(bits) or bits[from_end] not in range(6, 33):
        return Channel(channel.name, socket=title), None
    size = 2 ** int(bits[from_end])
    return channel, Scale(size / _ECG_RANGE_MV, size / 2, (0, size - 1), "header")
