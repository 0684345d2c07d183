"""Runs the networks and measures the trace, to give the rules named evidence twice a second."""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats32
from edge.block import Block, Frame
from edge.dsp import FRAME_S, RATE_HZ
from edge.events import Finding
from edge.models.findings import finding
from edge.models.loader import Model
from edge.shock.marks import WindowMarks
from edge.shock.measures import COMPRESSION_PERIODS, periodicity, stroke_ms, swings_mv
from edge.shock.pwv import WINDOW_SAMPLES, Pwv
from edge.shock.span import HISTORY_SAMPLES, SPAN_SAMPLES, scale_span

DECISION_FRAMES = 5
DECISION_S = DECISION_FRAMES * FRAME_S
FEWEST_SAMPLES = 340  # 2.7 s; the networks know a trace that has only just begun
RATE_SAMPLES = 3 * RATE_HZ
WINDOWS_AVERAGED = 2

HUM_CLIPPED_SHARE = 0.5
STEADY_TONE = 0.97


class Evidence(NamedTuple):
    """What is known at one decision. A name with no unit is a membership, from 0 to 1."""

    ventricular_by_trace: float
    ventricular_by_history: float  # beneath any compressions
    ventricular_by_pwv: float
    fibrillation: float
    noise: float
    compressions: float
    swing_mv: float
    rate_bpm: float  # 0 when nothing repeats
    regularity: float
    stroke_ms: float


class EvidenceGatherer:
    def __init__(self, models: Mapping[str, Model]) -> None:
        self._models = models
        self._marks, self._pwv = WindowMarks(), Pwv()
        self._by_pwv: deque[float] = deque(maxlen=WINDOWS_AVERAGED)
        _measure(np.zeros(HISTORY_SAMPLES, np.float32), np.zeros(HISTORY_SAMPLES, np.float32))  # to compile

    def run(self, block: Block) -> tuple[dict[int, list[Finding]], dict[int, Evidence]]:
        """The findings and the evidence, by row.

        Each network takes all its examples in a row, while its weights are in the processor's cache.
        """
        findings: dict[int, list[Finding]] = {}
        if not (due := self._judge_windows(block, findings)):
            return findings, {}
        inputs, measures = np.empty((len(due), HISTORY_SAMPLES), np.float32), []
        for (_, _, drawn, _), scaled in zip(due, inputs, strict=True):
            start = drawn - HISTORY_SAMPLES if drawn - HISTORY_SAMPLES > block.intact_from else block.intact_from
            measures += [_measure(block.trace.span(start, drawn - start), scaled)]
        histories = [self._models["compressions"].scores(scaled) for scaled in inputs]
        evidence = {}
        for (row, t, drawn, by_pwv), scaled, history, measured in zip(due, inputs, histories, measures, strict=True):
            start_s = max(drawn - SPAN_SAMPLES, block.intact_from) / RATE_HZ
            found = finding(self._models["span"], t, start_s, scaled[-SPAN_SAMPLES:])
            findings[row] = [*findings[row], found] if row in findings else [found]
            span, by_history = found.scores, history["ventricular"] + history["compressions_on_ventricular"]
            evidence[row] = Evidence(
                (span["vt"] + span["vf"] + by_history) / 2,
                by_history,
                by_pwv,
                span["vf"],
                span["noise"],
                history["compressions_on_other"] + history["compressions_on_ventricular"],
                *measured,
            )
        return findings, evidence

    def _judge_windows(self, block: Block, findings: dict[int, list[Finding]]) -> list[tuple[int, float, int, float]]:
        """Gives the row, time and end of the trace of each decision, with what the last windows said by then."""
        starts, by_pwv, due = dict(self._marks.starts(block)), self._by_pwv, []
        if block.lost:
            by_pwv.clear()
            return []
        for row, (number, _, t, _, _, drawn, _, _, _, _, _) in enumerate(block.frames.tolist()):
            if row in starts and starts[row] >= block.intact_from:
                image = self._pwv.image(block.trace.span(starts[row], WINDOW_SAMPLES))
                found = finding(self._models["window"], t, starts[row] / RATE_HZ, image)
                findings[row] = [found]
                by_pwv.append(found.scores["vt"] + found.scores["vf"])
            if number % DECISION_FRAMES == 0 and drawn - block.intact_from >= FEWEST_SAMPLES and by_pwv:
                due += [(row, t, drawn, sum(by_pwv) / len(by_pwv))]
        return due


def compressions_per_min(frame: Frame) -> float:
    """The rate of whatever repeats at a rescuer's pace, or 0."""
    return periodicity(frame.intact_mv(6 * RATE_HZ), COMPRESSION_PERIODS)[0]


def is_drowned(frame: Frame, evidence: Evidence) -> bool:
    """Clipping gives mains hum harmonics, which sampling can fold into the band of VF, where no notch may go."""
    folded = frame.clipped_share > HUM_CLIPPED_SHARE or evidence.regularity > STEADY_TONE
    return folded and frame.hum_mv > max(evidence.swing_mv, 0.02)


def _measure(history_mv: Floats32, scaled: Floats32) -> tuple[float, float, float, float]:
    """Fills in the waveform networks' input, and gives the last fields of the evidence."""
    span_mv, recent_mv = history_mv[-SPAN_SAMPLES:], history_mv[-RATE_SAMPLES:]
    if history_mv.size < HISTORY_SAMPLES:
        history_mv = np.pad(history_mv, (HISTORY_SAMPLES - history_mv.size, 0))
    scale_span(history_mv, scaled)
    return swings_mv(span_mv)[0], *periodicity(recent_mv), stroke_ms(recent_mv)
