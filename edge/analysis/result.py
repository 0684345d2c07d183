"""What `edge.analyze` returns."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from functools import cached_property
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from edge.analysis import display
from edge.analysis.event_tables import EventTables
from edge.errors import InputError
from edge.events import Gain
from edge.report.beats import UNLABELLED
from edge.report.files import Kind
from edge.report.measures.hours import Hour
from edge.report.measures.variability import as_figures
from edge.report.page.caveats import caveats
from edge.report.replayed import Replay
from edge.report.writing import check_request, write_outputs

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Analysis:
    """One recording's tables, which are pandas data frames with units in their columns' names.

    Times are seconds from the first sample. An unknown number is NaN. It keeps no copy of the signal: `plot` and
    `write_report` read the file or the array again.
    """

    def __init__(self, replay: Replay, tables: EventTables, *inputs: str | None) -> None:
        self._replay, self._tables, self._run, self._findings = replay, tables, replay.run, replay.findings
        self._inputs = [os.path.realpath(path) for path in inputs if path]

    @property
    def fs(self) -> float:
        return self._replay.fs

    @property
    def leads(self) -> tuple[str, ...]:
        """The names of those that were read."""
        return self._run.leads

    @property
    def gains(self) -> tuple[Gain, ...]:
        """For each lead, the gain that the monitor settled on, and where it came from."""
        return tuple(gain for _, gain in sorted(self._run.gains.items()))

    @property
    def gain(self) -> Gain:
        """The first lead's."""
        return self.gains[0]

    @property
    def warnings(self) -> list[str]:
        """What stands at the top of the report, such as that the file is cut short."""
        return caveats(self._replay)

    @cached_property
    def beats(self) -> pd.DataFrame:
        """Each R peak. `rr_ms` is NaN where a beat may have gone unseen; `is_nn` marks the intervals of `hrv`."""
        beats = self._run.beats
        columns = {
            "time_s": beats.at_s,
            "sample": np.rint(beats.at_s * self.fs).astype(np.int64),
            "rr_ms": np.rint(1000 * beats.rr_s),
            "aami": pd.Series([None if aami == UNLABELLED else aami for aami in beats.labels], dtype=object),
            "is_nn": self._findings.is_nn[self._run],
        }
        return pd.DataFrame(columns).merge(self._tables.labels("beat").drop_duplicates("time_s"), "left", "time_s")

    @cached_property
    def alarms(self) -> pd.DataFrame:
        """Each alarm, from when it was raised.

        `present_s` is how long its condition was seen, `hidden_s` how long it was held on with the rhythm hidden,
        and `pause_s` an asystole's longest time without a beat.
        """
        pauses = {episode: pause.duration_s for episode, pause in self._findings.asystoles.items()}
        rows = (
            (
                *(e.name, e.priority, e.start_t, e.end_t, e.duration_s, e.ending, e.shock_advised),
                *(e.rate_range_bpm or (None, None)),
                *(self._findings.total_s([e]), pauses.get(e), e.hidden_s),
            )
            for e in self._run.episodes
        )
        columns = {"name": object, "priority": object, "start_s": float, "end_s": float, "duration_s": float}
        columns |= {"ending": object, "shock_advised": bool, "min_bpm": float, "max_bpm": float}
        columns |= {"present_s": float, "pause_s": float, "hidden_s": float}
        return _frame(rows, columns)

    @cached_property
    def advice(self) -> pd.DataFrame:
        """Each change of the shock advice or its reason, with the rule and a column for each piece of evidence."""
        return self._tables.advice(self._run.last_t)

    @cached_property
    def vitals(self) -> pd.DataFrame:
        """Each second."""
        vitals, run = self._tables.vitals(), self._run
        if run.beats.is_corrected:
            pvc_per_min = run.beats.v_in_the_minute_to(vitals.time_s.to_numpy()) * 60 / vitals.time_s.clip(upper=60)
            vitals["heart_rate_bpm"] = np.array(run.seconds.bpm, float)
            vitals["pvc_per_min"] = pvc_per_min.round().where(vitals.pvc_per_min.notna())
        return vitals

    @cached_property
    def rhythms(self) -> pd.DataFrame:
        """The findings of a rhythm model. It is empty unless `models` names one."""
        return self._tables.labels("rhythm")

    @cached_property
    def pauses(self) -> pd.DataFrame:
        """Each 2 s or more without a beat. One that `is_exact` runs from one beat to the next."""
        rows = ((pause.start_t, pause.end_t, pause.duration_s, pause.is_exact) for pause in self._findings.pauses)
        return _frame(rows, {"start_s": float, "end_s": float, "duration_s": float, "is_exact": bool})

    @cached_property
    def compressions(self) -> pd.DataFrame:
        """Each spell of chest compressions. `pause_after_s` is NaN for the last of an arrest, or if part was unseen."""
        run, pauses = self._run, {span for arrest in self._findings.arrests for span in arrest.pauses}
        rows = (
            (
                start,
                end,
                end - start,
                run.compressions_per_min(start, end),
                then - end if (end, then) in pauses else None,
            )
            for (start, end), (then, _) in pairwise([*run.compressions, (math.inf, math.inf)])
        )
        return _frame(rows, dict.fromkeys(("start_s", "end_s", "duration_s", "rate_per_min", "pause_after_s"), float))

    @cached_property
    def shocks(self) -> pd.DataFrame:
        """Each shock given, with the pauses in compressions around it. One that `is_possible` left only a gap."""
        rows = ((s.t, s.is_possible, s.pause_before_s, s.pause_after_s) for s in self._findings.shocks)
        return _frame(rows, {"time_s": float, "is_possible": bool, "pause_before_s": float, "pause_after_s": float})

    @cached_property
    def runs(self) -> pd.DataFrame:
        """Each three or more V beats, or S beats, in a row."""
        rows = [(e.aami, r.start_t, r.end_t, r.beats, r.bpm) for e in self._findings.ectopies for r in e.runs]
        columns = {"aami": object, "start_s": float, "end_s": float, "beats": int, "rate_bpm": float}
        return _frame(sorted(rows, key=lambda row: row[1]), columns)

    @cached_property
    def hours(self) -> pd.DataFrame:
        """The report's hourly table, in hours from the start."""
        columns = {field.name: field.type for field in fields(Hour) if field.name not in ("run", "logged_s")}
        frame = _frame(([getattr(hour, name) for name in columns] for hour in self._findings.hours()), columns)
        not_given = {"V", "S"} - self._findings.class_counts.keys()
        return frame.assign(**{name: math.nan for name in columns if name.partition("_")[0].upper() in not_given})

    @cached_property
    def hrv(self) -> pd.Series:
        """Heart-rate variability, from the intervals between normal beats."""
        return pd.Series(as_figures(self._findings.variability), name=self._replay.name)

    @cached_property
    def summary(self) -> pd.Series:
        """The main figures. Those of many recordings make a table with `pandas.DataFrame([...])`."""
        return pd.Series(display.figures(self._findings), name=self._replay.name, dtype=object)

    def plot(self, start_s: float = 0.0, end_s: float | None = None) -> "Figure":
        """The ECG with its beats, the heart rate, and the alarms and advice: of the whole record, or of a stretch."""
        try:
            from edge.analysis.plot import plot_stretch
        except ImportError as error:
            raise ImportError(f"plot() needs Matplotlib ({error}): run 'pip install matplotlib'") from error
        duration_s = self._run.last_t
        try:
            from_t, to_t = max(float(start_s), 0.0), duration_s if end_s is None else min(float(end_s), duration_s)
        except (TypeError, ValueError):
            from_t = to_t = math.nan
        if not from_t < to_t:
            raise InputError(f"nothing lies from {start_s!r} to {end_s!r}: give seconds from 0 to {duration_s:.1f}")
        return plot_stretch(self._replay, from_t, to_t)

    def write_report(self, path: str | PathLike[str], *, max_strips: int | None = None) -> Path:
        """The page of `vigil report`, as HTML or PDF by the name's ending."""
        return self._write("page", path, max_strips)

    def write_beats(self, path: str | PathLike[str]) -> Path:
        """As CSV."""
        return self._write("beats", path)

    def write_annotations(self, path: str | PathLike[str]) -> Path:
        """As a WFDB annotation file: `200.vigil` is read by `wfdb.rdann("200", "vigil")`."""
        return self._write("annotations", path)

    def _write(self, kind: Kind, path: str | PathLike[str], max_strips: int | None = None) -> Path:
        if not isinstance(path, str | PathLike):
            raise InputError(f"the path is of type {type(path).__name__}: give the name of a file")
        outputs = {kind: Path(path)}
        check_request(outputs, max_strips, *self._inputs)
        write_outputs(self._replay, outputs, max_strips)
        return outputs[kind]

    def __repr__(self) -> str:
        return display.as_text(self._replay)

    def _repr_html_(self) -> str:
        return display.as_html(self._replay)


def _frame(rows: Iterable[Sequence[object]], columns: Mapping[str, object]) -> pd.DataFrame:
    """With the same types when it is empty."""
    return pd.DataFrame(list(rows), columns=list(columns)).astype(columns)
