"""All that is perceived in one lead: its trace and R peaks, the networks' evidence, and its beats' labels."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from edge.arrays import Floats32
from edge.block import Block, Frame
from edge.dsp import RATE_HZ, display
from edge.dsp.trace import Trace
from edge.events import Finding
from edge.models.loader import Model
from edge.monitor.blanks import KEPT_S, Blanks
from edge.monitor.labeller import Labellers
from edge.shock.evidence import EvidenceGatherer
from edge.shock.rules import Decision, RuleBase
from edge.signal_path import SignalPath


class Perception(NamedTuple):
    """A block, and what the shock models made of it, by row."""

    block: Block
    findings: Mapping[int, Sequence[Finding]]
    decisions: Mapping[int, Decision]


class Moment(NamedTuple):
    """One row of a perception."""

    frame: Frame
    findings: Sequence[Finding]
    decision: Decision | None


class Lead:
    """It holds no rhythm state. Only the judge knows which peaks are beats, so those come back to be labelled."""

    def __init__(
        self, fs: float, rails_mv: tuple[float, float] | None, models: Mapping[str, Model], number: int, count: int
    ) -> None:
        self.path = SignalPath(fs, rails_mv)
        self.labellers = Labellers(models, only_for_alarms=number > 0)
        self._gatherer, self._rules = EvidenceGatherer(models, number, count), RuleBase(models["advice"])
        self._trace, self._blanks, self._scale = Trace(), Blanks(), 1.0

    def perceive(self, blocks: Iterator[Block]) -> Iterator[Perception]:
        """Takes the blocks of its own `path`."""
        for block in blocks:
            if block.is_back or block.gain.scale != self._scale:
                self.labellers.restart()
            self._trace, self._scale = block.trace, block.gain.scale
            self._blanks.add(block)
            findings, evidence = self._gatherer.run(block)
            decisions = dict(zip(evidence, map(self._rules.judge, evidence.values()), strict=True)) if evidence else {}
            yield Perception(block, findings, decisions)

    def moments(self, blocks: Iterator[Block]) -> Iterator[Moment]:
        """Like `perceive`, a frame at a time."""
        for block, findings, decisions in self.perceive(blocks):
            for row in range(block.frames.size):
                yield Moment(block.frame(row), findings.get(row, ()), decisions.get(row))

    def trace(self, since: int) -> tuple[int, Floats32]:
        trace = self._trace
        first = min(max(since, trace.count - KEPT_S * RATE_HZ, 0), trace.count)
        return first, self._blanks.erase(first, trace.span(first, trace.count - first).copy())

    def display_trace(self, since: int) -> tuple[int, Floats32]:
        end = max(self._trace.count - display.AHEAD, 0)
        first = min(max(since, self._trace.count - KEPT_S * RATE_HZ, 0), end)
        return first, self._blanks.erase(first, display.for_display(self._trace, first, end))
