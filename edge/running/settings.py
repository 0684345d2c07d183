"""Everything that `vigil run` can be told, checked."""

import math
import re
import socket
from dataclasses import dataclass, field
from pathlib import Path

from edge.errors import InputError
from edge.mqtt.options import BrokerOptions
from edge.mqtt.topics import MAX_DEVICE_BYTES, check_device
from edge.rhythm.limits import Limits
from edge.shock.prompts import CYCLE_RANGE_S, CYCLE_S
from edge.sources.base import SourceOptions
from edge.store.patients import checked_label

_RANGES = {"web": (0, 65535), "buzzer": (0, 27), "button": (0, 27), "aed_cycle_s": CYCLE_RANGE_S}


def _host_name() -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "-", socket.gethostname().partition(".")[0])[:MAX_DEVICE_BYTES] or "vigil"


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings(BrokerOptions):
    """The fields bear the names of the options."""

    source: tuple[str, ...] = ()
    json: bool = False
    fast: bool = False
    channel: tuple[str, ...] = ()
    fs: float | None = None
    gain: float | None = None
    protocol: str | None = None
    baud: int | None = None
    chunk: int | None = None
    model: tuple[str, ...] = ()
    device: str = field(default_factory=_host_name)
    patient: str | None = None
    home_assistant: bool = False
    data: Path | None = None
    record: bool = False
    max_disk_mb: float = 1000
    web: int | None = None
    web_host: str = "127.0.0.1"
    web_token_file: Path | None = None
    sound: str | None = None
    buzzer: int | None = None
    button: int | None = None
    on_alarm: str | None = None
    aed: bool = False
    aed_cycle_s: float = CYCLE_S
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        if not self.source:
            raise InputError(
                "name a source: a serial port, ble:, lsl:NAME, tcp://HOST:PORT, a recording, or - for standard input"
            )
        check_device(self.device)
        SourceOptions(channel=self.channel)  # it checks their number, once for all sources
        if self.patient is not None:
            object.__setattr__(self, "patient", checked_label(self.patient))
        if self.chunk is not None and self.chunk < 1:
            raise InputError(f"--chunk {self.chunk} is too small: a step takes at least 1 sample")
        if not 1 <= self.max_disk_mb < math.inf:
            raise InputError(f"--max-disk-mb {self.max_disk_mb:g} cannot be kept to: give a number from 1 up")
        if self.home_assistant and self.mqtt is None:
            raise InputError("--home-assistant needs a broker: give --mqtt too")
        if self.sound not in (None, "bell", "card", "off"):
            raise InputError(f"there is no --sound {self.sound!r}: choose bell, card or off")
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise InputError(f"--{name.replace('_', '-')} {value} is out of range: give {low} to {high}")
        if self.buzzer is not None and self.buzzer == self.button:
            raise InputError(f"--buzzer and --button are both on GPIO{self.button}: give each a pin of its own")

    @property
    def source_options(self) -> SourceOptions:
        return SourceOptions(channel=self.channel, fs=self.fs, gain=self.gain, protocol=self.protocol, baud=self.baud)

    @property
    def attends_bed(self) -> bool:
        """Whether it serves a page, sounds or runs a command."""
        asked = (self.web, self.buzzer, self.button, self.on_alarm)
        return self.sound in ("bell", "card") or any(option is not None for option in asked)

    @property
    def only_prints(self) -> bool:
        return not self.keeps_data and not self.attends_bed

    @property
    def keeps_data(self) -> bool:
        """Whether even a replay uses a data folder."""
        return self.mqtt is not None or self.data is not None or self.record
