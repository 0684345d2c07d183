"""The recent signal on a level baseline, and the waves of any beat in it."""

from edge.beats.waves import AFTER, BEFORE, RATE_HZ, Waves, delineate
from edge.block import Frame
from edge.dsp.baseline import Leveller
from edge.dsp.ring import Ring
from edge.papers.beat_queue import Spaced

WAVES_LOOKAHEAD_S = (AFTER + 1) / RATE_HZ
_KEPT_S = 32


class LevelTrace:
    """It runs about 0.45 s behind the source."""

    def __init__(self) -> None:
        self.ring = Ring(_KEPT_S * RATE_HZ)
        self._leveller: Leveller | None = None  # waits to learn the source's rate
        Leveller(RATE_HZ, RATE_HZ)  # to compile

    @property
    def now_s(self) -> float:
        return self.ring.count / RATE_HZ

    def push(self, frame: Frame) -> None:
        """Call on every frame."""
        self._leveller = self._leveller or Leveller(frame.fs, RATE_HZ)
        self.ring.push(self._leveller.push(frame.mv))

    def waves(self, beat: Spaced) -> Waves:
        """Once `now_s` is WAVES_LOOKAHEAD_S past the beat."""
        around_mv = self.ring.span(round(beat.at_s * RATE_HZ) - BEFORE, BEFORE + AFTER)
        return delineate(around_mv, beat.before_s, beat.after_s)
