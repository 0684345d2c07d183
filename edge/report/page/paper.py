"""A strip as rows of ECG paper, in millimetres."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge.arrays import Floats
from edge.report.strips import ROW_S, Strip
from edge.sinks.wording import clock

MM_PER_S, MM_PER_MV = 25, 10
MIN_ROW_MM, MAX_ROW_MM = 25, 100
_GUTTER_MM = 7.5  # for the calibration pulse
WIDTH_MM = _GUTTER_MM + ROW_S * MM_PER_S
_LABELS_MM = 4
_STEPS_PER_MM = 100  # the trace is written in whole steps, to keep the page small
_DRAWN_HZ = 250


@dataclass(frozen=True, slots=True)
class Note:
    t: float
    words: str
    is_subject: bool = False


@dataclass(frozen=True, slots=True)
class Row:
    began: str
    lead: str  # empty if there is only one
    height_mm: int
    zero_mm: int  # of the baseline, from the top
    trace: str  # a path, in hundredths
    runs_off: bool
    beats: list[tuple[float, str]]  # x, and the class if it has one
    notes: list[tuple[float, Note]]
    width_mm: float = WIDTH_MM


def draw_rows(strip: Strip, notes: Sequence[Note]) -> list[list[Row]]:
    """For each stretch, a row for each lead. Stretches without signal at either end are left out."""
    stride = max(1, int(strip.fs // _DRAWN_HZ))
    t, mv = (values[::stride] for values in strip.trace())
    if not len(valid_s := t[np.isfinite(mv).any(axis=1)] - strip.from_t):
        return []
    first, last = (int(seconds / ROW_S) for seconds in (valid_s[0], max(valid_s[0], valid_s[-1] - 0.1)))
    names = [strip.run.lead_name(lead) for lead in range(mv.shape[1])] if mv.shape[1] > 1 else [""]
    stretches = []
    for from_t in strip.from_t + ROW_S * np.arange(first, last + 1):
        inside = (from_t <= t) & (t <= from_t + ROW_S)
        rows = [_row(float(from_t), name, t[inside], mv[inside, lead], strip, notes) for lead, name in enumerate(names)]
        stretches.append([rows[0], *(replace(row, beats=[]) for row in rows[1:])])
    return stretches


def _row(from_t: float, lead: str, t: Floats, mv: Floats, strip: Strip, notes: Sequence[Note]) -> Row:
    def x_mm(moment: float) -> float:
        return round(_GUTTER_MM + (moment - from_t) * MM_PER_S, 2)

    zero_mm, height_mm = _fit(mv)
    number = f"No. {strip.episode.number} · " if strip.episode else ""  # a strip may go on over the page
    y_mm = zero_mm - mv * MM_PER_MV
    return Row(
        number + clock(from_t, tenths=True),
        lead,
        height_mm,
        zero_mm,
        "".join(_trace(_GUTTER_MM + (t - from_t) * MM_PER_S, np.clip(y_mm, -1, height_mm + 1))),
        bool(((y_mm < 0) | (y_mm > height_mm)).any()),
        [(x_mm(at), aami) for at, aami in strip.beats.items() if from_t <= at < from_t + ROW_S],
        [(x_mm(note.t), note) for note in notes if from_t - 1e-6 <= note.t < from_t + ROW_S - 1e-6],
    )


def _fit(mv: Floats) -> tuple[int, int]:
    """The baseline's distance from the top, and the height, in large squares. The paper grows, never the scale."""
    up_mm, down_mm = (float(np.fmax.reduce(sign * mv, initial=0.0)) * MM_PER_MV for sign in (1, -1))
    above_mm = min(5 * math.ceil((max(up_mm, MM_PER_MV) + _LABELS_MM) / 5), MAX_ROW_MM // 2)
    below_mm = min(5 * math.ceil((down_mm + 2) / 5), MAX_ROW_MM // 2)
    return above_mm, max(above_mm + below_mm, MIN_ROW_MM)


def _trace(x_mm: Floats, y_mm: Floats) -> Iterator[str]:
    valid = np.flatnonzero(np.isfinite(y_mm))
    for part in np.split(valid, np.flatnonzero(np.diff(valid) > 1) + 1):
        if len(part) > 1:
            points = np.rint(np.column_stack([x_mm[part], y_mm[part]]) * _STEPS_PER_MM).astype(int)
            moves = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
            yield f"M{points[0, 0]} {points[0, 1]}l{moves}"
