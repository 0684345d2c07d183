"""Bradycardia and tachycardia: a rate that is past its limit over a number of beats."""

WELL_INSIDE = 0.12  # of the limit
WELL_INSIDE_S = 1.0
JUST_INSIDE_S = 60.0  # a rate that hovers at its limit is one episode
_MOST_WEIGHT = 1.5  # times the limit: one false beat makes two very short intervals


class RateAlarm:
    """The rate is the mean of the beat-to-beat rates, in which one pause weighs little."""

    def __init__(self, limit_bpm: float, beats: int, *, fast: bool) -> None:
        self.on = False
        self.near = False  # it was on, and the rate has not come back far enough, or for long enough
        self._limit_bpm, self._fast = limit_bpm, fast
        self._count = beats - 1  # of intervals
        self._intervals_s: list[float] = []
        self._rates_bpm: list[float] = []
        self._recovery = 0.0  # it is no longer near at 1

    def add_interval(self, interval_s: float) -> None:
        count, limit_bpm, rate_bpm = self._count, self._limit_bpm, 60 / interval_s
        rate_bpm = rate_bpm if rate_bpm < _MOST_WEIGHT * limit_bpm else _MOST_WEIGHT * limit_bpm
        intervals_s = self._intervals_s = [*self._intervals_s, interval_s][-count:]
        self._rates_bpm = [*self._rates_bpm, rate_bpm][-count:]
        if not intervals_s[count - 1 :]:  # too few
            return
        slowest = count // 8 if self._fast else 0  # a pause hides no fast run
        bpm = sum(sorted(self._rates_bpm)[slowest:] if slowest else self._rates_bpm) / (count - slowest)
        past = (bpm / limit_bpm - 1) * (1 if self._fast else -1)
        self.on = past > 0
        if self.on and self._fast:
            # That mean runs high in an uneven rhythm, so a count of the later half of the beats has to agree.
            later_s = intervals_s[count // 2 :]
            self.on = 60 * len(later_s) / sum(later_s) > limit_bpm
        if self.on or (past > 0 and self.near):
            self.near, self._recovery = True, 0.0
        elif self.near:
            self._recovery += interval_s / (WELL_INSIDE_S if past < -WELL_INSIDE else JUST_INSIDE_S)
            self.near = self._recovery < 1

    def is_slow_already(self, open_s: float) -> bool:
        """Whether the interval that is still open, and this long so far, must take the rate under the limit."""
        rates_bpm = self._rates_bpm
        if open_s * self._limit_bpm < 60 or len(rates_bpm) != self._count:
            return False
        return sum(rates_bpm) - rates_bpm[0] + 60 / open_s < self._limit_bpm * len(rates_bpm)

    def restart(self) -> None:
        self._intervals_s, self._rates_bpm = [], []
        self.on = self.near = False
