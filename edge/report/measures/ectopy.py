"""Ventricular or supraventricular ectopy, counted as a Holter report lists it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from edge.report.beats import LABEL_S, SHORTEST_RUN
from edge.report.history import RunHistory
from edge.report.measures.rates import MARGIN_S

_VF_TO_ALARM_S = 6.0


@dataclass(frozen=True, slots=True)
class BeatGroup:
    """Consecutive beats of one monitor run, by the index of the first and the one past the last."""

    run: RunHistory
    first: int
    end: int

    @property
    def beats(self) -> int:
        return self.end - self.first

    @property
    def start_t(self) -> float:
        return float(self.run.beats.at_s[self.first])

    @property
    def end_t(self) -> float:
        return float(self.run.beats.at_s[self.end - 1])

    @property
    def bpm(self) -> float | None:
        return self.run.beats.bpm(self.first, self.end)


class Ectopy:
    """The beats of one AAMI class. In bigeminy every second beat is one, three times or more."""

    def __init__(self, runs: Sequence[RunHistory], aami: str) -> None:
        # Until they are recognised, chest compressions look like a ventricular run.
        artefacts = {run: run.compressions.widened(MARGIN_S) for run in runs}
        # So do the first waves of VF. But what raised `vt` is a run, wherever it lies.
        vf, vt = ({run: run.alarmed(name) for run in runs} for name in ("vf", "vt"))

        def is_true(group: BeatGroup) -> bool:
            run, start_t, end_t = group.run, group.start_t, group.end_t
            is_doubtful = artefacts[run].touch(start_t, end_t) or vf[run].touch(start_t, start_t + _VF_TO_ALARM_S)
            return not is_doubtful or bool(vt[run].touch(start_t, end_t + LABEL_S))

        def find(pattern: str) -> Iterator[BeatGroup]:
            groups = (BeatGroup(run, first, end) for run in runs for first, end in run.beats.find(pattern))
            return filter(is_true, groups)

        alone, other = f"(?<!{aami}){aami}(?!{aami})", f"[{'NSVQ'.replace(aami, '')}]"
        self.aami = aami
        self.count = sum(run.beats.counted.count(aami) for run in runs)
        self.isolated = list(find(alone))
        self.couplets = list(find(f"(?<!{aami}){aami}{aami}(?!{aami})"))
        self.runs = list(find(f"{aami}{{{SHORTEST_RUN},}}"))
        self.bigeminy = list(find(f"{alone}(?:{other}{alone}){{2,}}"))
        self.trigeminy = list(find(f"{alone}(?:{other}{other}{alone}){{2,}}"))

    def longest_runs(self, most: int) -> list[BeatGroup]:
        return sorted(self.runs, key=lambda run: (-run.beats, -(run.bpm or 0)))[:most]

    def fastest_runs(self, most: int) -> list[BeatGroup]:
        return sorted((run for run in self.runs if run.bpm), key=lambda run: -(run.bpm or 0))[:most]
