"""Variability from RR intervals alone."""

import math
import os
from os import PathLike

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from edge.annotations.intervals import in_ms, read_intervals_ms
from edge.errors import InputError
from edge.report.measures.variability import as_figures, measure_variability, without_outliers
from edge.report.replayed import name_of


def hrv(intervals: str | PathLike[str] | ArrayLike) -> pd.Series:
    """The measures of `Analysis.hrv`, from RR intervals in milliseconds or seconds: a file, or a sequence.

    NaN marks a break. With no ECG to look at, an ectopic beat is left out only if it is far from its neighbours.
    Bad input raises `InputError`.
    """
    if isinstance(intervals, str | PathLike):
        name = name_of(os.fsdecode(intervals))
        rr_ms, is_nn = read_intervals_ms(os.fsdecode(intervals))
    else:
        name = "intervals"
        try:
            values = np.asarray(intervals, np.float64)
        except (TypeError, ValueError):
            values = np.empty(())
        if values.ndim != 1 or (values < 0).any() or np.isinf(values).any():
            raise InputError("the intervals are not a flat sequence of positive numbers: give them in ms or seconds")
        rr_ms, is_nn = in_ms(values, "the sequence"), np.ones(len(values))
    nn_ms = np.where(without_outliers(rr_ms / 1000, is_nn != 0), rr_ms, math.nan)
    at_s = np.cumsum(np.where(np.isnan(rr_ms), np.nanmedian(rr_ms), rr_ms)) / 1000
    return pd.Series(as_figures(measure_variability(nn_ms, at_s)), name=name)
