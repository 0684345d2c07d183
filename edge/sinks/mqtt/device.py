"""What a device has said and still stands by: its log, its current advice and the alarms on screens."""

from edge.alarms.shown import ShownAlarms
from edge.sinks.present import Present
from edge.store.clock import time_fields
from edge.store.journal import Journal
from edge.store.messages import Message


class Device:
    """Lethal alarms that have ended are kept for the next process if someone there could acknowledge them."""

    def __init__(self, name: str, journal: Journal, present: Present, *, publishes: bool, keeps_ended: bool) -> None:
        self.present = present
        self._keeps_ended = keeps_ended
        self.name = name
        self.journal = journal
        self.alarms = ShownAlarms()
        self.advice: Message | None = None
        self.has_news = True  # the outbox may have grown; the publisher resets it
        self.t = 0.0
        self.run: str | None = None
        self._publishes = publishes

    def stamped(self, message: Message) -> Message:
        self.t, self.run = message["t"], message["run"]
        return message | {"device": self.name, "seq": self.journal.next_seq()}

    def record(self, message: Message) -> None:
        if message["type"] == "start":
            self._clear_open(self.alarms.showing())
            if "patient" in message:
                self.journal.keep_patient(message["patient"])
        message = self.stamped(message)
        self.journal.append(message, send=self._publishes and message["type"] in ("alarm", "advice"))
        self.has_news = True
        if message["type"] == "advice":
            self.advice = message
        elif message["type"] == "alarm":
            self.alarms.apply(message)
            showing = self.alarms.showing()
            self.journal.keep_showing(showing if self._keeps_ended else self._open(showing))

    def adopt_inherited(self) -> None:
        """Take over the alarms that an earlier process left on screens."""
        if inherited := self.journal.take_inherited():
            self.alarms.replace([*inherited, *self.alarms.showing()])
            self._clear_open(inherited)
            self.present.inherit([kept for entry in inherited if (kept := self.alarms.get(entry["id"]))])

    def _clear_open(self, entries: list[Message]) -> None:
        """No Monitor is left to clear these. A lethal one still shows until it is acknowledged."""
        for entry in self._open(entries):
            alarm = {name: entry[name] for name in ("t", "id", "name", "priority")}
            ending = {"state": "cleared", "reason": "monitor_restarted", **time_fields()}
            self.record({"type": "alarm", **alarm, **ending, "run": entry["id"].rpartition("-")[0]})

    @staticmethod
    def _open(entries: list[Message]) -> list[Message]:
        return [entry for entry in entries if entry["state"] == "raised"]
