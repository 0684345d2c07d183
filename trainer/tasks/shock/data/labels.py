"""What each sample may be, and from that what a view of the trace may be.

A label is a set of classes, as bits: annotations often rule some out and no more. The empty set means "do not learn
from this".
"""

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats, Ints

NORMAL, OTHER, VT, VF, NOISE, BEATLESS = 1, 2, 4, 8, 16, 32
ORGANISED = NORMAL | OTHER
VENTRICULAR = VT | VF
FLAT = BEATLESS | NOISE  # at a standard size, a flat line is noise
FINE_VF = VF | BEATLESS
RHYTHM = ORGANISED | VENTRICULAR | NOISE | BEATLESS
HANDS_OFF, COMPRESSIONS = 64, 128  # neither, where it is not known
SLOW, RAPID = 256, 512  # of VT: neither, where it is near the limit or not known
SLOW_BPM, RAPID_BPM = 143, 157
Labels = NDArray[np.uint16]
# The bits of a view's situation, in the order of the history network's classes.
SITUATIONS = (1, 2, 4, 8, 16, 32)

# Noise over signal, in RMS after filtering. NSTDB's 6 dB is near 0.7.
READABLE_RATIO = 0.55
UNREADABLE_RATIO = 1.3

# In samples of the trace. A view is judged by its end, which is what makes the advice quick.
RECENT = 300  # 2.4 s
OVER_AFTER = 90  # without a ventricular sample, a run has ended
STILL_ON = 32
STOPPED_AFTER = 375  # 3 s, as a slow heart may rest for nearly so long
BEATING_AFTER = 200
PAUSED_AFTER = 160
VENTRICULAR_SHARE = 0.9


def vt_at(bpm: float) -> int:
    return VT | SLOW * (0 < bpm < SLOW_BPM) | RAPID * (bpm > RAPID_BPM)


def rhythm_in_views(labels: Labels, noise_ratios: Floats | float = 0.0, organised_share: float = 0.0) -> Ints:
    """The classes of each row of `labels`. An organised view may be ventricular for up to `organised_share`."""
    ventricular = labels & VENTRICULAR > 0
    is_run = (ventricular[:, -RECENT:].mean(axis=1) >= VENTRICULAR_SHARE) & ventricular[:, -STILL_ON]
    is_calm = ~ventricular[:, -OVER_AFTER:].any(axis=1) | (ventricular.mean(axis=1) <= organised_share)
    beatless = _any_of(labels, BEATING_AFTER) & BEATLESS

    # Hidden VF may be called noise, and never organised.
    hidden = np.broadcast_to(noise_ratios > UNREADABLE_RATIO, len(labels))
    run = _any_of(labels, RECENT) & VENTRICULAR | NOISE * hidden | np.bitwise_and.reduce(labels, axis=1) & BEATLESS
    calm = _any_of(labels, STOPPED_AFTER) & ORGANISED | _any_of(labels, RECENT) & NOISE | beatless
    calm |= OTHER * ventricular[:, -STOPPED_AFTER:].any(axis=1)
    calm |= (NOISE | OTHER * (calm & ORGANISED > 0)) * (noise_ratios > READABLE_RATIO)
    calm[hidden] = NOISE
    classes: Ints = (labels & RHYTHM).all(axis=1) * np.where(is_run, run, calm * is_calm)
    return classes


def situations_in_views(labels: Labels, organised_share: float) -> Ints:
    """What is truly there, however well it is hidden. Whatever is not known of the hands or the heart is allowed."""
    may_rest = ~(labels[:, -RECENT:] & COMPRESSIONS).all(axis=1)
    may_press = ~(labels[:, -PAUSED_AFTER:] & HANDS_OFF).all(axis=1)
    heart = rhythm_in_views(labels, 0.0, organised_share)
    unseen = heart == NOISE  # noise alone, or whatever lies under real compressions
    heart = np.where(heart == 0, RHYTHM, np.where(unseen, ORGANISED | BEATLESS, heart))
    heart[heart == FINE_VF] = BEATLESS  # with no gain, only the amplifier's noise shows how small it is
    beating, ventricular, beatless = (heart & bits > 0 for bits in (ORGANISED, VENTRICULAR, BEATLESS))
    pace = np.bitwise_and.reduce(labels[:, -RECENT:], axis=1)
    slow = (heart & VT > 0) & (pace & RAPID == 0)
    allowed = [
        may_rest & beating,
        may_rest & slow,
        may_rest & ventricular & (pace & SLOW == 0),
        may_rest & beatless,
        may_press & (beating | beatless | slow),
        may_press & (ventricular | unseen),
    ]
    return np.asarray(np.dot(SITUATIONS, allowed) % sum(SITUATIONS), dtype=np.int64)  # to allow all is to say nothing


def _any_of(labels: Labels, samples: int) -> Ints:
    return np.asarray(np.bitwise_or.reduce(labels[:, -samples:], axis=1), dtype=np.int64)
