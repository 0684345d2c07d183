"""What stands at the bedside now. The terminal, the page, the sound and the `active` topic all read it here."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import asdict

from edge.alarms.shown import ShownAlarms, acknowledgement
from edge.alarms.table import ALARMS
from edge.errors import InputError
from edge.events import LETHAL_ALARMS, Advice, Alarm, Beat, End, Event, Finding, Gain, Prompt, Vitals
from edge.rhythm.limits import Limits
from edge.shock.prompts import EXPECTS_COMPRESSIONS
from edge.sinks.base import NewPatient, Request, Run, Sink, TrainingShock
from edge.sinks.strips import AlarmStrips
from edge.sources.base import Reading
from edge.store.clock import time_fields
from edge.store.messages import Message
from edge.store.patients import checked_label

STALE_AFTER_S = 3.0
MAX_BEATS = 150


class Present(Sink):
    """It is the first sink. Any thread may read its public fields, which are replaced and never changed."""

    def __init__(self, limits: Limits, request: Callable[[Request], None]) -> None:
        self.alarms: list[Message] = []
        self.strips = AlarmStrips()
        self.patient: str | None = None
        self.is_compiling = False
        self.history: deque[Message] = deque()  # the log as it was found, for the page to take
        self._limits = asdict(limits)
        self.request = request  # of the run loop
        self._shown = ShownAlarms()
        self._inherited: deque[Message] = deque()
        self._taken_at = math.inf
        self._forget()

    @property
    def is_stale(self) -> bool:
        """Whether a source that has begun has stopped moving the monitor on."""
        return time.monotonic() > self._taken_at + STALE_AFTER_S

    @property
    def alarms_here(self) -> list[Message]:
        """For the terminal and the sound. Compressions that the training AED asked for are no alarm there."""
        were_asked_for = (prompt := self.prompt) is not None and prompt.step in EXPECTS_COMPRESSIONS
        return [entry for entry in self.alarms if not (were_asked_for and entry["name"] == "compressions")]

    def for_screens(self) -> Message:
        """The fields of `active` that only the bedside knows."""
        prompt, gains = self.prompt, [gain.to_dict() | {"text": gain.text} for gain in self.gains]
        return {
            "limits": self._limits,
            "gain": gains[0] if gains else None,
            "gains": gains,
            "prompt": prompt and prompt.to_dict(),
            "outcome_unknown": self.outcome_unknown,
            "patient": self.patient,
            "compiling": self.is_compiling,
        }

    def acknowledge(self, alarm_id: str | None = None) -> None:
        """One alarm, or all that call. From any thread."""
        for entry in self.alarms:
            if alarm_id in (None, entry["id"]) and not entry["acknowledged"]:
                self.request(acknowledgement(entry))

    def new_patient(self, label: str) -> None:
        """From any thread. A lethal alarm stays on show; any other that calls would be dropped, so it forbids this."""
        if all(entry["acknowledged"] or entry["name"] in LETHAL_ALARMS for entry in self.alarms):
            with contextlib.suppress(InputError):
                self.request(NewPatient(checked_label(label)))

    def give_shock(self) -> None:
        """The training button, from any thread."""
        if (prompt := self.prompt) and prompt.step == "shock_advised":
            self.request(TrainingShock())

    def inherit(self, entries: list[Message]) -> None:
        """Show what an earlier process left unacknowledged. From any thread."""
        self._inherited.extend(entries)

    def begin(self, run: Run) -> None:
        super().begin(run)
        self.patient = run.patient
        self._forget()
        for entry in self.alarms:
            if entry["state"] == "raised":
                self._shown.apply(entry | {"state": "cleared", "reason": "monitor_restarted"})

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        self._taken_at = time.monotonic()
        while self._inherited:
            self._shown.replace([self._inherited.pop(), *self._shown.showing()])
        for event in events:
            self._note(event)
        if events:
            self._shown.remind(self.run.monitor.t)
            self.alarms = self._shown.showing()
            self.strips.take(self.run, events, self.beats)

    def _forget(self) -> None:
        self.vitals: Vitals | None = None
        self.advice: Advice | None = None
        self.gains: list[Gain] = []  # in the order of the leads
        self.prompt: Prompt | None = None
        self.outcome_unknown: str | None = None  # the alarm that was on when the signal went, until it is back
        self.beats: dict[float, str] = {}  # time to label; for the processing thread alone

    def _note(self, event: Event) -> None:
        match event:
            case Beat():
                self.beats.setdefault(event.at, "·")
                while len(self.beats) > MAX_BEATS:
                    del self.beats[next(iter(self.beats))]
            case Finding(task="beat", aami=str(aami)):
                self.beats[event.at] = aami
            case Vitals():
                self.vitals = event
                if event.quality == "good":
                    self.outcome_unknown = None
            case Advice():
                self.advice = event
            case Gain():
                self.gains = [*self.gains[: event.lead], event, *self.gains[event.lead + 1 :]]
            case Prompt():
                self.prompt = event
            case Alarm():
                self._shown.apply(alarm := event.to_dict() | time_fields())
                if alarm.get("reason") == "signal_lost":
                    names = {self.outcome_unknown, event.name}
                    self.outcome_unknown = next(name for name in ALARMS if name in names)  # the gravest
            case End():
                self.prompt, self._taken_at = None, math.inf
