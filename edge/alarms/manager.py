"""Turns conditions into alarms, by the table: one id for each episode, and no claim of an end that was not seen."""

from collections import deque
from collections.abc import Mapping, Set
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from edge.alarms.shown import ShownAlarms
from edge.alarms.table import ALARMS
from edge.events import Alarm, AlarmState, ClearReason, Priority

Sight = Literal["clear", "poor", "lost"]  # of the heart's rhythm

CONFIRM_S = 2.0  # a signal that fails looks like a recovery at first
BLIND_S = 10.0  # how long a rhythm alarm stands on a poor signal
# An alarm that keeps coming back is one episode. It stays on this long after its condition, by how often it was raised.
REPEAT_HOLDS_S = (0.0, 0.0, 30.0, 120.0, 300.0)
REPEAT_WINDOW_S = 900.0
MAX_LATCHED = 100


@dataclass(slots=True)
class _Episode:
    id: str
    priority: Priority
    hold_s: float
    present_s: float  # when its condition last held
    blind_s: float = 0.0  # when the monitor last could not see
    is_present: bool = True
    outcome: Literal["ended", "signal_lost"] | None = None  # None while it stands


class AlarmManager:
    def __init__(self, id_prefix: str) -> None:
        self._id_prefix = id_prefix
        self._count = 0
        self._open: dict[str, _Episode] = {}
        self._raised_s: dict[str, deque[float]] = {name: deque(maxlen=len(REPEAT_HOLDS_S)) for name in ALARMS}
        self._shown = ShownAlarms(MAX_LATCHED)
        self.is_ending = False  # an alarm has outlasted its condition, so time alone may change it

    @property
    def rhythm(self) -> str | None:
        """The gravest rhythm alarm that stands. One that is only held in case it comes back does not."""
        if not self._open:
            return None
        return next((name for name, kind in ALARMS.items() if not kind.technical and self._stands(name)), None)

    def update(self, t: float, conditions: Set[str], sight: Sight = "clear", before_s: float = 0.0) -> list[Alarm]:
        """Call when the conditions change, and on every frame while `is_ending`. The last ones held until `before_s`.

        Raises come before clears, so that no screen is blank between an alarm and the one that replaces it.
        """
        if not conditions and not self._open:
            return []
        standing = frozenset([name for name, episode in self._open.items() if episode.outcome is None])
        present = _present(frozenset(conditions), standing)
        events: list[Alarm] = []
        for name, priority in present.items():
            if name not in self._open:
                events += [self._raise(t, name, priority)]
            elif priority == "medium" and self._open[name].priority == "low":
                events += [self._announce(t, self._open[name], name, "cleared"), self._raise(t, name, priority)]
        for name, episode in list(self._open.items()):
            if episode.is_present and before_s > episode.present_s:
                episode.present_s = before_s
            episode.is_present = name in present
            if episode.is_present:
                episode.present_s, episode.outcome = t, None
            elif ALARMS[name].technical or not present.keys().isdisjoint(ALARMS[name].silenced_by):
                episode.outcome = "ended"
            elif episode.outcome != "ended":
                _follow_end(episode, t, sight, ALARMS[name].outlasts_loss)
            if episode.outcome and t - episode.present_s >= episode.hold_s:
                del self._open[name]
                reason: ClearReason | None = "signal_lost" if episode.outcome == "signal_lost" else None
                events.append(self._announce(t, episode, name, "cleared", reason))
        self.is_ending = not present.keys() >= self._open.keys()
        return events

    def acknowledge(self, t: float, alarm_id: str) -> list[Alarm]:
        entry = self._shown.unacknowledged(alarm_id)
        if entry is None:
            return []
        episode = self._open.get(entry["name"])
        kind = ALARMS[entry["name"]]
        if episode and episode.id == alarm_id and not (kind.chronic and episode.priority == kind.priority):
            episode.hold_s = 0.0  # it is quiet now, so a relapse must be a new alarm
        return [self._show(Alarm(t, alarm_id, entry["name"], entry["priority"], "acknowledged"))]

    def _stands(self, name: str) -> bool:
        return name in self._open and self._open[name].outcome is None

    def _raise(self, t: float, name: str, priority: Priority) -> Alarm:
        self._count += 1
        if name not in self._open:  # a rise in priority is no relapse
            self._raised_s[name].append(t)
        times = sum(t - raised_s < REPEAT_WINDOW_S for raised_s in self._raised_s[name])
        self._open[name] = _Episode(f"{self._id_prefix}{self._count}", priority, REPEAT_HOLDS_S[max(times - 1, 0)], t)
        return self._announce(t, self._open[name], name, "raised")

    def _announce(
        self, t: float, episode: _Episode, name: str, state: AlarmState, reason: ClearReason | None = None
    ) -> Alarm:
        return self._show(Alarm(t, episode.id, name, episode.priority, state, reason))

    def _show(self, alarm: Alarm) -> Alarm:
        self._shown.apply(alarm.to_dict())
        return alarm


@lru_cache(maxsize=256)
def _present(conditions: frozenset[str], standing: frozenset[str]) -> Mapping[str, Priority]:
    """The table's answer: the alarms that these conditions raise or keep standing, gravest first."""
    present = set(conditions)
    for name, kind in ALARMS.items():
        if name not in standing and not conditions.isdisjoint(kind.waits_for):
            present.discard(name)
        if name in standing and not conditions.isdisjoint(kind.stays_while):
            present.add(name)
    for name, kind in ALARMS.items():
        if name in present and not present.isdisjoint(kind.silenced_by):
            present.remove(name)  # and so it silences nothing itself
    return {
        name: kind.priority if conditions.isdisjoint(kind.medium_from) else "medium"
        for name, kind in ALARMS.items()
        if name in present
    }


def _follow_end(episode: _Episode, t: float, sight: Sight, outlasts_loss: bool) -> None:
    """For a rhythm alarm whose condition is not found: only a clear signal can show that it has ended."""
    if sight == "clear":
        if t - max(episode.present_s, episode.blind_s) >= CONFIRM_S:
            episode.outcome = "ended"
        return
    episode.blind_s = t
    if t - episode.present_s >= BLIND_S or (sight == "lost" and not outlasts_loss):
        episode.outcome = "signal_lost"
