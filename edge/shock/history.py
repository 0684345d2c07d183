"""The history network on a trace: are there compressions, and what do the ventricles do beneath them?"""

from typing import NamedTuple

import numpy as np

from edge.arrays import Floats32
from edge.dsp.jit import kernel
from edge.models.loader import Model
from edge.shock.cycles import CYCLES_SIZE, LAGS, describe_cycles
from edge.shock.span import HISTORY_SAMPLES, after_silence, scale_span

_FASTEST_PACING = 45  # samples: 165 a minute


class Situation(NamedTuple):
    """Memberships, and how the steepest strokes keep time."""

    organised: float
    ventricular: float  # beneath any compressions
    slow_vt: float
    beatless: float
    compressions: float
    stroke_regularity: float


class History:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._scaled, self._cycles = np.zeros(HISTORY_SAMPLES, np.float32), np.zeros(CYCLES_SIZE, np.float32)
        self.judge(self._scaled.copy())  # compiled now, not in mid-stream

    def judge(self, trace_mv: Floats32) -> Situation:
        """At the end of this trace."""
        regularity = view_history(trace_mv, self._scaled, self._cycles)
        seen = self._model.scores(self._scaled, self._cycles)
        hidden = seen["compressions_on_ventricular"]
        ventricular, pressed = seen["slow_vt"] + seen["vf_or_rapid_vt"] + hidden, seen["compressions_on_other"] + hidden
        return Situation(seen["other"], ventricular, seen["slow_vt"], seen["beatless"], pressed, regularity)


@kernel
def view_history(trace_mv: Floats32, scaled: Floats32, cycles: Floats32) -> float:
    padded_mv = after_silence(trace_mv, HISTORY_SAMPLES)
    scale_span(padded_mv, scaled)
    describe_cycles(padded_mv, scaled, cycles)
    best = 0.0
    for likeness in cycles[2 * LAGS + _FASTEST_PACING :]:
        best = max(best, likeness)
    return best
