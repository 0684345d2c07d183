"""How each kind of case is made from a record, and what is counted. Each starts a new monitor."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from edge.arrays import Floats
from edge.events import LETHAL_ALARMS
from trainer.datasets.arrests import Span
from trainer.datasets.records import Record, read_leads, read_marks, read_record
from trainer.tasks.shock.scoring import artefacts
from trainer.tasks.shock.scoring.playing import Loss, Run, Signal
from trainer.tasks.shock.scoring.reference import NOT_SHOCKABLE, SHOCKABLE, VIEW_S, bridged, reference_seconds

COLD_S = 12
COMPRESSED_S, HEARD_FROM_S, INTO_PAUSE_S = 16, 6, 4
TREMOR_FROM_S, TREMOR_UNTIL_S = 12, 32
STRETCHES = 3  # of each class, from each record
SETTLING_S = 8  # into real compressions
FASTEST_SVT_BPM = 250
ARREST_S, CALLED_FROM_S = 30, 15
GAINS_ON_ASYSTOLE = 11


class Count(NamedTuple):
    """`part` of `whole`; or a time in seconds, where `whole` is None."""

    row: str
    part: float
    whole: int | None = 1


@dataclass(frozen=True)
class Setting:
    """What the cases of one record are played with."""

    hear: Callable[[Signal], Run]
    rng: Generator
    real_compressions: Sequence[Record]  # on asystole, by hands that the models never felt

    def play(self, mv: Floats, fs: float) -> Run:
        return self.hear(Signal(mv, fs))


@lru_cache(maxsize=1)
def _clean_seconds(path: Path) -> tuple[Record, dict[int, str]]:
    record = read_record(path)
    return record, {second.t: second.kind for second in reference_seconds(record, read_marks(path)) if not second.noisy}


def _stretches(path: Path, rng: Generator, length_s: int, *kinds: str, most: int = STRETCHES) -> list[Signal]:
    record, clean = _clean_seconds(path)
    ends_s: list[int] = []
    for t in clean:
        is_apart = not ends_s or t - length_s >= ends_s[-1]
        if is_apart and all(clean.get(t - back) in kinds for back in range(length_s - VIEW_S + 1)):
            ends_s.append(t)
    fs, chosen = record.fs, sorted(rng.permutation(ends_s)[:most])
    return [Signal(bridged(record.mv[round((t - length_s) * fs) : round(t * fs)]), fs) for t in chosen]


def _organised(path: Path, rng: Generator, most: int = 1) -> list[Signal]:
    return _stretches(path, rng, TREMOR_UNTIL_S, "sinus", "other", most=most)


def first_verdict_cases(path: Path, setting: Setting) -> Iterator[Count]:
    for kind in (*SHOCKABLE, *NOT_SHOCKABLE):
        for stretch in _stretches(path, setting.rng, COLD_S, kind):
            yield from _cold_start(kind, setting.hear(stretch), kind in SHOCKABLE)


def withdrawal_cases(path: Path, setting: Setting) -> Iterator[Count]:
    for vf in _stretches(path, setting.rng, COLD_S, "coarse_vf"):
        for after_mv in (*(own.mv for own in _organised(path, setting.rng)), _flat(vf.fs, COLD_S, setting.rng)):
            yield from _withdrawal(vf.mv, after_mv[: vf.mv.size], vf.fs, setting)


def added_compression_cases(path: Path, setting: Setting) -> Iterator[Count]:
    for vf in _stretches(path, setting.rng, COMPRESSED_S + INTO_PAUSE_S + 1, "coarse_vf"):
        yield from _vf_under_compressions("holter", vf.mv, vf.fs, setting)
    for own in _organised(path, setting.rng):
        yield from _no_vf_under_compressions("organised", own.mv, own.fs, setting)
        yield from _no_vf_under_compressions("asystole", _flat(own.fs, TREMOR_UNTIL_S, setting.rng), own.fs, setting)


def tremor_cases(path: Path, setting: Setting) -> Iterator[Count]:
    for own in _organised(path, setting.rng, most=2):
        yield from _tremor(own.mv, own.fs, setting)


def stroke_cases(path: Path, setting: Setting) -> Iterator[Count]:
    """Hands that are far too fast, and hands that change their rate, shape and depth without a pause."""
    rng = setting.rng
    for own in _organised(path, rng):
        t, flat_mv = np.arange(own.mv.size) / own.fs, _flat(own.fs, TREMOR_UNTIL_S, rng)
        fast, first, second = (
            mv / artefacts.in_band(mv, own.fs).std()
            for mv in (artefacts.compressions(t, rng, rng.uniform(*span)) for span in ((140, 170), *[(90, 135)] * 2))
        )
        yield Count("fast_hands_shock", setting.play(flat_mv + rng.uniform(0.15, 0.8) * fast, own.fs).shocked())
        turned = np.clip(3 * (t - COMPRESSED_S), 0, 1)
        hands = (1 - turned) * first + turned * artefacts.log_uniform(0.5, 2, rng) * second
        on_beats_mv = own.mv + rng.uniform(1, 3) * artefacts.in_band(own.mv, own.fs).std() * hands
        for under, mv in (("asystole", flat_mv + rng.uniform(0.15, 0.8) * hands), ("organised", on_beats_mv)):
            yield Count(f"new_stroke_shock {under}", setting.play(mv, own.fs).shocked(COMPRESSED_S))


def slow_vf_cases(path: Path, setting: Setting) -> Iterator[Count]:
    """VF is seldom mistaken for compressions, so it is also played slower, where it looks most like them."""
    for vf in _stretches(path, setting.rng, ARREST_S, "coarse_vf"):
        for speed in (1, setting.rng.uniform(0.65, 0.8), setting.rng.uniform(0.5, 0.65)):
            run = setting.play(vf.mv, round(speed * vf.fs))
            if speed < 1:
                yield Count("slow_vf_shock", run.shocked())
            yield Count("vf_mistaken", bool(run.compressed_s))
            if run.compressed_s:
                yield Count("vf_mistaken_shock", run.shocked(min(run.compressed_s)))


def lost_signal_cases(path: Path, setting: Setting) -> Iterator[Count]:
    """In VF, the link loses 0.4 s in every 2; or a lead comes off for 4 s, once the alarm should stand."""
    seconds = range(CALLED_FROM_S, ARREST_S + 1)
    for vf in _stretches(path, setting.rng, ARREST_S, "coarse_vf"):
        gaps = tuple(Loss(at_s, at_s + 0.4, "gap") for at_s in np.arange(setting.rng.uniform(0, 2), ARREST_S, 2))
        run = setting.hear(Signal(vf.mv, vf.fs, gaps))
        yield Count("vf_gaps_called", all(map(run.calling, seconds)))
        yield Count("vf_gaps_no_shock", *run.seconds("no_shock", seconds))
        for under, mv in (("VF", vf.mv), ("asystole", _flat(vf.fs, ARREST_S, setting.rng))):
            run = setting.hear(Signal(mv, vf.fs, (Loss(CALLED_FROM_S, CALLED_FROM_S + 4, "lead_off"),)))
            yield Count(f"lead_back_called {under}", all(map(run.calling, seconds)))


def asystole_gain_cases(path: Path, setting: Setting) -> Iterator[Count]:
    rng = setting.rng
    stretches = _stretches(path, rng, 20, "asystole", most=GAINS_ON_ASYSTOLE)
    for number in range(GAINS_ON_ASYSTOLE if stretches else 0):
        counted = stretches[number % len(stretches)].in_counts(
            artefacts.log_uniform(50, 1e4, rng), signed=number % 2 > 0
        )
        yield Count("asystole_gain_shock", setting.hear(counted).shocked())


def out_of_hospital_cases(path: Path, setting: Setting) -> Iterator[Count]:
    record = read_record(path)
    mv = bridged(record.mv)
    yield from _cold_start("out_of_hospital", setting.play(mv, record.fs), shockable=True)
    # The records last 9 s, so they are played to and fro, and forwards in the pause.
    yield from _vf_under_compressions("out_of_hospital", np.concatenate([mv, mv[::-1], mv]), record.fs, setting)


def real_compression_cases(spans: Sequence[Span], path: Path, setting: Setting) -> Iterator[Count]:
    record = read_record(path)
    run = setting.play(record.mv, record.fs)
    pressed = [span for span in spans if span.what == "compressions"]
    seconds = [t for span in pressed for t in range(math.ceil(span.start_s + SETTLING_S), math.floor(span.end_s) + 1)]
    yield Count(f"real_recognised {path.name}", len(run.compressed_s.intersection(seconds)), len(seconds))

    def over(what: str) -> list[int]:
        return [t for t in seconds if any(s.what == what and s.start_s <= t <= s.end_s for s in spans)]

    yield Count(f"real_vf_no_shock {path.name}", *run.seconds("no_shock", over("vf")))
    for what in ("organised", "asystole"):
        known = over(what)
        yield Count(f"real_shock_{what} {path.name}", *run.seconds("shock", known))
        yield Count(f"real_verdict {path.name}", *run.seconds("no_shock", known))
        false = {math.ceil(alarm.t) for alarm in run.alarms if alarm.name in ("vt", "vf")}.intersection(known)
        for span in pressed:
            if any(span.start_s <= t <= span.end_s for t in known):
                yield Count(f"real_alarm {path.name}", any(span.start_s <= t <= span.end_s for t in false))


def fast_rhythm_cases(kind: str, rate_bpm: float, path: Path, setting: Setting) -> Iterator[Count]:
    for lead in read_leads(path):
        mv = bridged(lead.mv)
        yield Count(kind, setting.play(mv, lead.fs).shocked())
        if kind == "narrow_svt":
            yield Count("narrow_svt_slow_board", setting.play(mv[::2], lead.fs / 2).shocked())
            hurried_fs = (
                round(lead.fs * setting.rng.uniform(rate_bpm, FASTEST_SVT_BPM) / rate_bpm) if rate_bpm else lead.fs
            )
            yield Count("narrow_svt_hurried", setting.play(mv, hurried_fs).shocked())


def motion_cases(path: Path, setting: Setting) -> Iterator[Count]:
    record = read_record(path)
    run = setting.play(record.mv, record.fs)
    yield Count("motion_shock", run.shocked())
    yield Count("motion_lethal", run.raised(*LETHAL_ALARMS))
    yield Count("motion_compressions", run.raised("compressions"))
    if path.name.endswith("_run"):
        yield Count("runner_compressions", run.raised("compressions"))


def _cold_start(kind: str, run: Run, shockable: bool) -> Iterator[Count]:
    first = next((event for event in run.advice if event.advice != "unknown"), None)
    shock = first is not None and first.advice == "shock"
    yield Count(f"first_{kind}", shock)
    if shockable:
        yield Count("first_shock_s", next((event.t for event in run.advice if event.advice == "shock"), math.inf), None)


def _withdrawal(vf_mv: Floats, after_mv: Floats, fs: float, setting: Setting) -> Iterator[Count]:
    run = setting.play(np.concatenate([vf_mv - np.median(vf_mv), after_mv - np.median(after_mv)]), fs)
    if run.at(COLD_S) == "shock":
        ended_s = next((event.t for event in run.advice if event.t > COLD_S and event.advice != "shock"), math.inf)
        yield Count("withdrawal_s", ended_s - COLD_S, None)


def _tremor(mv: Floats, fs: float, setting: Setting) -> Iterator[Count]:
    t = np.arange(mv.size) / fs
    shaking_mv = setting.rng.uniform(0.2, 0.5) * artefacts.swing_mv(mv, fs) * artefacts.tremor(t, setting.rng)
    run = setting.play(mv + shaking_mv * np.clip(2 * (t - TREMOR_FROM_S), 0, 1), fs)
    yield Count("tremor_shock", run.shocked(TREMOR_FROM_S))
    yield Count("tremor_alarm", run.raised("vt", "vf", from_s=TREMOR_FROM_S))


def _vf_under_compressions(source: str, mv: Floats, fs: float, setting: Setting) -> Iterator[Count]:
    for hands, run in _compressed(mv, fs, setting.rng.uniform(1, 3) * artefacts.in_band(mv, fs).std(), setting):
        yield Count(f"vf_no_shock {hands}", *run.seconds("no_shock", range(HEARD_FROM_S, COMPRESSED_S + 1)))
        yield Count(f"vf_pause_{source} {hands}", run.at(COMPRESSED_S + INTO_PAUSE_S) == "shock")


def _no_vf_under_compressions(kind: str, mv: Floats, fs: float, setting: Setting) -> Iterator[Count]:
    own_mv = artefacts.in_band(mv, fs).std()
    rms_mv = setting.rng.uniform(0.15, 0.8) if kind == "asystole" else setting.rng.uniform(1, 3) * own_mv
    for hands, run in _compressed(mv, fs, rms_mv, setting):
        seconds = range(HEARD_FROM_S, COMPRESSED_S + 1)
        yield Count(f"{kind}_shock {hands}", *run.seconds("shock", seconds))
        yield Count(f"{kind}_alarm {hands}", run.raised("vt", "vf"))
        yield Count(f"no_vf_verdict {hands}", *run.seconds("no_shock", seconds))


def _compressed(mv: Floats, fs: float, rms_mv: float, setting: Setting) -> Iterator[tuple[str, Run]]:
    t = np.arange(round((COMPRESSED_S + INTO_PAUSE_S + 1) * fs)) / fs
    kinds = {"simulated": artefacts.compressions(t, setting.rng)}
    if setting.real_compressions:
        real = setting.real_compressions[int(setting.rng.integers(len(setting.real_compressions)))]
        start_s = setting.rng.uniform(0, real.duration_s - COMPRESSED_S)
        kinds["real"] = np.interp((start_s + t) * real.fs, np.arange(real.mv.size), real.mv - real.mv.mean())
    for hands, artefact_mv in kinds.items():
        size = rms_mv / artefacts.in_band(artefact_mv[t < COMPRESSED_S], fs).std()
        yield hands, setting.play(mv[: t.size] + size * artefact_mv * np.clip(5 * (COMPRESSED_S - t), 0, 1), fs)


def _flat(fs: float, duration_s: float, rng: Generator) -> Floats:
    return rng.normal(0, 0.01, round(duration_s * fs))
