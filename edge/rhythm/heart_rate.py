"""Heart rate from the beats of the last few seconds."""

import math
from collections import deque
from functools import cache
from itertools import pairwise
from operator import mul

WINDOW_S = 8.0
MIN_INTERVALS = 4  # kept even if they reach past the window
OLDEST_S = 20.0  # but no further than this
LONGEST_INTERVAL_S = 4.0  # after such a pause, what came before says nothing of the rate
SURE_AFTER_S = 5.0
EVEN_SURE_AFTER_S = 1.5  # an even rhythm needs less averaging
EVEN_RATIO = 1.2
NEW_RHYTHM_S = 2.5  # an even run this long, after an abrupt change, is the rate by itself
ABRUPT_RATIO = 1.4
JUMP_RATIO = 1.12  # from one interval to the next; breathing alone seldom does so much
SHORTEST_INTERVAL_S = 0.2
EARLIEST_SHARE = 0.75  # of a short interval: a hidden beat is not looked for nearer than this to a known one
_MOST_INTERVALS = 63


class HeartRate:
    """It goes on across gaps in the signal, by leaving out the intervals in which one may hide a beat."""

    def __init__(self) -> None:
        self._last_s = -math.inf
        self._intervals_s: list[float] = []
        self._ends_s: list[float] = []  # of each of them
        self._shortest_s = self._longest_s = 0.0  # of the intervals, if there are any
        self._gaps_s: deque[tuple[float, float]] = deque(maxlen=_MOST_INTERVALS)  # those since the last beat
        self._recent: list[tuple[float, bool]] = []  # every interval, and whether it was free of gaps

    def add_gap(self, start_s: float, end_s: float) -> None:
        self._gaps_s.append((start_s, end_s))

    def add(self, at_s: float) -> bool:
        """False if a gap since the last beat may have hidden another."""
        last_s, self._last_s = self._last_s, at_s
        is_whole = is_believed = True
        if self._gaps_s:
            is_whole = not self._has_gap(last_s + SHORTEST_INTERVAL_S, at_s - SHORTEST_INTERVAL_S)
            is_believed = is_whole or not self._may_hide_a_beat(last_s, at_s)
            while self._gaps_s and self._gaps_s[0][1] < at_s:
                self._gaps_s.popleft()
        if not 0 < at_s - last_s <= LONGEST_INTERVAL_S:
            if is_whole:
                self._intervals_s, self._ends_s, self._recent = [], [], []
            return is_whole
        self._recent = [*self._recent[-11:], (at_s - last_s, is_whole)]
        if is_believed:
            self._keep(at_s - last_s, at_s)
        return is_believed

    def interrupt(self) -> None:
        """Any number of beats may have gone unseen."""
        self._last_s, self._intervals_s, self._ends_s, self._recent = -math.inf, [], [], []

    def bpm(self, now_s: float) -> float | None:
        """None until there are enough beats, and once the next is long overdue."""
        intervals_s, longest_s = self._intervals_s, self._longest_s
        count = len(intervals_s)
        if count < 2:
            return None
        if now_s - self._last_s > min(2 * longest_s + 1, LONGEST_INTERVAL_S) or now_s - self._ends_s[-1] > WINDOW_S:
            return None
        if sum(intervals_s) < (EVEN_SURE_AFTER_S if longest_s < EVEN_RATIO * self._shortest_s else SURE_AFTER_S):
            return None
        return 60 / float(sum(map(mul, _weights(count), intervals_s)))

    @property
    def irregular(self) -> bool:
        """Over a third of the intervals differ clearly from the one before."""
        if not self._intervals_s or self._longest_s / self._shortest_s < JUMP_RATIO:
            return False
        jumps = [not 1 / JUMP_RATIO < later / earlier < JUMP_RATIO for earlier, later in pairwise(self._intervals_s)]
        return 3 * sum(jumps) > len(jumps)

    def _has_gap(self, from_s: float, to_s: float) -> bool:
        return from_s < to_s and any(start_s < to_s and from_s < end_s for start_s, end_s in self._gaps_s)

    def _may_hide_a_beat(self, last_s: float, at_s: float) -> bool:
        """Not if the interval is like one that was seen whole, or has no gap where the short ones would put a beat."""
        if any(is_whole and 1 / JUMP_RATIO < (at_s - last_s) / one_s < JUMP_RATIO for one_s, is_whole in self._recent):
            return False
        if len(self._recent) < MIN_INTERVALS:
            return True
        clear_s = EARLIEST_SHARE * sorted(self._recent)[len(self._recent) // 6][0]
        return self._has_gap(last_s + clear_s, at_s - clear_s)

    def _keep(self, interval_s: float, at_s: float) -> None:
        self._intervals_s += [interval_s]
        self._ends_s += [at_s]
        kept = _MOST_INTERVALS
        limit_s = EVEN_RATIO * self._shortest_s
        if self._longest_s >= limit_s or not self._longest_s / EVEN_RATIO < interval_s < limit_s:
            kept = min(self._of_this_rhythm(), kept)
        del self._intervals_s[:-kept], self._ends_s[:-kept]
        while at_s - self._ends_s[0] >= (WINDOW_S if self._ends_s[:-MIN_INTERVALS] else OLDEST_S):
            del self._intervals_s[0], self._ends_s[0]
        ranked_s = sorted(self._intervals_s)
        self._shortest_s, self._longest_s = ranked_s[0], ranked_s[-1]

    def _of_this_rhythm(self) -> int:
        """How many of the last intervals count: all, unless an even run has followed an abrupt change."""
        intervals_s = self._intervals_s
        run_s: list[float] = []
        shortest_s, longest_s = LONGEST_INTERVAL_S, 0.0
        for interval_s in reversed(intervals_s):
            shortest_s, longest_s = min(shortest_s, interval_s), max(longest_s, interval_s)
            if longest_s >= EVEN_RATIO * shortest_s:
                abrupt = len(run_s) > MIN_INTERVALS and not 1 / ABRUPT_RATIO < interval_s / run_s[-1] < ABRUPT_RATIO
                return len(run_s) if abrupt and sum(run_s) >= NEW_RHYTHM_S else len(intervals_s)
            run_s.append(interval_s)
        return len(intervals_s)


@cache
def _weights(intervals: int) -> tuple[float, ...]:
    """They give the least-squares slope of time against beat number.

    A plain mean would swing in bigeminy, with whether the window starts on a short interval or a long one.
    """
    weights = list(map(mul, range(1, intervals + 1), range(intervals, 0, -1)))
    return tuple(weight / sum(weights) for weight in weights)
