"""One bed's alarms: those that show now, and those that the station has seen."""

from typing import get_args

from edge.events import LETHAL_ALARMS, Priority
from edge.sinks.wording import ALARM_TITLES, spoken
from edge.station.payloads import MAX_ALARMS, Fields

MAX_HISTORY = 100
_PRIORITIES = get_args(Priority)


class Alarms:
    """The device has the last word. An acknowledgement made here is `pending` until the device confirms it."""

    def __init__(self) -> None:
        self._showing: dict[str, Fields] = {}
        self._history: dict[str, Fields] = {}  # an episode that shows is the same object in both
        self.pending: set[str] = set()

    def showing(self) -> list[Fields]:
        """Gravest first."""
        episodes = sorted(self._showing.values(), key=_gravity)
        return [episode | {"pending": episode["id"] in self.pending} for episode in episodes]

    def history(self) -> list[Fields]:
        """Newest first."""
        return [dict(episode) for episode in reversed(self._history.values())]

    def apply(self, alarm: Fields) -> None:
        """An episode only moves forward, so a repeated message changes nothing."""
        is_new = alarm["id"] not in self._showing and alarm["id"] not in self._history
        episode = self._episode(alarm, raised_time=alarm["time"] if alarm["state"] == "raised" else None)
        if alarm["state"] == "cleared":
            episode.update(cleared=True, cleared_time=alarm["time"], reason=alarm["reason"])
        elif alarm["state"] == "acknowledged":
            episode.update(acknowledged=True, acknowledged_time=alarm["time"])
        if is_new and alarm["state"] != "acknowledged":
            self._showing[alarm["id"]] = episode
        self._tidy()

    def replace(self, entries: list[Fields], *, keep_others: bool) -> None:
        """Take the device's own list. With `keep_others`, another monitor shares its id and has its own alarms."""
        listed = {entry["id"]: self._episode(entry, raised_time=entry["time"]) for entry in entries}
        for entry in entries:
            listed[entry["id"]].update(cleared=entry["state"] == "cleared", acknowledged=entry["acknowledged"])
        if keep_others:
            listed = self._showing | listed
        for alarm_id in self._showing.keys() - listed.keys():
            self._showing[alarm_id]["cleared"] = True
        self._showing = listed
        self._tidy()

    def acknowledge(self, alarm_id: str) -> None:
        if alarm_id in self._showing and not self._showing[alarm_id]["acknowledged"]:
            self.pending.add(alarm_id)

    def _episode(self, alarm: Fields, raised_time: str | None) -> Fields:
        alarm_id, name = alarm["id"], alarm["name"]
        episode = self._showing.get(alarm_id) or self._history.get(alarm_id)
        if episode is None:
            episode = self._history[alarm_id] = {"id": alarm_id, "cleared": False, "acknowledged": False}
        episode.update(name=name, title=ALARM_TITLES.get(name, spoken(name)), priority=alarm["priority"])
        episode["time"] = episode.get("time") or raised_time
        return episode

    def _tidy(self) -> None:
        kept = [episode for episode in self._showing.values() if not _is_over(episode)]
        if len(kept) > MAX_ALARMS:
            kept.remove(max(kept, key=_gravity))
            del kept[:-MAX_ALARMS]
        self._showing = {episode["id"]: episode for episode in kept}
        self.pending &= {episode["id"] for episode in kept if not episode["acknowledged"]}
        while len(self._history) > MAX_HISTORY:
            del self._history[next(iter(self._history))]


def _is_over(episode: Fields) -> bool:
    return bool(episode["cleared"] and (episode["acknowledged"] or episode["name"] not in LETHAL_ALARMS))


def _gravity(episode: Fields) -> tuple[int, bool, bool]:
    return _PRIORITIES.index(episode["priority"]), episode["cleared"], episode["acknowledged"]
