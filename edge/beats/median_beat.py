"""The median of some beats in one lead, with the marks of those waves that stand clear of the noise."""

import math
from collections.abc import Sequence

import numpy as np

from edge.arrays import Floats, Floats32, Ints
from edge.beats.waves import AFTER, BEFORE, RATE_HZ, ST_POINT_S, Waves, delineate
from edge.dsp import RATE_HZ as TRACE_HZ
from edge.dsp import display
from edge.dsp.jit import kernel
from edge.dsp.medians import median_wave, quantile
from edge.dsp.resample import Resampler
from edge.dsp.trace import Trace

_MAX_SHIFT = 12  # a beat's time may sit on the R of one beat and the S of the next
_QRS_HALF = 24
_MARGIN_S = _MAX_SHIFT / RATE_HZ + 0.06  # the resampler needs the rest
LEAD_IN_S = BEFORE / RATE_HZ + _MARGIN_S
LEAD_OUT_S = AFTER / RATE_HZ + _MARGIN_S + display.AHEAD / TRACE_HZ  # the trace must run so far past a beat

_BIN = 8  # samples, about 30 ms: faster noise does not pass for a wave
# A wave is clear if it is so many times as high as the standard error of the beat about it.
_CLEAR_QRS, _CLEAR_P, _CLEAR_T = 10.0, 8.0, 3.0
_MOST_ST_ERROR_MV = 0.05
_LONGEST_QRS_S = 0.24  # a longer one has run on into the T wave
_HIGHEST_ST = 0.75  # of the QRS. Over that, what was marked is a pacing spike, and the QRS comes after it
_NEXT_QRS_S = 0.06  # a T wave that ends nearer than this to the next beat has run into it
_SAMPLES = BEFORE + AFTER
_LEVEL_FROM, _LEVEL_UNTIL = BEFORE - int(0.2 * RATE_HZ), BEFORE + int(0.33 * RATE_HZ) + 1


def fine_trace(trace: Trace, beats_s: Sequence[float]) -> tuple[Floats, Ints]:
    """The stretch about these beats, with the ECG's own shape and at the delineator's rate, and their places in it."""
    first = math.floor((beats_s[0] - LEAD_IN_S) * TRACE_HZ)
    end = math.floor((beats_s[-1] + LEAD_OUT_S) * TRACE_HZ) - display.AHEAD
    fine_mv = Resampler(TRACE_HZ, RATE_HZ).push(display.for_display(trace, first, end).astype(np.float64))
    return fine_mv, np.array([int(at_s * RATE_HZ + 0.5 - first / TRACE_HZ * RATE_HZ) for at_s in beats_s])


class Stack:
    """Beats laid on one another: their median, as `delineate` takes it, and how far they lie from it."""

    def __init__(self, fine_mv: Floats, places: Ints) -> None:
        self.mv, self.count = np.empty(_SAMPLES, np.float32), places.size
        self._binned_mv = np.empty((self.count, _SAMPLES // _BIN), np.float32)
        _stack(fine_mv, places, self.mv, self._binned_mv)

    def shows(self, onset_s: float, peak_s: float, end_s: float, ratio: float) -> bool:
        if math.isnan(peak_s):
            return False
        onset_mv, peak_mv, end_mv = (self.mv[_index(at_s)] for at_s in (onset_s, peak_s, end_s))
        return bool(abs(peak_mv - (onset_mv + end_mv) / 2) > ratio * self.error_mv(onset_s, end_s))

    def error_mv(self, from_s: float, to_s: float) -> float:
        """Of the median's shape over this stretch. It goes by the middling beat, as the median does."""
        return _error_mv(self._binned_mv, max(_index(from_s) // _BIN - 1, 0), _index(to_s) // _BIN + 2)


def clear_waves(beat: Stack, before_s: float, after_s: float) -> Waves | None:
    """With NaN for what is not clear, or None if not even the QRS is. The intervals are the beats' usual ones."""
    waves = delineate(beat.mv, before_s, after_s)
    if not beat.shows(waves.qrs_onset, waves.qrs_peak, waves.qrs_end, _CLEAR_QRS):
        return None
    height_mv = abs(beat.mv[_index(waves.qrs_peak)] - beat.mv[_index(waves.qrs_onset)])
    if waves.qrs_s > _LONGEST_QRS_S or abs(waves.st_mv) > _HIGHEST_ST * height_mv:
        return None
    if not beat.shows(waves.p_onset, waves.p_peak, waves.p_end, _CLEAR_P):
        waves = waves._replace(p_onset=math.nan, p_peak=math.nan, p_end=math.nan)
    if waves.t_end > after_s - _NEXT_QRS_S or not beat.shows(waves.t_onset, waves.t_peak, waves.t_end, _CLEAR_T):
        waves = waves._replace(t_onset=math.nan, t_peak=math.nan, t_end=math.nan)
    if beat.error_mv(waves.qrs_onset, waves.qrs_end + ST_POINT_S) > _MOST_ST_ERROR_MV:
        waves = waves._replace(st_mv=math.nan)
    return waves


@kernel
def _stack(trace_mv: Floats, places: Ints, median_mv: Floats32, binned_mv: Floats32) -> None:
    """Each beat is moved to where its QRS best matches the median one, and levelled."""
    count = places.size
    beats_mv, every = np.empty((count, _SAMPLES), np.float32), np.empty(count, np.float32)
    for beat in range(count):
        every[beat], around_mv = 1, trace_mv[places[beat] - _QRS_HALF :]
        for i in range(2 * _QRS_HALF):
            beats_mv[beat, i] = around_mv[i]
    qrs_mv, mean_mv = median_mv[: 2 * _QRS_HALF], 0.0
    median_wave(beats_mv, every, qrs_mv)
    for value in qrs_mv:
        mean_mv += value / qrs_mv.size
    for beat in range(count):
        best, most = 0, -math.inf
        for place in range(places[beat] - _MAX_SHIFT, places[beat] + _MAX_SHIFT + 1):
            around_mv, shared = trace_mv[place - _QRS_HALF :], 0.0
            for i in range(2 * _QRS_HALF):
                shared += around_mv[i] * (qrs_mv[i] - mean_mv)
            best, most = (place, shared) if shared > most else (best, most)
        around_mv, level_mv = trace_mv[best - BEFORE :], 0.0
        for i in range(_LEVEL_FROM, _LEVEL_UNTIL):
            level_mv += around_mv[i] / (_LEVEL_UNTIL - _LEVEL_FROM)
        for i in range(_SAMPLES):
            beats_mv[beat, i] = around_mv[i] - level_mv
    median_wave(beats_mv, every, median_mv)
    for beat in range(count):
        for part in range(_SAMPLES // _BIN):
            total_mv = np.float32(0)
            for i in range(_BIN * part, _BIN * (part + 1)):
                total_mv += beats_mv[beat, i] - median_mv[i]
            binned_mv[beat, part] = total_mv / _BIN


@kernel
def _error_mv(binned_mv: Floats32, first: int, end: int) -> float:
    count = len(binned_mv)
    variances = np.empty(count, np.float32)
    for beat in range(count):
        stretch_mv, total, squares = binned_mv[beat, first:end], 0.0, 0.0
        for value in stretch_mv:
            total, squares = total + value, squares + value * value
        variances[beat] = squares / stretch_mv.size - (total / stretch_mv.size) ** 2
    return math.sqrt(max(quantile(variances, count // 2 / (count - 1)), 0.0) / (count - 1))


def _index(at_s: float) -> int:
    return BEFORE + round(at_s * RATE_HZ)
