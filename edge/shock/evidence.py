"""Runs the networks and measures the trace, to give the rules named evidence twice a second."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats32
from edge.block import Block, Frame
from edge.dsp import FRAME_S, RATE_HZ
from edge.dsp.jit import kernel
from edge.dsp.trace import Trace
from edge.events import Finding
from edge.models.findings import finding
from edge.models.loader import Model
from edge.quality.gain import GainState
from edge.shock.history import History
from edge.shock.marks import WindowMarks
from edge.shock.measures import COMPRESSION_PERIODS, PERIODS, periodicity, stroke_and_railway, swing_mv
from edge.shock.pwv import WINDOW_SAMPLES, Pwv
from edge.shock.span import HISTORY_SAMPLES, SPAN_SAMPLES, after_silence, scale_span

DECISION_FRAMES = 5
DECISION_S = DECISION_FRAMES * FRAME_S
FEWEST_SAMPLES = 340  # 2.7 s; the networks know a trace that has only just begun
RATE_SAMPLES = 3 * RATE_HZ
PACE_SAMPLES = 6 * RATE_HZ
LATELY_S = 20.0
SURE = 0.8  # of a network, for what it saw to be remembered
LEAST_SWING_MV = 0.02  # any amplifier has hum as small as this

_Measures = tuple[float, float, float, float, float]  # the swing, rate, regularity, stroke and railway hum


class Evidence(NamedTuple):
    """What one lead shows at one decision. A name with no unit is a membership, from 0 to 1."""

    organised: float  # this and the next two are means of the span and the history network
    ventricular_by_trace: float
    beatless: float
    fibrillation: float  # VF's share of VT and VF
    noise: float
    ventricular_by_history: float  # beneath any compressions
    slow_vt: float  # the part of that which is at 150 bpm or less
    beatless_by_history: float  # a flat line too, which the span network takes for noise
    compressions: float
    compressions_lately: float  # the mean of that over about LATELY_S
    ventricular_by_pwv: float
    swing_mv: float
    rate_bpm: float  # 0 when nothing repeats
    regularity: float
    stroke_ms: float
    stroke_regularity: float  # a pacemaker's spikes keep time
    pause_s: float  # since the last peak
    gain_known: float  # 1 if it is stated, 0.5 if it is estimated from beats, and else 0
    hum: float  # its share beside the swing
    clipping: float
    railway_hum: float  # its share of the largest swing


class EvidenceGatherer:
    def __init__(self, models: Mapping[str, Model], lead: int = 0, leads: int = 1) -> None:
        """Several leads take turns, so that no frame runs the networks of two. The first decides last.

        A lead spreads its networks over its own turns, to keep the slowest step short.
        """
        self._models = models
        turns = [-back % DECISION_FRAMES for back in range(lead, DECISION_FRAMES, leads)]  # the latest first
        self._history_turn, self._span_turn, self._window_turn = (*turns, turns[-1], turns[-1])[:3]
        self._window_start: int | None = None  # of one that is complete, and waits for its turn
        self._marks, self._pwv = WindowMarks(), Pwv()
        self._last_window: float | None = None  # how ventricular it was
        self._by_pwv = 0.0  # the mean of the last two
        self._span: tuple[Mapping[str, float], _Measures] | None = None
        self._peak_s = self._compressions_lately = 0.0
        self._hum_mv = 0.0  # at the last decision: one sharp beat also passes for hum, but not twice
        self._beats_scale = 0.0  # the gain's, when beats were last surely seen
        self._scaled_span, self._history = np.zeros(SPAN_SAMPLES, np.float32), History(models["compressions"])
        _view_span(self._scaled_span.copy(), self._scaled_span)  # compiled now, not in mid-stream
        periodicity(self._scaled_span, COMPRESSION_PERIODS)

    def run(self, block: Block) -> tuple[dict[int, list[Finding]], dict[int, Evidence]]:
        """The findings and the evidence, by row."""
        findings: dict[int, list[Finding]] = {}
        evidence: dict[int, Evidence] = {}
        starts = dict(self._marks.starts(block))
        if block.lost:
            self._last_window = self._window_start = self._span = None
            self._peak_s = float(block.frames["t"][-1])
            return findings, evidence
        mv, first = block.trace.mv, block.trace.count - block.trace.mv.size
        for row, (number, _, t, _, _, drawn, missing_s, _, _, hum_mv, clipped) in enumerate(block.frames.tolist()):
            self._peak_s = block.peaks_s[row][-1] if row in block.peaks_s else self._peak_s + missing_s
            if row in starts and starts[row] >= block.intact_from:
                self._window_start = starts[row]
            turn, intact = number % DECISION_FRAMES, drawn - block.intact_from
            if self._window_start is not None and turn == self._window_turn:
                findings[row], self._window_start = [self._judge_window(block.trace, t, self._window_start)], None
            if turn == self._span_turn and intact >= FEWEST_SAMPLES:
                size = intact if intact < SPAN_SAMPLES else SPAN_SAMPLES
                measures = _view_span(mv[drawn - first - size : drawn - first], self._scaled_span)
                found = finding(self._models["span"], t, (drawn - size) / RATE_HZ, self._scaled_span)
                findings[row] = [*findings[row], found] if row in findings else [found]
                self._span = found.scores, measures
            if turn == self._history_turn and self._span and self._last_window is not None:
                size = intact if intact < HISTORY_SAMPLES else HISTORY_SAMPLES
                trace_mv = mv[drawn - first - size : drawn - first]
                evidence[row] = self._evidence(t, trace_mv, *self._span, block.gain, hum_mv, clipped)
        return findings, evidence

    def _judge_window(self, trace: Trace, t: float, start: int) -> Finding:
        found = finding(self._models["window"], t, start / RATE_HZ, self._pwv.image(trace.span(start, WINDOW_SAMPLES)))
        before, self._last_window = self._last_window, found.scores["vt"] + found.scores["vf"]
        self._by_pwv = self._last_window if before is None else (before + self._last_window) / 2
        return found

    def _evidence(
        self,
        t: float,
        trace_mv: Floats32,
        span: Mapping[str, float],
        measures: _Measures,
        gain: GainState,
        latest_hum_mv: float,
        clipped_share: float,
    ) -> Evidence:
        organised, by_history, slow_vt, beatless, compressions, stroke_regularity = self._history.judge(trace_mv)
        swing, rate_bpm, regularity, stroke, railway_hum = measures
        self._compressions_lately += (compressions - self._compressions_lately) * DECISION_S / LATELY_S
        if span["organised"] > SURE:
            self._beats_scale = gain.scale
        # The gain may have been estimated from P waves, spikes or noise, which only the networks can tell from beats.
        is_estimated = gain.size_known and self._beats_scale == gain.scale
        hum_mv, self._hum_mv = min(latest_hum_mv, self._hum_mv), latest_hum_mv
        return Evidence(
            (span["organised"] + organised) / 2,
            (span["vt"] + span["vf"] + by_history) / 2,
            (span["beatless"] + beatless) / 2,
            span["vf"] / (span["vt"] + span["vf"] + 1e-3),
            span["noise"],
            by_history,
            slow_vt,
            beatless,
            compressions,
            self._compressions_lately,
            self._by_pwv,
            swing,
            rate_bpm,
            regularity,
            stroke,
            stroke_regularity,
            t - self._peak_s,
            1.0 if gain.size_known and gain.origin != "beats" else 0.5 * is_estimated,
            hum_mv / (hum_mv + (swing if swing > LEAST_SWING_MV else LEAST_SWING_MV)),
            clipped_share,
            railway_hum,
        )


def compressions_per_min(frame: Frame) -> float:
    """The rate of whatever repeats at a rescuer's pace, or 0."""
    return periodicity(frame.intact_mv(PACE_SAMPLES), COMPRESSION_PERIODS)[0]


@kernel
def _view_span(trace_mv: Floats32, scaled: Floats32) -> _Measures:
    scale_span(after_silence(trace_mv, SPAN_SAMPLES), scaled)
    rate_bpm, regularity = periodicity(trace_mv[-RATE_SAMPLES:], PERIODS)
    stroke_ms, railway_hum = stroke_and_railway(trace_mv[-RATE_SAMPLES:])
    return swing_mv(trace_mv), rate_bpm, regularity, stroke_ms, railway_hum
