"""However the samples are cut into blocks, the frames are the same, and they stay as they were given."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.quality.input_check import Absence
from edge.signal_path import BLOCK_S, SignalPath
from tests.signals import story

pytestmark = pytest.mark.quick


def troubled(fs):
    """The beats shrink while the lead is off, so they are found in time only if the detector relearns in time."""
    mv = story(("pvc", 16), ("sinus", 2 * BLOCK_S + 4, 70, 0.15), fs=fs)
    mv[round(7 * fs) : round(7.8 * fs)] = 0.3
    mv[round(13 * fs) : round(16 * fs)] = np.nan
    return mv


def frames(fs, size, chunks_before, gap, chunks_after):
    path, blocks = SignalPath(fs), []
    path.set_gain("header" if size == 1 else "assumed")
    for chunk in [*chunks_before, None, *chunks_after]:
        blocks += path.skip(gap, Absence.GAP) if chunk is None else path.blocks(size * chunk)
    return [as_values(frame) for block in blocks for frame in block.each_frame()]


def as_values(frame):
    trace = frame.trace.count, frame.trace.mv.tobytes()
    return frame._replace(mv=frame.mv.tobytes(), trace=trace)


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
    for frame in SignalPath(250).feed(story(("sinus", 8))):
        with pytest.raises(IndexError):
            frame.trace.span(round(frame.t * 125), 1)
