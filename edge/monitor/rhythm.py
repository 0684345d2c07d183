"""What the beats say: heart rate, and the conditions behind the rate and rhythm alarms."""

from collections import deque

from edge.monitor.heart_rate import HeartRate
from edge.monitor.limits import Limits

REPORT_DELAY_S = 0.5  # a beat may have happened this recently and not be known yet
RETURN_BPM = 5  # how far inside a limit the rate must come back


class RhythmWatch:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._rate = HeartRate()
        self._beats_s: deque[float] = deque(maxlen=max(limits.bradycardia_beats, limits.tachycardia_beats))
        self._quiet_since_s = 0.0
        self._conditions: set[str] = set()

    def add_beat(self, at_s: float) -> None:
        limits = self._limits
        self._rate.add(at_s)
        self._beats_s.append(at_s)
        self._quiet_since_s = max(self._quiet_since_s, at_s)
        slow_bpm, fast_bpm = self._mean_bpm(limits.bradycardia_beats), self._mean_bpm(limits.tachycardia_beats)
        if slow_bpm is not None:
            self._hold("bradycardia", limits.bradycardia_bpm - slow_bpm)
        if fast_bpm is not None:
            self._hold("tachycardia", fast_bpm - limits.tachycardia_bpm)

    def interrupt(self, unseen_s: float) -> None:
        """`unseen_s` went by in which a beat could not have been seen."""
        self._rate.interrupt()
        self._beats_s.clear()
        self._quiet_since_s += unseen_s

    def restart(self, t: float) -> None:
        """Nothing from before `t` holds any more."""
        self.interrupt(0.0)
        self._conditions.clear()
        self._quiet_since_s = t

    def heart_rate(self, t: float) -> float | None:
        return self._rate.bpm(t)

    def conditions(self, t: float) -> set[str]:
        if t - self._quiet_since_s >= self._limits.asystole_s + REPORT_DELAY_S:
            return {"asystole"}
        return set(self._conditions)

    def _mean_bpm(self, beats: int) -> float | None:
        if len(self._beats_s) < beats:
            return None
        return 60 * (beats - 1) / (self._beats_s[-1] - self._beats_s[-beats])

    def _hold(self, name: str, past_limit_bpm: float) -> None:
        if past_limit_bpm > 0:
            self._conditions.add(name)
        elif past_limit_bpm < -RETURN_BPM:
            self._conditions.discard(name)
