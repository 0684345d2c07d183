"""An outlet of the Lab Streaming Layer. Unplugging ends its program, and plugging starts that again."""

import time
import uuid
from collections.abc import Sequence
from typing import Any

import numpy as np
import pylsl

from edge.errors import InputError
from edge.sources.live.transports.lsl import configure
from firmware_sim.links.base import Link

# A made-up patient must not turn up in a lab's recordings.
THIS_MACHINE = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
"""
_DRAIN_S = 0.3


class LslLink(Link):
    is_two_way = False

    def __init__(self, name: str, fs: float, leads: Sequence[str]) -> None:
        self.name, self._stream_name, self._fs = name, name.partition(":")[2], fs
        self._leads = leads
        if not self._stream_name:
            raise InputError("name the stream, as in --link lsl:ECG")
        configure(THIS_MACHINE)
        self._outlet: Any = None

    @property
    def has_reader(self) -> bool:
        return bool(self._outlet.have_consumers())

    def plug(self) -> None:
        # A new source id each time, as pylsl gives a program that states none.
        info = pylsl.StreamInfo(self._stream_name, "ECG", 1 + len(self._leads), self._fs, "float32", uuid.uuid4().hex)
        info.set_channel_labels(["Resp", *self._leads])
        info.set_channel_units(["ohms", *["microvolts"] * len(self._leads)])
        self._outlet, self._began_s = pylsl.StreamOutlet(info), pylsl.local_clock()

    def unplug(self) -> None:
        self._outlet = None

    def write(self, data: bytes) -> None:
        if data:
            times_s, *leads_uv = np.frombuffer(data, "<f8").reshape(-1, 1 + len(self._leads)).T
            rows = np.column_stack([np.cos(times_s * np.pi / 2), *leads_uv]).astype(np.float32)
            self._outlet.push_chunk(rows, (self._began_s + times_s).tolist())

    def drain(self) -> None:
        time.sleep(_DRAIN_S)
