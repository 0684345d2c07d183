"""Which stretches of signal a report shows, and cutting them out of a recording."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import butter, sosfiltfilt

from edge.arrays import Floats
from edge.dsp.filters import mains_sos
from edge.events import LETHAL_ALARMS
from edge.report.history import Episode, RunHistory, gravity
from edge.report.measures.ectopy import BeatGroup, Ectopy
from edge.report.measures.findings import Findings
from edge.report.rescue.excerpt import Excerpt
from edge.sources.base import Gap, Samples, Source

ROW_S = 7.5  # 187.5 mm, which fits across A4 and Letter
MOST_ROWS = 3
LETHAL_STRIPS = 2  # of each kind; other alarms get one
ECTOPY_WORDS = {"V": "ventricular", "S": "supraventricular"}
HIGH_PASS_HZ, LOW_PASS_HZ = 0.5, 100
MARGIN_S = 3  # read on each side, for the filter to settle in
_LONGEST_BRIDGE_S = 0.5


@dataclass(eq=False)
class Strip:
    """A stretch of a run, about the moment `t`."""

    run: RunHistory
    t: float
    from_t: float
    to_t: float
    episode: Episode | None = None
    titles: list[str] = field(default_factory=list)  # what else it shows
    fs: float = 0.0
    beats: dict[float, str] = field(default_factory=dict)  # time to AAMI class, or to "" without one
    _mv: Floats = field(default_factory=lambda: np.empty(0))

    def overlaps(self, from_t: float, to_t: float) -> bool:
        return self.from_t < to_t and from_t < self.to_t

    def paste(self, mv: Floats, start_t: float, fs: float) -> None:
        if not self.fs:
            self.fs, self._mv = fs, np.full((round((self.to_t - self.from_t + 2 * MARGIN_S) * fs), mv.shape[1]), np.nan)
        offset = round((start_t - self.from_t + MARGIN_S) * fs)
        first, end = max(0, offset), min(len(self._mv), offset + len(mv))
        if first < end:
            self._mv[first:end] = mv[first - offset : end - offset]

    def trace(self) -> tuple[Floats, Floats]:
        """Times, and each lead's column for the eye, which is NaN where there was none. Both are empty without any."""
        if not np.isfinite(self._mv).any():
            return np.empty(0), np.empty((0, 0))
        t = self.from_t - MARGIN_S + np.arange(len(self._mv)) / self.fs
        inside = (self.from_t <= t) & (t <= self.to_t)
        return t[inside], np.column_stack([_filtered(mv, self.fs)[inside] for mv in self._mv.T])


def _filtered(mv: Floats, fs: float) -> Floats:
    """Without wander and hum. Filtering both ways moves no wave and bends no ST segment."""
    sections = [butter(2, HIGH_PASS_HZ, "highpass", fs=fs, output="sos"), mains_sos(fs)]
    if fs >= 5 * LOW_PASS_HZ:
        sections.append(butter(4, LOW_PASS_HZ, fs=fs, output="sos"))
    valid, out = np.flatnonzero(np.isfinite(mv)), np.full(len(mv), np.nan)
    for part in np.split(valid, np.flatnonzero(np.diff(valid) > _LONGEST_BRIDGE_S * fs) + 1) if len(valid) else ():
        bridged = np.interp(np.arange(part[0], part[-1] + 1), part, mv[part])
        smooth = sosfiltfilt(np.vstack(sections), bridged, padtype="even", padlen=min(len(bridged) - 1, int(3 * fs)))
        out[part] = smooth[part - part[0]]
    return out


def alarm_strips(findings: Findings, most: int | None, has_signal: Callable[[RunHistory, float], bool]) -> list[Strip]:
    """The longest of each kind, gravest kind first; or else the `most` gravest alarms, in order of time."""
    episodes = sorted(findings.history.episodes, key=lambda e: (gravity(e.name), -findings.length_s(e)))
    strips = {e: _around(e, findings, has_signal) for e in episodes if has_signal(e.run, e.start_t)}
    if most is not None:
        return [strips[episode] for episode in sorted([*strips][:most], key=lambda episode: episode.number)]
    kinds: dict[str, list[Strip]] = defaultdict(list)
    for episode, strip in strips.items():
        kinds[episode.name].append(strip)
    return [strip for name, alike in kinds.items() for strip in alike[: LETHAL_STRIPS if name in LETHAL_ALARMS else 1]]


def _around(episode: Episode, findings: Findings, has_signal: Callable[[RunHistory, float], bool]) -> Strip:
    """The start of its longest stretch. An alarm is raised up to 10 s after its rhythm begins."""
    t = findings.longest_stretch(episode)[0]
    from_t = t - (2.5 if episode in findings.asystoles else 11)
    if not has_signal(episode.run, t):  # a monitor saves a strip only as an alarm is raised
        t, from_t = episode.start_t, episode.start_t - 11
    from_t, rows = max(0.0, from_t), MOST_ROWS if episode.name in LETHAL_ALARMS else 2
    return Strip(episode.run, t, from_t, from_t + rows * ROW_S, episode)


def finding_strips(findings: Findings, drawn: Sequence[Strip]) -> list[Strip]:
    """The extremes. One that another strip already shows adds its title to that one."""
    strips: list[Strip] = []
    for title, run, start_t, end_t in _extremes(findings):
        showing = (s for s in (*drawn, *strips) if s.run is run and s.from_t <= start_t and end_t <= s.to_t)
        if (strip := next(showing, None)) is None:
            length_s = ROW_S * min(math.ceil((end_t - start_t + 1) / ROW_S), MOST_ROWS)
            from_t = max(0.0, start_t - max(1.0, (length_s - (end_t - start_t)) / 2))
            strips.append(strip := Strip(run, start_t, from_t, from_t + length_s))
        strip.titles.append(title)
    return strips


def _extremes(findings: Findings) -> Iterator[tuple[str, RunHistory, float, float]]:
    for word, rate in (("Slowest", findings.rates.slowest), ("Fastest", findings.rates.fastest)):
        if rate:  # it is about the beats before it
            outside = " outside VF and VT" if word == "Fastest" and findings.rates.leaves_out else ""
            yield f"{word} heart rate{outside}, {rate.bpm:.0f} bpm", rate.run, max(0.0, rate.t - 6), rate.t - 0.5
    for pause in findings.longest_pauses(1):
        if pause.is_exact:  # or else it is an asystole's, which has its own strip
            yield f"Longest pause, {pause.duration_s:.1f} s", pause.run, pause.start_t, pause.end_t
    for ectopy in findings.ectopies:
        for title, group in _examples(ectopy):
            if group.run in findings.timed_runs:
                yield title, group.run, group.start_t, group.end_t


def _examples(ectopy: Ectopy) -> Iterator[tuple[str, BeatGroup]]:
    kind, longest, fastest = ECTOPY_WORDS[ectopy.aami], ectopy.longest_runs(1), ectopy.fastest_runs(1)
    runs = {"Longest and fastest": longest} if longest == fastest else {"Longest": longest, "Fastest": fastest}
    for word, found in runs.items():
        for run in found:
            yield f"{word} {kind} run, {run.beats} beats at {run.bpm or 0:.0f} bpm", run
    if ectopy.bigeminy:
        longest_stretch = max(ectopy.bigeminy, key=lambda group: group.beats)
        middle = (longest_stretch.first + longest_stretch.end) // 2
        yield f"{kind.capitalize()} bigeminy", BeatGroup(longest_stretch.run, middle - 2, middle + 3)
    if few := ectopy.couplets or ectopy.isolated:
        yield f"A {kind} {'couplet' if ectopy.couplets else 'beat'}", few[len(few) // 2]


def signal_blocks(source: Source, start_t: float = 0.0) -> Iterator[tuple[float, Floats]]:
    """A source that begins at `start_t` of its run, as timed blocks of samples by leads. It is closed after."""
    position = 0
    with closing(source):
        for reading in source:
            if isinstance(reading, Gap):
                position += reading.samples
            elif isinstance(reading, Samples):
                if reading.lead_off is not True:
                    yield start_t + position / source.fs, reading.by_lead()
                position += len(reading.mv)


def fill(strips: Sequence[Strip | Excerpt], blocks: Iterator[tuple[float, Floats]], fs: float) -> None:
    """Give the strips what they cover of a signal."""
    from_t, to_t = np.array([(s.from_t - MARGIN_S, s.to_t + MARGIN_S) for s in strips]).reshape(-1, 2).T
    last_t = to_t.max(initial=-math.inf)
    for t, mv in blocks:
        if t >= last_t:
            break
        for index in np.flatnonzero((from_t < t + len(mv) / fs) & (t < to_t)).tolist():
            strips[index].paste(mv, t, fs)
