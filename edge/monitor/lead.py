"""All that is perceived in one lead: its trace and R peaks, the networks' evidence, and its beats' labels."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from edge.arrays import Floats32
from edge.block import Block
from edge.dsp import RATE_HZ, display
from edge.dsp.trace import Trace
from edge.events import Finding
from edge.models.loader import Model
from edge.monitor.blanks import KEPT_S, Blanks
from edge.monitor.labeller import Labellers
from edge.shock.evidence import Evidence, EvidenceGatherer
from edge.signal_path import SignalPath


class Perception(NamedTuple):
    """A block, and what the shock networks made of it, by row."""

    block: Block
    findings: Mapping[int, Sequence[Finding]]
    evidence: Mapping[int, Evidence]


class Lead:
    """It decides nothing. Only the judge knows which peaks are beats, so those come back to be labelled."""

    def __init__(self, fs: float, rails_mv: tuple[float, float] | None, models: Mapping[str, Model]) -> None:
        self.path = SignalPath(fs, rails_mv)
        self.labellers = Labellers(models)
        self._gatherer = EvidenceGatherer(models)
        self._trace, self._blanks, self._scale = Trace(), Blanks(), 1.0

    def perceive(self, blocks: Iterator[Block]) -> Iterator[Perception]:
        """Takes the blocks of its own `path`."""
        for block in blocks:
            if block.is_back or block.gain.scale != self._scale:
                self.labellers.restart()
            self._trace, self._scale = block.trace, block.gain.scale
            self._blanks.add(block)
            yield Perception(block, *self._gatherer.run(block))

    def trace(self, since: int) -> tuple[int, Floats32]:
        trace = self._trace
        first = min(max(since, trace.count - KEPT_S * RATE_HZ, 0), trace.count)
        return first, self._blanks.erase(first, trace.span(first, trace.count - first).copy())

    def display_trace(self, since: int) -> tuple[int, Floats32]:
        end = max(self._trace.count - display.AHEAD, 0)
        first = min(max(since, self._trace.count - KEPT_S * RATE_HZ, 0), end)
        return first, self._blanks.erase(first, display.for_display(self._trace, first, end))
