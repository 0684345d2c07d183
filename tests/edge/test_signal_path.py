"""However far the per-sample stages run ahead, a reader of the path sees the same frames."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.quality.gain import GainControl
from edge.signal_path import BLOCK_S, Absence, SignalPath
from tests.signals import story


def troubled(fs):
    """The beats shrink while the lead is off, so they are found in time only if the detector relearns in time."""
    mv = story(("pvc", 16), ("sinus", 2 * BLOCK_S + 4, 70, 0.15), fs=fs)
    mv[round(7 * fs) : round(7.8 * fs)] = 0.3
    mv[round(13 * fs) : round(16 * fs)] = np.nan
    return mv


def frames(fs, size, chunks_before, gap, chunks_after):
    path, seen = SignalPath(fs), []
    path.gain = GainControl("header" if size == 1 else "assumed")
    for chunk in [*chunks_before, None, *chunks_after]:
        if chunk is None:
            seen.append(vars(path.quality).copy())
        for block in path.skip(gap, Absence.GAP) if chunk is None else path.blocks(size * chunk):
            seen += reversed([shown(path, frame) for frame in reversed(block)])
    return seen, vars(path.quality)  # its tallies too, which `show` does not put back


def shown(path, frame):
    path.show(frame)
    quality, trace = path.quality, (path.trace.count, path.trace.last(path.trace.capacity).tobytes())
    levels = quality.stuck, quality.hum_mv, quality.clipped_share
    assert frame.t == path.t
    return path.t, path.frame_mv.tobytes(), trace, path.beats_s, quality.lost, quality.broken, quality.is_back, levels


@settings(max_examples=15)
@given(
    st.sampled_from([100, 250, 333.3, 360, 2000]),
    st.sampled_from([1, 1, 300, 0.003]),
    st.lists(st.floats(0, 1), min_size=1, max_size=6),
    st.integers(0, 300),
)
def test_long_chunks_show_the_frames_that_short_ones_do(fs, size, cuts, gap):
    mv = troubled(fs)
    first, *rest = np.split(mv, sorted(round(cut * mv.size) for cut in cuts))
    before, after = (np.array_split(part, 1 + round(12 * part.size / fs)) for part in np.split(mv, [first.size]))
    assert frames(fs, size, [first], gap, rest) == frames(fs, size, before, gap, after)


def test_nothing_past_the_frame_can_be_read():
    path = SignalPath(250)
    for _ in path.feed(story(("sinus", 8))):
        with pytest.raises(IndexError):
            path.trace.span(round(path.t * 125), 1)
