"""The device's answer to a screen that asks what it has missed."""

from itertools import accumulate

from edge.mqtt.topics import HISTORY_PAGE, HISTORY_REACH
from edge.sinks.mqtt.device import Device
from edge.store.clock import time_fields
from edge.store.messages import Message, to_json

MAX_PAGE_BYTES = 48_000  # long ids and labels must not take an answer past what a screen reads
_TREND_FIELDS = ("type", "t", "at", "heart_rate", "patient", "time", "time_uncertain", "seq", "run")


def history_page(device: Device, kind: str, since: int) -> Message:
    """The first logged events of this type after `since`."""
    events = device.journal.events(kind, since, HISTORY_PAGE + 1, HISTORY_REACH)
    page = events[:HISTORY_PAGE]
    if kind == "trend":  # its beats are most of its size
        page = [{name: event[name] for name in _TREND_FIELDS if name in event} for event in page]
    sizes = accumulate(len(to_json(event)) for event in page)
    page = page[: max(1, sum(size <= MAX_PAGE_BYTES for size in sizes))]
    return {
        "type": "history",
        "t": device.t,
        "of": kind,
        "since": since,
        "until": page[-1]["seq"] if page else since,
        "more": len(events) > len(page),
        "events": page,
        "showing": [entry["id"] for entry in device.alarms.showing()],
        **time_fields(),
        "run": device.run,
    }


def whole_history(device: Device, kind: str) -> list[Message]:
    pages = [history_page(device, kind, 0)]
    while pages[-1]["more"]:
        pages.append(history_page(device, kind, pages[-1]["until"]))
    return pages
