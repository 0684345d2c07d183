"""Whether a list of beats can be of a recording."""

import numpy as np

from edge.annotations.matching import match
from edge.arrays import Floats
from edge.errors import InputError

SAME_PEAK_S = 0.05  # beyond the usual offset between the two lists. By chance, a quarter are this near at 150 bpm.
LEAST_SHARE = 0.5
MOST_UNCOVERED_SHARE = 0.1
ENOUGH_BEATS = 10  # fewer prove nothing
_CLOSEST_S = 0.02
_PAST_THE_END_S = 1.0


def check_length(name: str, at_s: Floats, duration_s: float) -> None:
    if len(at_s) and at_s[0] < 0:
        raise _misfit(name, f"it has a mark at {at_s[0]:g} s, before the start")
    if len(at_s) and at_s[-1] > duration_s + _PAST_THE_END_S:
        raise _misfit(name, f"it runs to {at_s[-1]:,.1f} s, and the recording ends at {duration_s:,.1f} s")


def check_beats(name: str, at_s: Floats, peaks_s: Floats, sure_s: Floats) -> None:
    """`peaks_s` are what the monitor found, and `sure_s` those of them that are hardly in doubt."""
    if not len(at_s):
        raise InputError(f"{name} marks no beats: give a file that does")
    for index in np.flatnonzero(np.diff(at_s) < _CLOSEST_S):
        raise InputError(f"{name} has two beats at {at_s[index]:,.3f} s: delete one")
    theirs, ours = match(at_s, peaks_s)
    offsets_s = at_s[theirs] - peaks_s[ours]
    near = int(np.sum(np.abs(offsets_s - np.median(offsets_s)) <= SAME_PEAK_S)) if len(theirs) else 0
    if len(sure_s) < ENOUGH_BEATS:
        return
    if near < LEAST_SHARE * min(len(at_s), len(peaks_s)):
        raise _misfit(name, f"only {near:,} of its {len(at_s):,} beats lie on an R peak")
    uncovered = int(np.sum((sure_s < at_s[0] - 1) | (sure_s > at_s[-1] + 1)))
    if uncovered >= max(ENOUGH_BEATS, MOST_UNCOVERED_SHARE * len(sure_s)) or len(at_s) < len(sure_s) / 3:
        raise InputError(
            f"{name} labels only part of this recording: it has {len(at_s):,} beats, from {at_s[0]:,.1f} to "
            f"{at_s[-1]:,.1f} s, and the signal shows {len(sure_s):,} or more, from {sure_s[0]:,.1f} to "
            f"{sure_s[-1]:,.1f} s. List every beat, and not only those that you changed"
        )


def _misfit(name: str, why: str) -> InputError:
    return InputError(f"{name} does not fit this recording: {why}. Check that it is this recording's, and --fs")
