"""Tells systemd that the monitor is ready, alive and stopping (`sd_notify(3)`)."""

import contextlib
import os
import socket
import time
from collections.abc import Sequence

from edge.events import Event
from edge.sinks.base import Run, Sink
from edge.sinks.wording import printable
from edge.sources.base import Reading

SOCKET_VARIABLE = "NOTIFY_SOCKET"


class SystemdSink(Sink):
    """The watchdog is fed from `take`, on the processing thread, so a loop that hangs is restarted."""

    def __init__(self, address: str) -> None:
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        limit_us = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._period_s = int(limit_us) / 1e6 / 3 if is_ours and limit_us.isdecimal() else 0.0
        self._feed_at = 0.0

    def begin(self, run: Run) -> None:
        self._send(f"READY=1\nSTATUS=Monitoring {printable(run.source.name)}")

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        if self._period_s and (now := time.monotonic()) >= self._feed_at:
            self._feed_at = now + self._period_s
            self._send("WATCHDOG=1")

    def close(self) -> None:
        self._send("STOPPING=1")
        self._socket.close()

    def _send(self, text: str) -> None:
        with contextlib.suppress(OSError):
            self._socket.sendto(text.encode(), self._address)
