"""What the signal path gives: blocks of frames, each frame 0.1 s of one lead. Nothing in one changes afterwards."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats, Floats32
from edge.dsp.trace import KEPT_SAMPLES, Trace
from edge.events import Quality
from edge.quality.gain import GainState


class Frame(NamedTuple):
    """One row of a block, with what was known at its end and nothing later. The defaults are before any sample."""

    number: int = 0  # from 1
    before_s: float = 0.0  # the `t` of the frame before
    t: float = 0.0  # of its last sample
    first_sample: int = 0
    samples: int = 0  # so far, at the source's rate
    drawn: int = 0  # samples of the trace so far
    missing_s: float = 0.0  # of its samples, those that never came or were flagged. The last good one bridges them
    broken: bool = False  # enough of it is missing to hide a beat
    stuck: bool = False  # the input is not moving, though perhaps not yet for long enough to call the lead loose
    hum_mv: float = 0.0  # this and the next are means over about a second
    clipped_share: float = 0.0
    # The rest are as in its block.
    fs: float = 0.0
    mv: Floats = np.zeros(0)
    trace: Trace = Trace()
    peaks_s: Sequence[float] = ()
    lost: Quality | None = None
    is_back: bool = False
    intact_from: int = 0
    gain: GainState = GainState()

    def intact_mv(self, most: int) -> Floats32:
        """The end of the trace, since the signal was last lost."""
        return self.trace.last(min(most, self.drawn - self.intact_from))


_COLUMNS = Frame._fields[: Frame._fields.index("fs")]
FRAME_ROW = np.dtype([(name, Frame.__annotations__[name]) for name in _COLUMNS], align=True)
FrameRows = NDArray[Any]  # of FRAME_ROW, whose fields numba reads as attributes


class Block(NamedTuple):
    """Frames in a row, over which the gain stays the same and the signal stays there or stays lost."""

    frames: FrameRows  # a row for each, with the first fields of `Frame` as columns
    fs: float
    first_sample: int
    mv: Floats  # their samples at the source's rate, mended and scaled
    trace: Trace  # to the end of the last frame
    new_mv: Floats32  # the part of the trace that they drew
    peaks_s: Mapping[int, Sequence[float]]  # the R peaks' times, by the row in which the detector reported them
    lost: Quality | None  # why there is no signal
    is_back: bool  # it was lost until now. Such a block has one frame
    intact_from: int  # the index of the trace at which the signal was last lost; the block's end while it is
    gain: GainState

    def frame(self, row: int) -> Frame:
        columns = self.frames.item(row)
        first_sample, samples, drawn = columns[3:6]
        end = self.trace.mv.size - self.trace.count + drawn
        fields: tuple[Any, ...] = (
            *columns,
            self.fs,
            self.mv[first_sample - self.first_sample : samples - self.first_sample],
            Trace(self.trace.mv[end - KEPT_SAMPLES : end], drawn),
            self.peaks_s.get(row, ()),
            self.lost,
            self.is_back,
            drawn if self.lost else self.intact_from,
            self.gain,
        )
        return Frame(*fields)

    def each_frame(self) -> Iterator[Frame]:
        return map(self.frame, range(self.frames.size))
