"""The median of some beats in one lead, with the marks of those waves that stand clear of the noise."""

import math

import numpy as np

from edge.arrays import Floats, Ints
from edge.beats.waves import AFTER, BEFORE, RATE_HZ, ST_POINT_S, Waves, delineate
from edge.dsp import RATE_HZ as TRACE_HZ
from edge.dsp import display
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
_WHOLE = np.arange(-BEFORE, AFTER)
_SEARCHED = np.arange(-_QRS_HALF - _MAX_SHIFT, _QRS_HALF + _MAX_SHIFT)
_SHIFTED = np.arange(_SEARCHED.size)[:, None] + np.arange(2 * _MAX_SHIFT, -1, -1)  # a column for each shift
_IN_BEAT = (_WHOLE > -0.2 * RATE_HZ) & (_WHOLE < 0.33 * RATE_HZ)
_LEVEL, _BIN_MEAN = _IN_BEAT / _IN_BEAT.sum(), np.full(_BIN, 1 / _BIN)


class Stack:
    """Beats laid on one another: their median, as `delineate` takes it, and how far they lie from it."""

    def __init__(self, trace: Trace, beats_s: Floats) -> None:
        """The beats are in order."""
        first = math.floor((beats_s[0] - LEAD_IN_S) * TRACE_HZ)
        end = math.floor((beats_s[-1] + LEAD_OUT_S) * TRACE_HZ) - display.AHEAD
        fine_mv = Resampler(TRACE_HZ, RATE_HZ).push(display.for_display(trace, first, end).astype(np.float64))
        places = _aligned(fine_mv, (beats_s * RATE_HZ + (0.5 - first / TRACE_HZ * RATE_HZ)).astype(np.int64))
        beats_mv = fine_mv[places[:, None] + _WHOLE]
        beats_mv -= (beats_mv @ _LEVEL)[:, None]
        self.mv, self.count = _middle(beats_mv), len(beats_mv)
        self._binned_mv = (beats_mv - self.mv).reshape(self.count, -1, _BIN) @ _BIN_MEAN

    def shows(self, onset_s: float, peak_s: float, end_s: float, ratio: float) -> bool:
        if math.isnan(peak_s):
            return False
        onset_mv, peak_mv, end_mv = (self.mv[_index(at_s)] for at_s in (onset_s, peak_s, end_s))
        return bool(abs(peak_mv - (onset_mv + end_mv) / 2) > ratio * self.error_mv(onset_s, end_s))

    def error_mv(self, from_s: float, to_s: float) -> float:
        """Of the median's shape over this stretch. It goes by the middling beat, as the median does."""
        stretch_mv = self._binned_mv[:, max(_index(from_s) // _BIN - 1, 0) : _index(to_s) // _BIN + 2]
        size = stretch_mv.shape[1]
        variances = (stretch_mv * stretch_mv).sum(axis=1) / size - (stretch_mv.sum(axis=1) / size) ** 2
        return math.sqrt(max(sorted(variances.tolist())[self.count // 2], 0.0) / (self.count - 1))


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


def _middle(rows: Floats) -> Floats:
    """The median of each column, in a fraction of NumPy's time."""
    ranked = np.sort(rows, axis=0)
    median: Floats = (ranked[(len(rows) - 1) // 2] + ranked[len(rows) // 2]) / 2
    return median


def _aligned(trace_mv: Floats, places: Ints) -> Ints:
    """Each beat's place, moved to where its QRS best matches the median one."""
    around_mv = trace_mv[places[:, None] + _SEARCHED]
    qrs_mv, padded_mv = _middle(around_mv[:, _MAX_SHIFT:-_MAX_SHIFT]), np.zeros(2 * _QRS_HALF + 4 * _MAX_SHIFT)
    padded_mv[2 * _MAX_SHIFT : -2 * _MAX_SHIFT] = qrs_mv - qrs_mv.sum() / qrs_mv.size
    aligned: Ints = places + (around_mv @ padded_mv[_SHIFTED]).argmax(axis=1) - _MAX_SHIFT
    return aligned


def _index(at_s: float) -> int:
    return BEFORE + round(at_s * RATE_HZ)
