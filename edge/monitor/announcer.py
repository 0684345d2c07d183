"""What the monitor says, from what its parts found: the advice, the alarms and the vitals."""

from collections.abc import Callable, Sequence

from edge.alarms.manager import AlarmManager, Sight
from edge.events import Event, Quality, Vitals
from edge.monitor.advice_events import AdviceEvents
from edge.rhythm.limits import Limits
from edge.rhythm.watch import RhythmWatch
from edge.shock.opinion import Opinion
from edge.signal_path import SignalPath

RECONNECTING_S = 2.0  # the moment that a sensor takes to prove itself again is no poor signal


class Announcer:
    def __init__(self, path: SignalPath, rhythm: RhythmWatch, alarms: AlarmManager, limits: Limits) -> None:
        self._path, self._quality, self._rhythm, self._alarms = path, path.quality, rhythm, alarms
        self._advice = AdviceEvents(path.quality, limits)
        self._faults: set[str] = set()
        self._reconnecting_until_s = 0.0
        self._conditions: set[str] = set()
        self._sight: Sight = "poor"
        self._opinion = Opinion()
        self.reconsider()

    def opening(self) -> list[Event]:
        return self._advice.opening()

    def note_fault(self, t: float, name: str, active: bool, inflates_rates: bool) -> None:
        if not active and name == "sensor_lost" and name in self._faults:
            self._reconnecting_until_s = t + RECONNECTING_S
        self._faults = self._faults | {name} if active else self._faults - {name}
        if name == "sample_rate":
            self._advice.doubts_rates = active and inflates_rates

    def hear(self, opinion: Opinion) -> None:
        before, self._opinion = self._opinion, opinion
        if not (before.is_at_rest and opinion.is_at_rest):
            self.reconsider()

    def reconsider(self) -> None:
        """Call when the gain, a fault or the loss of the signal changes."""
        opinion = self._opinion
        self._advised = self._advice.conditions(opinion)
        self._standing = self._advised | self._faults
        if self._path.gain.is_wrong:
            self._standing |= {"gain"} if self._path.gain.is_held else {"gain", "no_scale"}
        self._is_readable = not (opinion.poor or opinion.compressions or "no_scale" in self._standing)
        self._is_stale = True

    def changes(self, t: float) -> Sequence[Event]:
        """Call on every frame, and after a fault."""
        if not self._is_stale and not self._quality.stuck and self._rhythm.goes_on(t):
            return self._alarms.update(t, self._conditions, self._sight)
        before, (self._conditions, self._sight) = self._conditions, self._gather(t)
        is_news, self._is_stale = self._is_stale or self._conditions != before, False
        advice = self._advice.changes(t, self._opinion, self._conditions) if is_news else []
        return [*advice, *self._alarms.update(t, self._conditions, self._sight)]

    def vitals(self, t: float, measure_compressions: Callable[[], float]) -> Vitals:
        """Call once a second."""
        opinion = self._opinion
        poor = opinion.poor or opinion.compressions or self._is_hum_alone(t)
        quality: Quality = self._quality.lost or ("poor" if poor else "good")
        bpm = self._rhythm.heart_rate(t) if quality == "good" else None
        if quality == "good" and opinion.steady_vt:
            bpm = opinion.rate_bpm  # broad complexes that merge are the ones a detector misses
        rhythm = self._alarms.rhythm or (self._rhythm.pattern if bpm else None)
        pvc_per_min = self._rhythm.ectopy.close_second(seen=bpm is not None)
        pace_per_min = measure_compressions() if opinion.compressions and not self._quality.lost else 0.0
        per_min = round(pace_per_min) if pace_per_min else None
        return Vitals(
            t, round(bpm) if bpm else None, quality, rhythm, compressions_per_min=per_min, pvc_per_min=pvc_per_min
        )

    def _gather(self, t: float) -> tuple[set[str], Sight]:
        quality, conditions = self._quality, self._standing.copy()
        if quality.lost:
            if quality.lost == "lead_off" or t >= self._reconnecting_until_s:
                conditions.add("lead_off" if quality.lost == "lead_off" else "poor_signal")
            return conditions, "lost"
        if "vt" in self._advised:
            self._rhythm.add_tachycardia(t)
        trusted = self._is_readable and not quality.stuck
        conditions |= self._rhythm.conditions(t, trusted)
        if trusted and not self._advised:
            conditions |= self._rhythm.vf_hints(t)
            if self._opinion.suspects_artefact and not self._rhythm.looks_ventricular:
                conditions.add("maybe_artefact")
        if self._opinion.poor or self._is_hum_alone(t):
            conditions.add("poor_signal")
        clear = trusted and self._opinion.verdict != "unknown" and "poor_signal" not in conditions
        return conditions, "clear" if clear else "poor"

    def _is_hum_alone(self, t: float) -> bool:
        """Electrodes that have come loose pick up the mains and nothing else."""
        return self._rhythm.is_beatless(t) and self._quality.hum_outweighs(self._rhythm.ripple_mv)
