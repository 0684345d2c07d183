"""One bed's alarms: a fold over its device's messages, in whatever order and however often they come.

No ending is inferred. An alarm that the device no longer lists, and has not cleared, has an unknown outcome; a lethal
one then stays until it is acknowledged, which only this station can do.
"""

import time
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, get_args

from edge.alarms.shown import REMINDER_S
from edge.events import Priority
from edge.sinks.wording import ALARM_TITLES, spoken
from edge.station import payloads
from edge.station.history.episode import Episode
from edge.station.history.order import Order, Place
from edge.station.payloads import MAX_ALARMS, Fields

MAX_HISTORY = 500
MAX_ACTIVES = 16  # until a live message comes, any of the last runs may prove to be the present one
_PRIORITIES = get_args(Priority)
_NO_ACTIVE: Fields = payloads.active({"alarms": []}) | {"seq": 0}
_DEVICE_KEY, _EPISODE_KEY = "device", "alarm/"


class Alarms:
    """`now` is the station's steady clock. The public fields are replaced, and never changed."""

    def __init__(self) -> None:
        self.active = _NO_ACTIVE  # the device's latest
        self.showing: list[Fields] = []  # gravest first
        self.revision = 0  # grows with each change
        self._order = Order()
        self._actives: dict[str | None, Fields] = {}  # the latest of each of the last runs
        self._episodes: dict[str, Episode] = {}
        self._silenced_at: dict[str, float] = {}  # of each lethal alarm that is acknowledged and goes on
        self._unsaved: set[str] = set()

    @property
    def pending(self) -> list[str]:
        """The ids that were acknowledged here, and that the device has yet to confirm."""
        return [alarm["id"] for alarm in self.showing if alarm["pending"]]

    def history(self) -> list[Fields]:
        """The present patient's, with any that still shows, newest first."""
        patient = self.active["patient"]
        kept = (episode for episode in self._episodes.values() if episode.patient == patient or self._shows(episode))
        return [self._fields(episode) for episode in sorted(kept, key=self._place, reverse=True)]

    def take_event(self, alarm: Fields) -> None:
        self._add_event(alarm, is_shown=alarm["state"] != "acknowledged")
        self._settle()

    def take_logged(self, answer: Fields) -> None:
        """A page of the device's log."""
        for alarm in answer["events"]:
            self._add_event(alarm, is_shown=alarm["id"] in answer["showing"])
        if answer["events"]:
            self._settle()

    def take_active(self, active: Fields) -> None:
        run = active["run"]
        seq = self._order.note(run, active["seq"])
        for entry in active["alarms"]:
            entry = entry | {"run": run, "patient": active["patient"]}
            self._episode(entry, seq, is_shown=True).add_entry(entry, seq)
        if seq >= self._actives.get(run, _NO_ACTIVE)["seq"]:
            self._actives.pop(run, None)
            self._actives[run] = active | {"seq": seq, "alarms": [entry["id"] for entry in active["alarms"]]}
        if len(self._actives) > MAX_ACTIVES:
            del self._actives[next(other for other in self._actives if other != self.active["run"])]
        self._settle()

    def take_live(self, run: str | None, seq: int) -> None:
        if self._order.note_live(run, seq):
            self._settle()

    def acknowledge(self, alarm_id: str, now: float) -> None:
        episode = self._episodes.get(alarm_id)
        if episode and self._shows(episode) and not episode.is_acknowledged:
            episode.mark_here("acknowledged", time.time())
            self._silenced_at[alarm_id] = now
            self._unsaved.add(_EPISODE_KEY + alarm_id)
            self._settle()

    def remind(self, now: float) -> None:
        """Call often. A lethal alarm that goes on calls again: the device sees to that too, but it may be away."""
        if not self.showing:
            return
        going_on = (self._episodes[alarm["id"]] for alarm in self.showing if not alarm["ended"])
        silenced = [episode for episode in going_on if episode.is_lethal and episode.is_acknowledged]
        self._silenced_at = {episode.id: self._silenced_at.get(episode.id, now) for episode in silenced}
        for episode in silenced:
            if now >= self._silenced_at[episode.id] + REMINDER_S:
                episode.mark_here("reminded", time.time())
                self._unsaved.add(_EPISODE_KEY + episode.id)
                self._settle()

    def take_unsaved(self) -> dict[str, Any]:
        """What has changed since the last call, by key, with None for what is gone."""
        keys, self._unsaved = self._unsaved, set()
        return {key: self._stored(key) for key in keys}

    def restore(self, stored: Mapping[str, Any], now: float) -> None:
        if device := stored.get(_DEVICE_KEY):
            self._order.restore(device["order"])
            self._actives = {active["run"]: _NO_ACTIVE | active for active in device["actives"]}
        for episode in (Episode(**fields) for key, fields in stored.items() if key.startswith(_EPISODE_KEY)):
            self._episodes[episode.id] = episode
            if episode.here == "acknowledged":
                self._silenced_at[episode.id] = now - max(0.0, time.time() - episode.here_unix_s)
        self._settle()
        self._unsaved.clear()

    def _stored(self, key: str) -> Fields | None:
        if key == _DEVICE_KEY:
            return {"order": self._order.stored(), "actives": list(self._actives.values())}
        episode = self._episodes.get(key.removeprefix(_EPISODE_KEY))
        return asdict(episode) if episode else None

    def _add_event(self, alarm: Fields, *, is_shown: bool) -> None:
        seq = self._order.note(alarm["run"], alarm["seq"])
        self._episode(alarm, seq, is_shown=is_shown).add_event(alarm, seq)

    def _episode(self, alarm: Fields, seq: int, *, is_shown: bool) -> Episode:
        if (episode := self._episodes.get(alarm["id"])) is None:
            episode = Episode(alarm["id"], alarm["name"], alarm["priority"], seq, alarm["run"], alarm["patient"])
            self._episodes[episode.id] = episode
        episode.was_shown |= is_shown
        self._unsaved.add(_EPISODE_KEY + episode.id)
        return episode

    def _settle(self) -> None:
        self.active = max(self._actives.values(), key=self._active_place, default=_NO_ACTIVE)
        shown = sorted(filter(self._shows, self._episodes.values()), key=self._gravity)
        self.showing = [self._fields(episode) for episode in shown[:MAX_ALARMS]]
        if (excess := len(self._episodes) - MAX_HISTORY) > 0:
            over = sorted((episode for episode in self._episodes.values() if not self._shows(episode)), key=self._place)
            for episode in [*over, *reversed(shown)][:excess]:
                del self._episodes[episode.id]
                self._unsaved.add(_EPISODE_KEY + episode.id)
        self._unsaved.add(_DEVICE_KEY)
        self.revision += 1

    def _shows(self, episode: Episode) -> bool:
        if not episode.was_shown:
            return False
        if not episode.is_lethal:
            return not episode.is_cleared and not self._is_unlisted(episode)
        if not episode.is_acknowledged:
            return True
        return not (episode.is_cleared and episode.is_acknowledged_on_device) and not self._is_unlisted(episode)

    def _is_unlisted(self, episode: Episode) -> bool:
        """Whether the device has since given its list of alarms, without this one."""
        active = self.active
        if active["has_twins"]:  # each of two monitors with one id speaks for its own alone
            active = self._actives.get(episode.run, active)
            return episode.id not in active["alarms"] and (active["run"] != episode.run or active["seq"] > episode.seq)
        if episode.id in active["alarms"] or active is _NO_ACTIVE:
            return False
        return self._active_place(active) > self._place(episode)

    def _place(self, episode: Episode) -> Place:
        return self._order.place(episode.run, episode.seq)

    def _active_place(self, active: Fields) -> Place:
        return self._order.place(active["run"], active["seq"])

    def _gravity(self, episode: Episode) -> tuple[int, bool, bool, Place, str]:
        rank = _PRIORITIES.index(episode.priority)
        return rank, episode.is_acknowledged, episode.is_cleared, self._place(episode), episode.id

    def _fields(self, episode: Episode) -> Fields:
        """As the page takes it. `ended` is `seen`, why the outcome is unknown, or None while the alarm goes on."""
        is_unlisted, is_here = self._is_unlisted(episode), episode.here == "acknowledged"
        return {
            "id": episode.id,
            "name": episode.name,
            "title": ALARM_TITLES.get(episode.name, spoken(episode.name)),
            "priority": episode.priority,
            "ended": (episode.reason or "seen") if episode.is_cleared else "unlisted" if is_unlisted else None,
            "acknowledged": episode.is_acknowledged,
            "pending": is_here and not episode.is_acknowledged_on_device and not is_unlisted,
            "raised_at": episode.raised,
            "ended_at": episode.cleared,
            "acknowledged_at": {"time": 1000 * episode.here_unix_s, "here": True} if is_here else episode.acknowledged,
        }
