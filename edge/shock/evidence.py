"""Runs the networks and measures the trace, to give the rules named evidence twice a second."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats32
from edge.block import Block, Frame
from edge.dsp import FRAME_S, RATE_HZ
from edge.dsp.jit import kernel
from edge.events import Finding
from edge.models.findings import finding
from edge.models.loader import Model
from edge.shock.marks import WindowMarks
from edge.shock.measures import (
    COMPRESSION_PERIODS,
    PERIODS,
    match_at,
    periodicity,
    stroke_ms,
    stroke_regularity,
    swings_mv,
)
from edge.shock.pwv import WINDOW_SAMPLES, Pwv
from edge.shock.span import HISTORY_SAMPLES, SPAN_SAMPLES, scale_span

DECISION_FRAMES = 5
DECISION_S = DECISION_FRAMES * FRAME_S
FEWEST_SAMPLES = 340  # 2.7 s; the networks know a trace that has only just begun
RATE_SAMPLES = 3 * RATE_HZ
PACE_SAMPLES = 6 * RATE_HZ
PACE_KEPT_S = 12.0
SURE = 0.8  # of a network, for what it saw to be remembered
LEAST_SWING_MV = 0.02  # any amplifier has hum as small as this


class Evidence(NamedTuple):
    """What one lead shows at one decision. A name with no unit is a membership, from 0 to 1."""

    organised: float  # this and the next two are means of the span and the history network
    ventricular_by_trace: float
    beatless: float
    fibrillation: float  # VF's share of VT and VF
    noise: float
    ventricular_by_history: float  # beneath any compressions
    beatless_by_history: float  # a flat line too, which the span network takes for noise
    compressions: float
    ventricular_by_pwv: float
    same_pace: float  # the trace repeats as the last compressions did
    swing_mv: float
    rate_bpm: float  # 0 when nothing repeats
    regularity: float
    stroke_ms: float
    stroke_regularity: float  # high for pacing spikes, and low for the narrow beats of AF
    pause_s: float  # since the last peak
    gain_known: float  # 1 if it is stated, 0.5 if it is estimated from beats, and else 0
    hum: float  # its share beside the swing
    clipping: float


@dataclass(slots=True)
class _Due:
    row: int
    t: float
    drawn: int
    hum_mv: float
    clipped_share: float
    by_pwv: float
    pause_s: float


class EvidenceGatherer:
    def __init__(self, models: Mapping[str, Model], lead: int = 0, leads: int = 1) -> None:
        """Several leads take turns, so that no frame runs the networks of two. The first decides last."""
        self._models = models
        self._phase = -lead % DECISION_FRAMES
        self._turns = [-phase % DECISION_FRAMES % leads == lead for phase in range(DECISION_FRAMES)]
        self._window_start: int | None = None  # of one that is complete, and waits for this lead's turn
        self._marks, self._pwv = WindowMarks(), Pwv()
        self._last_window: float | None = None  # how ventricular it was
        self._by_pwv = 0.0  # the mean of the last two
        self._peak_s = 0.0
        self._hum_mv = 0.0  # at the last decision: one sharp beat also passes for hum, but not twice
        self._pace_per_min, self._pace_s = 0.0, -math.inf  # of the last sure compressions, and when that was
        self._beats_scale = 0.0  # the gain's, when beats were last surely seen
        silence = np.zeros(HISTORY_SAMPLES, np.float32)
        scale_span(silence, silence.copy())  # compiled now, not in mid-stream
        _measure(silence)
        match_at(silence, COMPRESSION_PERIODS[0])
        _pace_per_min(silence)

    def run(self, block: Block) -> tuple[dict[int, list[Finding]], dict[int, Evidence]]:
        """The findings and the evidence, by row.

        Each network takes all its examples in a row, while its weights are in the processor's cache.
        """
        findings: dict[int, list[Finding]] = {}
        if not (decisions := self._judge_windows(block, findings)):
            return findings, {}
        inputs = np.empty((len(decisions), HISTORY_SAMPLES), np.float32)
        first = block.trace.count - block.trace.mv.size
        intact_mv, start = block.trace.mv[max(block.intact_from - first, 0) :], max(block.intact_from, first)
        traces_mv = [intact_mv[: due.drawn - start][-HISTORY_SAMPLES:] for due in decisions]
        for trace_mv, scaled in zip(traces_mv, inputs, strict=True):
            missing = HISTORY_SAMPLES - trace_mv.size
            scale_span(np.pad(trace_mv, (missing, 0)) if missing else trace_mv, scaled)
        measures = list(map(_measure, traces_mv))
        histories = [self._models["compressions"].scores(scaled) for scaled in inputs]
        evidence = {}
        for due, scaled, trace_mv, measured, history in zip(
            decisions, inputs, traces_mv, measures, histories, strict=True
        ):
            start_s = (due.drawn - trace_mv[-SPAN_SAMPLES:].size) / RATE_HZ
            found = finding(self._models["span"], due.t, start_s, scaled[-SPAN_SAMPLES:])
            findings[due.row] = [*findings[due.row], found] if due.row in findings else [found]
            evidence[due.row] = self._evidence(block, due, trace_mv, measured, found.scores, history)
        return findings, evidence

    def _evidence(
        self,
        block: Block,
        due: _Due,
        trace_mv: Floats32,
        measured: tuple[float, float, float, float, float],
        span: Mapping[str, float],
        history: Mapping[str, float],
    ) -> Evidence:
        swing_mv, rate_bpm, regularity, stroke, strokes_repeat = measured
        by_history = history["ventricular"] + history["compressions_on_ventricular"]
        compressions = history["compressions_on_other"] + history["compressions_on_ventricular"]
        if compressions > SURE and by_history < 0.5:  # over VF, the pace that is found may be the VF's own
            self._pace_per_min, self._pace_s = _pace_per_min(trace_mv), due.t
        is_kept = self._pace_per_min and due.t - self._pace_s < PACE_KEPT_S
        if span["organised"] > SURE:
            self._beats_scale = block.gain.scale
        # The gain may have been estimated from P waves, spikes or noise, which only the networks can tell from beats.
        is_estimated = block.gain.size_known and self._beats_scale == block.gain.scale
        hum_mv, self._hum_mv = min(due.hum_mv, self._hum_mv), due.hum_mv
        return Evidence(
            (span["organised"] + history["other"]) / 2,
            (span["vt"] + span["vf"] + by_history) / 2,
            (span["beatless"] + history["beatless"]) / 2,
            span["vf"] / (span["vt"] + span["vf"] + 1e-3),
            span["noise"],
            by_history,
            history["beatless"],
            compressions,
            due.by_pwv,
            match_at(trace_mv, round(60 * RATE_HZ / self._pace_per_min)) if is_kept else 0.0,
            swing_mv,
            rate_bpm,
            regularity,
            stroke,
            strokes_repeat,
            due.pause_s,
            1.0 if block.gain.size_known and block.gain.origin != "beats" else 0.5 * is_estimated,
            hum_mv / (hum_mv + (swing_mv if swing_mv > LEAST_SWING_MV else LEAST_SWING_MV)),
            due.clipped_share,
        )

    def _judge_windows(self, block: Block, findings: dict[int, list[Finding]]) -> list[_Due]:
        """Gives the decisions that are due, each with what the last windows said by then."""
        starts, decisions = dict(self._marks.starts(block)), []
        if block.lost:
            self._last_window = self._window_start = None
            self._peak_s = float(block.frames["t"][-1])
            return []
        for row, (number, _, t, _, _, drawn, missing_s, _, _, hum_mv, clipped) in enumerate(block.frames.tolist()):
            self._peak_s = block.peaks_s[row][-1] if row in block.peaks_s else self._peak_s + missing_s
            if row in starts and starts[row] >= block.intact_from:
                self._window_start = starts[row]
            if self._window_start is not None and self._turns[number % DECISION_FRAMES]:
                start, self._window_start = self._window_start, None
                image = self._pwv.image(block.trace.span(start, WINDOW_SAMPLES))
                found = finding(self._models["window"], t, start / RATE_HZ, image)
                findings[row] = [found]
                before, self._last_window = self._last_window, found.scores["vt"] + found.scores["vf"]
                self._by_pwv = self._last_window if before is None else (before + self._last_window) / 2
            is_due = number % DECISION_FRAMES == self._phase and drawn - block.intact_from >= FEWEST_SAMPLES
            if is_due and self._last_window is not None:
                decisions += [_Due(row, t, drawn, hum_mv, clipped, self._by_pwv, t - self._peak_s)]
        return decisions


def compressions_per_min(frame: Frame) -> float:
    return _pace_per_min(frame.intact_mv(PACE_SAMPLES))


def _pace_per_min(trace_mv: Floats32) -> float:
    """The rate of whatever repeats at a rescuer's pace, or 0."""
    return periodicity(trace_mv[-PACE_SAMPLES:], COMPRESSION_PERIODS)[0]


@kernel
def _measure(history_mv: Floats32) -> tuple[float, float, float, float, float]:
    """The swing, the rate, the regularity, the stroke and the strokes' regularity."""
    rate_bpm, regularity = periodicity(history_mv[-RATE_SAMPLES:], PERIODS)
    swing_mv, stroke = swings_mv(history_mv[-SPAN_SAMPLES:])[0], stroke_ms(history_mv[-RATE_SAMPLES:])
    return swing_mv, rate_bpm, regularity, stroke, stroke_regularity(history_mv[-PACE_SAMPLES:])
