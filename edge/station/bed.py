"""What the station knows of one device, and how much of that may still be believed."""

import math
from collections import deque
from typing import Literal

from edge.mqtt.topics import OFFLINE, ONLINE
from edge.station import payloads
from edge.station.alarms import Alarms
from edge.station.payloads import BadPayloadError, Fields
from edge.station.trace import Trace, to_json

SILENT_S = 5.0
COMPLAINT_S = 60.0  # how long a tile says that a message was unreadable
TREND_S = 600
MAX_TASKS = 6

Contact = Literal["live", "waiting", "silent", "offline", "twins", "no_broker"]
_LOSSES = ("silent", "offline", "twins")


class Bed:
    """Times are the station's monotonic clock: a device's own may be wrong."""

    def __init__(self, device: str, now: float) -> None:
        self.device = device
        self.alarms = Alarms()
        self.trace = Trace(device)
        self.findings: dict[str, deque[tuple[float, Fields]]] = {}  # by task: the last few, with when they came
        self.trend: deque[tuple[int, int | None]] = deque(maxlen=TREND_S)
        self.contact: Contact = "waiting"
        self.tile_json = ""
        self._tile: Fields = {}
        self._vitals: Fields = {}
        self._problems: list[str] = []
        self._has_twins = False
        self._complaint = "", -math.inf
        self._is_loss_acknowledged = False
        self.start_afresh(now)

    @property
    def needs_attention(self) -> bool:
        return any(not alarm["acknowledged"] and not alarm["pending"] for alarm in self.alarms.showing())

    def start_afresh(self, now: float) -> None:
        """After a new connection to the broker. Anything may have happened meanwhile, so only alarms are kept."""
        self._status: str | None = None
        self._advice: Fields | None = None
        self._run: str | None = None
        self._expected_at = now
        self._heard_at = self._vitals_at = -math.inf

    def take(self, kind: str, payload: bytes, now: float) -> None:
        """Raises `BadPayloadError`."""
        if kind == "status":
            self._take_status(payload, now)
            return
        if kind == "advice":
            self._take_advice(payload)
            return
        fields = payloads.parse(payload)
        if kind == "wave":
            wave = payloads.wave(fields)
            self._heard_at, self._run = now, wave.run
            self.trace.add(wave)
        elif kind == "finding":
            self._take_finding(payloads.finding(fields), now)
        elif kind == "vitals":
            self._vitals = payloads.vitals(fields)
            self._heard_at = self._vitals_at = now
            self._run = self._vitals["run"]
            self.trend.append((int(now), self._vitals["heart_rate"]))
        elif kind == "alarm":
            self.alarms.apply(payloads.alarm(fields))
        elif kind == "active":
            active = payloads.active(fields)
            self._has_twins, self._problems = active["has_twins"], active["problems"]
            self.alarms.replace(active["alarms"], keep_others=self._has_twins)

    def complain(self, text: str, now: float) -> None:
        self._complaint = text, now + COMPLAINT_S

    def acknowledge_loss(self) -> None:
        self._is_loss_acknowledged = self.contact in _LOSSES

    def refresh(self, now: float, *, has_broker: bool) -> None:
        """Bring `contact` and `tile_json` up to date."""
        before, self.contact = self.contact, self._contact(now) if has_broker else "no_broker"
        is_live = self.contact == "live"
        if is_live:
            self._is_loss_acknowledged = False
        elif before == "live":
            self.trace.clear()
            self.findings.clear()
        vitals = self._vitals if is_live and now - self._vitals_at < SILENT_S else {}
        advice = self._advice if is_live and self._advice and self._advice["run"] == self._run else {}
        complaint, until = self._complaint
        tile = {
            "device": self.device,
            "contact": self.contact,
            "loss_acknowledged": self._is_loss_acknowledged,
            **{name: vitals.get(name) for name in ("heart_rate", "quality", "rhythm")},
            **{name: advice.get(name) for name in ("advice", "reason")},
            "alarms": self.alarms.showing(),
            "problems": [*self._problems, complaint] if now < until else self._problems,
        }
        if tile != self._tile:
            self._tile, self.tile_json = tile, to_json(tile)

    def _contact(self, now: float) -> Contact:
        if self._status == OFFLINE:
            return "offline"
        if now - self._heard_at < SILENT_S:
            return "twins" if self._has_twins else "live"
        return "waiting" if now - self._expected_at < SILENT_S else "silent"

    def _take_status(self, payload: bytes, now: float) -> None:
        status = payload[:16].strip().decode(errors="replace")
        if status not in (ONLINE, OFFLINE):
            raise BadPayloadError(f"it is neither {ONLINE} nor {OFFLINE}")
        if (self._status, status) == (ONLINE, OFFLINE):
            self._advice = None  # a device that comes back gives its advice again
        elif (self._status, status) == (OFFLINE, ONLINE):
            self._expected_at = now
            self._heard_at = self._vitals_at = -math.inf
        self._status = status

    def _take_advice(self, payload: bytes) -> None:
        known, self._advice = self._advice, None  # if this one cannot be read, the last is no longer to be trusted
        advice = payloads.advice(payloads.parse(payload))
        is_comparable = known and known["run"] == advice["run"] and None not in (known["seq"], advice["seq"])
        if known and is_comparable and advice["seq"] < known["seq"]:
            self._advice = known
        elif not advice["late"]:
            self._advice = advice

    def _take_finding(self, finding: Fields, now: float) -> None:
        task = finding["task"] or ""
        if task in self.findings or len(self.findings) < MAX_TASKS:
            self.findings.setdefault(task, deque(maxlen=3)).append((now, finding))
