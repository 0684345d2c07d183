"""What the station knows of one device, and how much of that may still be believed."""

import math
import time
from collections import deque
from typing import Literal, NamedTuple

from edge.mqtt.topics import HISTORY_TYPES, OFFLINE, ONLINE
from edge.station import payloads
from edge.station.history.alarms import Alarms
from edge.station.history.cursor import Cursor
from edge.station.history.trend import Trend
from edge.station.payloads import BadPayloadError, Fields
from edge.station.strips import Strips
from edge.station.trace import Trace, to_json

SILENT_S = 5.0
COMPLAINT_S = 60.0  # how long a tile says that a message was unreadable
MAX_TASKS = 6
MAX_RUNS = 4  # whose advice is kept
# A signal ends standby once it has lasted this long: at first, which leaves time to take the leads off, and later.
LEAVING_S, RETURNING_S = 60.0, 5.0

Contact = Literal["live", "waiting", "silent", "offline", "twins", "no_broker"]
_LOSSES = ("silent", "offline", "twins")
_EXPECTED_ON_STANDBY = ("lead_off", "sensor_lost")
_VITALS = ("heart_rate", "quality", "leads", "rhythm", "pvc_per_min", "compressions_per_min", "intervals")


class Entry(NamedTuple):
    """What people have said of a bed. It outlasts the station's process."""

    label: str = ""
    standby: bool = False
    removed_with: tuple[str, ...] | None = None  # the alarms that showed when it was removed


class Bed:
    """Times are the station's monotonic clock: a device's own may be wrong."""

    def __init__(self, device: str, now: float, entry: Entry | None = None) -> None:
        self.device = device
        self.prefix: str | None = None  # of its topics, as it spells them
        self.entry = entry or Entry()
        self.strips = Strips()
        self.advice: Fields | None = None  # if it may be believed
        self.alarms = Alarms()
        self.trace = Trace(device)
        self.findings: dict[str, deque[tuple[float, Fields]]] = {}  # by task: the last few, with when they came
        self.trend = Trend()
        self.cursors = {kind: Cursor() for kind in HISTORY_TYPES}
        self.contact: Contact = "waiting"
        self.tile_json = ""
        self._tile: Fields = {}
        self._vitals: Fields = {}
        self._advices: dict[str | None, Fields] = {}  # the latest of each run
        self._standby_ends_at = now + RETURNING_S
        self._complaint = "", -math.inf
        self._is_loss_acknowledged = False
        self.start_afresh(now)

    @property
    def active(self) -> Fields:
        return self.alarms.active

    @property
    def good_leads(self) -> list[tuple[int, str | None]]:
        """By index, and by name if there are several. If none is good, all."""
        leads = self._vitals.get("leads") or []
        named = [(index, lead["name"]) for index, lead in enumerate(leads)] if leads[1:] else []
        return [(index, name) for index, name in named if leads[index]["quality"] == "good"] or named or [(0, None)]

    @property
    def needs_attention(self) -> bool:
        return any(not alarm["acknowledged"] for alarm in self.alarms.showing)

    @property
    def is_removed(self) -> bool:
        return self.entry.removed_with is not None

    @property
    def is_gone(self) -> bool:
        """Whether it can leave the screen without hiding anything."""
        return self.contact in ("offline", "silent") and not self.needs_attention

    def start_afresh(self, now: float) -> None:
        """After a new connection to the broker. Anything may have happened meanwhile, so the device is asked."""
        self._status: str | None = None
        self._advised_runs: set[str | None] = set()  # whose latest advice has come on this connection, and stands
        self._run: str | None = None
        self._expect(now)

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
            self.strips.add(wave)
        elif kind == "strip":
            alarm_id, alarm_t, wave = payloads.strip(fields)
            self.strips.cut(alarm_id, alarm_t, [wave])
        elif kind == "finding":
            self._take_finding(payloads.finding(fields), now)
        elif kind == "vitals":
            self._take_vitals(payloads.vitals(fields), now)
        elif kind == "alarm":
            alarm = payloads.alarm(fields)
            self.alarms.take_event(alarm)
            if alarm["state"] == "raised" and alarm["t"] is not None:
                self.strips.cut(alarm["id"], alarm["t"], self.trace.waves(alarm["run"]))
        elif kind == "active":
            self._take_active(payloads.active(fields))
        elif kind == "history":
            self._take_history(payloads.history(fields), now)

    def complain(self, text: str, now: float) -> None:
        self._complaint = text, now + COMPLAINT_S

    def acknowledge_loss(self) -> None:
        self._is_loss_acknowledged = self.contact in _LOSSES

    def set_standby(self, standby: bool, now: float) -> None:
        self.entry, self._standby_ends_at = self.entry._replace(standby=standby), now + LEAVING_S

    def remove(self) -> None:
        """It is only hidden: the broker may hold its last messages for ever, and a screen may not clear them."""
        if self.is_gone:
            self.entry = Entry(removed_with=tuple(alarm["id"] for alarm in self.alarms.showing))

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
        self.advice = self._advices.get(self._run) if is_live and self._run in self._advised_runs else None
        if self.trend.follow(self.active["patient"]):
            self.cursors["trend"] = Cursor()
        advice = self.advice or {}
        standby = self._follow_standby(now, has_signal=vitals.get("quality") in ("good", "poor"))
        self._follow_removal()
        if standby != "on" and not self.is_removed:
            self.alarms.remind(now)
        prompt = self.active["prompt"] if is_live else None
        if prompt and prompt["step"] == "shock_advised" and advice.get("advice") != "shock":
            prompt = None  # it travels behind the advice, and must not outlive it
        (complaint, until), problems = self._complaint, self.active["problems"]
        tile = {
            "device": self.device,
            "label": self.entry.label,
            "contact": self.contact,
            "standby": standby,
            "loss_acknowledged": self._is_loss_acknowledged,
            **{name: vitals.get(name) for name in _VITALS},
            **{name: advice.get(name) for name in ("advice", "reason")},
            "prompt": prompt,
            "patient": self.active["patient"],
            "is_starting": self.active["is_compiling"] and self.contact in ("waiting", "silent", "offline"),
            "outcome_unknown": self.active["outcome_unknown"],
            "alarms": self.alarms.showing,
            "problems": [*problems, complaint] if now < until else problems,
        }
        if tile != self._tile:
            self._tile, self.tile_json = tile, to_json(tile)

    def _follow_standby(self, now: float, *, has_signal: bool) -> Literal["on", "waiting"] | None:
        """Standby hides nothing while there is a signal, and never an alarm about the patient."""
        if not self.entry.standby:
            return None
        if has_signal or self.contact == "twins":
            self.entry = self.entry._replace(standby=now < self._standby_ends_at)
            return "waiting" if self.entry.standby else None
        self._standby_ends_at = now + RETURNING_S
        for alarm in self.alarms.showing:
            if alarm["name"] in _EXPECTED_ON_STANDBY:
                self.alarms.acknowledge(alarm["id"], now)  # so that the bedside falls silent too
        return "on"

    def _follow_removal(self) -> None:
        if (known := self.entry.removed_with) is None:
            return
        if self.contact in ("live", "twins") or any(alarm["id"] not in known for alarm in self.alarms.showing):
            self.entry = self.entry._replace(removed_with=None)

    def _contact(self, now: float) -> Contact:
        if self._status == OFFLINE:
            return "offline"
        if now - self._heard_at < SILENT_S:
            return "twins" if self.active["has_twins"] else "live"
        return "waiting" if now - self._expected_at < SILENT_S else "silent"

    def _take_status(self, payload: bytes, now: float) -> None:
        status = payload[:16].strip().decode(errors="replace")
        if status not in (ONLINE, OFFLINE):
            raise BadPayloadError(f"it is neither {ONLINE} nor {OFFLINE}")
        if (self._status, status) == (ONLINE, OFFLINE):
            self._advised_runs = set()  # a device that comes back gives its advice again
        elif (self._status, status) == (OFFLINE, ONLINE):
            self._expect(now)
        self._status = status
        self._hurry()  # it says `online` on each connection, and a broker that restarts may never say `offline`

    def _expect(self, now: float) -> None:
        self._expected_at = now
        self._heard_at = self._vitals_at = -math.inf
        self._hurry()

    def _hurry(self) -> None:
        for cursor in self.cursors.values():
            cursor.hurry()

    def _take_advice(self, payload: bytes) -> None:
        advised, self._advised_runs = self._advised_runs, set()  # if this one cannot be read, trust none before it
        advice = payloads.advice(payloads.parse(payload))
        run = advice["run"]
        if not _is_older(advice, self._advices.get(run)):
            self._advices.pop(run, None)
            self._advices[run] = advice
            advised = advised - {run} if advice["late"] else advised | {run}
        if len(self._advices) > MAX_RUNS:
            del self._advices[next(other for other in self._advices if other != self._run)]
        self._advised_runs = advised & self._advices.keys()

    def _take_vitals(self, vitals: Fields, now: float) -> None:
        if _is_older(vitals, self._vitals):
            return
        self._vitals, self._run = vitals, vitals["run"]
        self._heard_at = self._vitals_at = now
        self.trend.add(time.time(), vitals["heart_rate"])
        if vitals["seq"]:
            self.alarms.take_live(vitals["run"], vitals["seq"])

    def _take_active(self, active: Fields) -> None:
        before = {alarm["id"] for alarm in self.alarms.showing if not alarm["ended"]}
        self.alarms.take_active(active)
        if before - {entry["id"] for entry in active["alarms"]}:  # its ending has gone astray, or there was none
            self.cursors["alarm"].hurry()

    def _take_history(self, answer: Fields, now: float) -> None:
        if answer["of"] == "alarm":
            self.alarms.take_logged(answer)
        else:
            self.trend.take_logged(answer, time.time())
        self.cursors[answer["of"]].follow(answer, now)

    def _take_finding(self, finding: Fields, now: float) -> None:
        task = finding["task"] or ""
        if task in self.findings or len(self.findings) < MAX_TASKS:
            self.findings.setdefault(task, deque(maxlen=5)).append((now, finding))


def _is_older(message: Fields, known: Fields | None) -> bool:
    if not known or known["run"] != message["run"] or None in (known["seq"], message["seq"]):
        return False
    return bool(message["seq"] < known["seq"])
