"""Which alarms show. The monitor, the terminal and the `active` topic all keep theirs in this class."""

from collections.abc import Iterable

from edge.events import LETHAL_ALARMS, Alarm
from edge.store.messages import Message

MAX_CLEARED = 50
REMINDER_S = 120.0


class ShownAlarms:
    """Open alarms, and lethal ones that cleared unacknowledged. Entries are those of the `active` topic."""

    def __init__(self, most_cleared: int = MAX_CLEARED) -> None:
        self._entries: dict[str, Message] = {}
        self._most_cleared = most_cleared
        self._silenced_at: dict[str, float] = {}

    def get(self, alarm_id: str) -> Message | None:
        return self._entries.get(alarm_id)

    def showing(self) -> list[Message]:
        """Oldest first. An entry never changes once it is handed out."""
        return list(self._entries.values())

    def unacknowledged(self, alarm_id: str) -> Message | None:
        entry = self._entries.get(alarm_id)
        return None if entry is None or entry["acknowledged"] else entry

    def replace(self, entries: Iterable[Message]) -> None:
        """Show these alone. Of two with one id, the later counts."""
        latest = {entry["id"]: entry for entry in entries}
        self._entries = {alarm_id: entry for alarm_id, entry in latest.items() if not _is_over(entry)}

    def apply(self, alarm: Message) -> None:
        entry = self._entries.get(alarm["id"])
        if alarm["state"] == "raised":
            entry = {name: alarm.get(name) for name in ("id", "name", "priority", "state", "t", "time")}
            entry["acknowledged"] = False
            entry |= {"time_uncertain": True} if alarm.get("time_uncertain") else {}
        elif entry is None:
            return
        elif alarm["state"] == "cleared":
            entry = entry | {name: alarm[name] for name in ("state", "reason") if alarm.get(name)}
        else:
            entry = entry | {"acknowledged": True}
            self._silenced_at.pop(entry["id"], None)
        self._entries[entry["id"]] = entry
        if _is_over(entry):
            del self._entries[entry["id"]]
        for oldest in [e for e in self._entries.values() if e["state"] == "cleared"][: -self._most_cleared]:
            del self._entries[oldest["id"]]

    def remind(self, now_s: float) -> None:
        """Call often, by any one clock. The acknowledgement of a lethal condition that goes on lasts `REMINDER_S`."""
        silenced = [entry["id"] for entry in self._entries.values() if entry["acknowledged"] and is_lethal_now(entry)]
        self._silenced_at = {alarm_id: self._silenced_at.get(alarm_id, now_s) for alarm_id in silenced}
        for alarm_id in silenced:
            if now_s >= self._silenced_at[alarm_id] + REMINDER_S:
                self._entries[alarm_id] = self._entries[alarm_id] | {"acknowledged": False}
                del self._silenced_at[alarm_id]


def is_lethal_now(entry: Message) -> bool:
    return entry["state"] == "raised" and entry["name"] in LETHAL_ALARMS


def _is_over(entry: Message) -> bool:
    return bool(entry["state"] == "cleared" and (entry["acknowledged"] or entry["name"] not in LETHAL_ALARMS))


def acknowledgement(entry: Message) -> Alarm:
    """The request, for the run loop, to acknowledge this entry."""
    return Alarm(entry["t"], entry["id"], entry["name"], entry["priority"], "acknowledged")
