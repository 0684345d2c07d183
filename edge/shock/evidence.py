"""Runs the networks and measures the trace, to give the rules named evidence twice a second."""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats32
from edge.dsp import FRAME_S, RATE_HZ
from edge.events import Finding
from edge.models.findings import finding
from edge.models.loader import Model
from edge.shock.marks import WindowMarks
from edge.shock.measures import COMPRESSION_PERIODS, periodicity, stroke_ms, swings_mv
from edge.shock.pwv import WINDOW_SAMPLES, Pwv
from edge.shock.span import HISTORY_SAMPLES, SPAN_SAMPLES, scale_span
from edge.signal_path import BLOCK_FRAMES, Block, Frame, SignalPath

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


class _Moment(NamedTuple):
    """A decision that is due, with all but the waveform networks' answers."""

    frame: Frame
    by_pwv: float
    scaled: Floats32  # their input
    swing_mv: float
    rate_bpm: float
    regularity: float
    stroke_ms: float


Findings = dict[int, list[Finding]]  # by the number of their frame
Decisions = list[tuple[Frame, Evidence]]


class EvidenceGatherer:
    def __init__(self, path: SignalPath, models: Mapping[str, Model]) -> None:
        self._path, self._quality, self._models = path, path.quality, models
        self._marks, self._pwv = WindowMarks(path.trace), Pwv()
        self._scaled = np.zeros((BLOCK_FRAMES // DECISION_FRAMES, HISTORY_SAMPLES), dtype=np.float32)
        self._by_pwv: deque[float] = deque(maxlen=WINDOWS_AVERAGED)
        self._first_sound = 0  # the trace is whole from this index on
        scale_span(self._scaled[0], self._scaled[0])
        for measure in (swings_mv, periodicity, stroke_ms):  # compiled now, not in mid-stream
            measure(self._scaled[0])

    def run(self, block: Block) -> tuple[Findings, Decisions]:
        """Each network takes all its examples in a row, while its weights are in the processor's cache."""
        findings: Findings = {}
        if not (due := self._judge_windows(block, findings)):
            return findings, []
        moments = [self._measure(frame, by_pwv, self._scaled[row]) for row, (frame, by_pwv) in enumerate(due)]
        histories = [self._models["compressions"].scores(moment.scaled) for moment in moments]
        spans = [self._judge_span(moment, findings) for moment in moments]
        return findings, list(map(_decision, moments, histories, spans))

    def compressions_per_min(self) -> float:
        """The rate of whatever repeats at a rescuer's pace, or 0."""
        return periodicity(self.sound_mv(6 * RATE_HZ), COMPRESSION_PERIODS)[0]

    def is_drowned(self, evidence: Evidence) -> bool:
        """Clipping gives mains hum harmonics, which sampling can fold into the band of VF, where no notch may go."""
        folded = self._quality.clipped_share > HUM_CLIPPED_SHARE or evidence.regularity > STEADY_TONE
        return folded and self._quality.hum_mv > max(evidence.swing_mv, 0.02)

    def sound_mv(self, most: int = SPAN_SAMPLES) -> Floats32:
        """The end of the trace, since the signal was last lost."""
        return self._path.trace.last(min(most, self._path.trace.count - self._first_sound))

    def _judge_windows(self, block: Block, findings: Findings) -> list[tuple[Frame, float]]:
        """Gives the frames that have a decision, each with what the last windows said by then."""
        path, marks, by_pwv, due = self._path, self._marks, self._by_pwv, []
        if self._quality.lost:
            self._first_sound = block[-1].drawn
            by_pwv.clear()
        for frame in block:
            if frame.beats_s or frame.drawn >= marks.due:
                path.show(frame)
                window = marks.next_window(frame.beats_s)
                if window is not None and window >= self._first_sound:
                    image = self._pwv.image(path.trace.span(window, WINDOW_SAMPLES))
                    found = finding(self._models["window"], frame.t, window / RATE_HZ, image)
                    findings[frame.number] = [found]
                    by_pwv.append(found.scores["vt"] + found.scores["vf"])
            if frame.number % DECISION_FRAMES == 0 and frame.drawn - self._first_sound >= FEWEST_SAMPLES and by_pwv:
                due.append((frame, sum(by_pwv) / len(by_pwv)))
        return due

    def _measure(self, frame: Frame, by_pwv: float, scaled: Floats32) -> _Moment:
        self._path.show(frame)
        history_mv = self.sound_mv(HISTORY_SAMPLES)
        span_mv, recent_mv = history_mv[-SPAN_SAMPLES:], history_mv[-RATE_SAMPLES:]
        if history_mv.size < HISTORY_SAMPLES:
            history_mv = np.pad(history_mv, (HISTORY_SAMPLES - history_mv.size, 0))
        scale_span(history_mv, scaled)
        return _Moment(frame, by_pwv, scaled, swings_mv(span_mv)[0], *periodicity(recent_mv), stroke_ms(recent_mv))

    def _judge_span(self, moment: _Moment, findings: Findings) -> Mapping[str, float]:
        frame = moment.frame
        start_s = max(frame.drawn - SPAN_SAMPLES, self._first_sound) / RATE_HZ
        found = finding(self._models["span"], frame.t, start_s, moment.scaled[-SPAN_SAMPLES:])
        findings.setdefault(frame.number, []).append(found)
        return found.scores


def _decision(moment: _Moment, history: Mapping[str, float], span: Mapping[str, float]) -> tuple[Frame, Evidence]:
    by_history = history["ventricular"] + history["compressions_on_ventricular"]
    return moment.frame, Evidence(
        ventricular_by_trace=(span["vt"] + span["vf"] + by_history) / 2,
        ventricular_by_history=by_history,
        ventricular_by_pwv=moment.by_pwv,
        fibrillation=span["vf"],
        noise=span["noise"],
        compressions=history["compressions_on_other"] + history["compressions_on_ventricular"],
        swing_mv=moment.swing_mv,
        rate_bpm=moment.rate_bpm,
        regularity=moment.regularity,
        stroke_ms=moment.stroke_ms,
    )
