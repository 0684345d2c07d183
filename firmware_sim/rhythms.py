"""Each rhythm as a series of waves in time: beats, and the unbroken activity of fibrillation."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.sources.text import quoted
from firmware_sim.patient import Bump, Complex, Patient, sum_bumps
from firmware_sim.tones import Tones

LEAD_IN_S = 1.0  # no wave starts longer than this before its own time
BPM_RANGE = (15, 600)
_FADE_S = 0.25


@dataclass(frozen=True, slots=True)
class Episode:
    """One rhythm for a while. What is None is left to the patient. With `until`, a shock may end it sooner."""

    rhythm: str
    duration_s: float
    bpm: float | None = None
    amplitude_mv: float | None = None
    t_ratio: float | None = None
    qrs_s: float | None = None
    until: str | None = None

    def __post_init__(self) -> None:
        if self.rhythm not in RHYTHMS:
            raise InputError(f"unknown rhythm {quoted(self.rhythm)}: choose from {', '.join(RHYTHMS)}")
        check_range("duration_s", self.duration_s, 0.001, 1e7)
        check_range("bpm", self.bpm, *BPM_RANGE)
        check_range("amplitude_mv", self.amplitude_mv, 0, 20)
        check_range("t_ratio", self.t_ratio, -2, 2)
        check_range("qrs_s", self.qrs_s, 0.04, 0.25)
        if self.until not in (None, "shock"):
            raise InputError(f'until is {quoted(str(self.until))}: write until = "shock", or leave it out')


def check_range(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{name} is {value}: it must be from {low:.10g} to {high:.10g}")


@dataclass(frozen=True, slots=True)
class Wave:
    """Millivolts as a function of time, zero outside `start_s` to `end_s`. A beat has a label."""

    at_s: float
    start_s: float
    end_s: float
    mv: Callable[[Floats], Floats]
    label: str | None = None


def fade(t: Floats, start_s: float, end_s: float, edge_s: float = _FADE_S) -> Floats:
    """1 within a span, easing to 0 at both of its ends."""
    ramp = np.clip(np.minimum(t - start_s, end_s - t) / edge_s, 0, 1)
    eased: Floats = ramp * ramp * (3 - 2 * ramp)
    return eased


@dataclass(frozen=True, slots=True)
class Stage:
    """An episode at its place in time."""

    episode: Episode
    patient: Patient
    rng: np.random.Generator
    fs: float
    start_s: float
    last_beat_s: float
    lead_rng: np.random.Generator  # for what differs from lead to lead; `rng` is the same in all, and times the beats

    @property
    def end_s(self) -> float:
        return self.start_s + self.episode.duration_s

    def rr_s(self, usual_bpm: float) -> float:
        return 60 / (self.episode.bpm or usual_bpm)

    def first_beat_s(self, rr_s: float) -> float:
        return max(self.start_s + min(0.5 * rr_s, 0.4), self.last_beat_s + max(0.8 * rr_s, min(rr_s * 1.5, 0.4)))

    def shaped(self, usual: Complex) -> Complex:
        return usual.with_overrides(self.episode.amplitude_mv, self.episode.t_ratio, self.episode.qrs_s)

    def swing_mv(self, usual_mv: float) -> float:
        return usual_mv if self.episode.amplitude_mv is None else self.episode.amplitude_mv

    def breath(self, at_s: float) -> float:
        return float(np.sin(2 * np.pi * self.patient.breath_hz * at_s))

    def beat(self, at_s: float, label: str, bumps: list[Bump], scale: float = 1) -> Wave:
        scale *= 1 + self.patient.breath_depth * self.breath(at_s) + self.rng.normal(0, 0.012)
        before_s = min(bump.at_s - 4 * bump.rise_s for bump in bumps)
        after_s = max(bump.at_s + 4 * bump.fall_s for bump in bumps)
        start_s = at_s + max(before_s, -LEAD_IN_S)
        return Wave(at_s, start_s, at_s + after_s, lambda t: scale * sum_bumps(bumps, t - at_s), label)

    def unbroken(self, mv: Callable[[Floats], Floats]) -> Wave:
        return Wave(self.start_s, self.start_s, self.end_s, lambda t: mv(t) * fade(t, self.start_s, self.end_s))

    def steady_times(self, rr_s: float, variability: float) -> Iterator[float]:
        """Beat times that sway with breathing and drift slowly."""
        drift = Tones.draw(self.rng, 0.02, 0.12, 4)
        at_s = self.first_beat_s(rr_s)
        while at_s < self.end_s:
            yield at_s
            at_s += rr_s * (1 + variability * (self.breath(at_s) + 0.5 * drift.value(at_s) + self.rng.normal(0, 0.25)))


def _sinus_with_ectopics(stage: Stage, is_ectopic: Callable[[int], bool]) -> Iterator[Wave]:
    """An ectopic beat comes early and takes the place of a sinus beat, so a full compensatory pause follows it."""
    patient = stage.patient
    rr_s = stage.rr_s(patient.resting_bpm)
    conducted = stage.shaped(patient.conducted)
    normal = [patient.p_wave(conducted, rr_s), *conducted.bumps(rr_s)]
    ectopic = patient.ectopic.bumps(0.8 * rr_s)
    early_s = rr_s * stage.rng.uniform(0.28, 0.4)
    for number, at_s in enumerate(stage.steady_times(rr_s, patient.variability * min(rr_s, 1))):
        if is_ectopic(number):
            yield stage.beat(at_s - early_s, "V", ectopic, conducted.size_mv / patient.conducted.size_mv)
        else:
            yield stage.beat(at_s, "N", normal)


def _sinus(stage: Stage) -> Iterator[Wave]:
    return _sinus_with_ectopics(stage, lambda _: False)


def _bigeminy(stage: Stage) -> Iterator[Wave]:
    return _sinus_with_ectopics(stage, lambda number: number % 2 == 1)


def _pvc(stage: Stage) -> Iterator[Wave]:
    due = int(stage.rng.integers(3, 7))

    def is_ectopic(number: int) -> bool:
        nonlocal due
        if number < due:
            return False
        due += int(stage.rng.integers(4, 12))
        return True

    return _sinus_with_ectopics(stage, is_ectopic)


def _af(stage: Stage) -> Iterator[Wave]:
    """No P waves, a rippling baseline, and intervals that are independent of each other."""
    rng = stage.rng
    mean_rr_s = stage.rr_s(rng.uniform(75, 125))
    conducted = stage.shaped(stage.patient.conducted)
    ripple = fibrillation(rng, rng.uniform(5, 8), disorder=0.6)
    ripple_mv = conducted.size_mv * rng.uniform(0.03, 0.09)
    yield stage.unbroken(lambda t: ripple_mv * ripple(t))
    refractory_s = 0.55 * mean_rr_s
    shape = rng.uniform(2.8, 4.5)  # R-R then varies by 21 to 27 %
    at_s, rr_s = stage.first_beat_s(mean_rr_s), mean_rr_s
    while at_s < stage.end_s:
        yield stage.beat(at_s, "N", conducted.bumps(0.7 * mean_rr_s + 0.3 * rr_s), rng.normal(1, 0.03))
        rr_s = refractory_s + rng.gamma(shape, (mean_rr_s - refractory_s) / shape)
        at_s += rr_s


def _svt(stage: Stage) -> Iterator[Wave]:
    """Narrow and very regular, with a backward P wave just after the QRS."""
    rr_s = stage.rr_s(stage.rng.uniform(160, 210))
    conducted = stage.shaped(stage.patient.conducted)
    backward_p = Bump(stage.rng.uniform(0.06, 0.1), -0.6 * stage.patient.p_ratio * conducted.size_mv, 0.016, 0.016)
    bumps = [*conducted.bumps(rr_s), backward_p]
    for at_s in stage.steady_times(rr_s, 0.004):
        yield stage.beat(at_s, "S", bumps)


def _vt(stage: Stage) -> Iterator[Wave]:
    """Monomorphic. The faster it is, the more QRS and T merge into one swing; the atria beat on at their own pace."""
    rng = stage.rng
    rr_s = stage.rr_s(rng.uniform(170, 230))
    usual = stage.patient.tachycardia
    shape = stage.shaped(replace(usual, qrs_s=min(usual.qrs_s * rng.uniform(0.95, 1.2), 0.75 * rr_s)))
    bumps = shape.bumps(rr_s)
    cycle_s = np.linspace(0, rr_s, 100, endpoint=False)
    cycle_mv = np.sum([sum_bumps(bumps, cycle_s + turn * rr_s) for turn in range(-2, 3)], axis=0)
    scale = shape.size_mv / max(float(np.ptp(cycle_mv)), 1e-9)
    # An amplifier passes no DC: these broad bumps add up to the cycle's mean.
    spread_s = 0.6 * min(rr_s, 0.5)
    level = Bump(0, -float(cycle_mv.mean()) * rr_s / (spread_s * np.sqrt(2 * np.pi)), spread_s, spread_s)
    atria = Tones.draw(rng, 1.3, 7, 8, slope=0.5)
    yield stage.unbroken(lambda t: 0.018 * shape.size_mv * atria(t))
    swell = Tones.draw(rng, 0.08, 0.7, 4)
    for at_s in stage.steady_times(rr_s, 0.012):
        varied = [bump._replace(height=bump.height * rng.normal(1, 0.04)) for bump in bumps]
        yield stage.beat(at_s, "V", [*varied, level], scale * (1 + 0.04 * swell.value(at_s)))


def fibrillation(rng: np.random.Generator, hz: float, disorder: float) -> Callable[[Floats], Floats]:
    """A lopsided oscillation whose rate, shape and size all wander, mixed with wavelets at nearby rates.

    Its median swing in half a second is about 1.
    """
    pace = Tones.draw(rng, 0.04, 1.6, 10, slope=-0.25)
    swell = Tones.draw(rng, 0.06, 0.9, 8)
    skew = Tones.draw(rng, 0.05, 0.8, 5)
    nearby_hz = hz * np.exp(rng.normal(0, 0.24, 24))
    wavelets = Tones.at(rng, nearby_hz, rng.uniform(0.5, 1.5, 24))
    fragments = Tones.draw(rng, 1.0, 3.2 * hz, 16, slope=0.35)
    second, third, lean = rng.uniform(0.12, 0.35), rng.uniform(0.02, 0.1), rng.uniform(0, 2 * np.pi)

    def raw(t: Floats) -> Floats:
        phase = 2 * np.pi * hz * (t + (0.05 + 0.12 * disorder) * pace.integral(t))
        bend = lean + 1.2 * skew(t)
        rotor = np.sin(phase) + second * np.sin(2 * phase + bend) + third * np.sin(3 * phase + 2 * bend)
        size = np.exp(0.6 * np.tanh(0.55 * swell(t)))
        mixed: Floats = size * (rotor + disorder * (0.7 * wavelets(t) + 0.3 * fragments(t)))
        return mixed

    half_seconds = raw(np.arange(0, 20, 0.02)).reshape(-1, 25)
    swing = float(np.median(np.ptp(half_seconds, axis=1)))
    return lambda t: raw(t) / swing


def _vf(stage: Stage) -> Iterator[Wave]:
    rng = stage.rng
    hz = 1 / stage.rr_s(rng.triangular(220, 300, 400))
    activity = fibrillation(stage.lead_rng, hz, disorder=rng.uniform(0.3, 0.9))
    swing_mv = stage.swing_mv(max(0.5, stage.patient.conducted.size_mv * rng.uniform(0.5, 1)))
    yield stage.unbroken(lambda t: swing_mv * activity(t))


def _asystole(stage: Stage) -> Iterator[Wave]:
    drift = Tones.draw(stage.lead_rng, 0.1, 3, 10, slope=1)
    swing_mv = stage.swing_mv(stage.rng.uniform(0.015, 0.04))
    yield stage.unbroken(lambda t: swing_mv / 4 * drift(t))


def _standstill(stage: Stage) -> Iterator[Wave]:
    """The atria beat on, and the ventricles do not answer."""
    patient = stage.patient
    pp_s = stage.rr_s(patient.resting_bpm)
    p_wave = patient.p_wave(patient.conducted, pp_s)
    for at_s in stage.steady_times(pp_s, patient.variability * min(pp_s, 1)):
        yield replace(stage.beat(at_s, "", [p_wave._replace(height=stage.swing_mv(p_wave.height))]), label=None)


def _paced(stage: Stage) -> Iterator[Wave]:
    """Ventricular pacing by the clock: a spike, then a broad complex."""
    rr_s = stage.rr_s(stage.rng.choice([60, 70, 75, 80]))
    shape = stage.shaped(stage.patient.paced)
    spike_s = max(0.0015, 0.5 / stage.fs)  # as the recorder's own filter would widen it
    spike = Bump(-0.6 * shape.qrs_s, shape.size_mv * stage.rng.uniform(0.3, 0.9) * 0.0015 / spike_s, spike_s, spike_s)
    bumps = [spike, *shape.bumps(rr_s)]
    for at_s in count(stage.first_beat_s(rr_s), rr_s):
        if at_s >= stage.end_s:
            return
        yield stage.beat(at_s, "paced", bumps)


RHYTHMS: dict[str, Callable[[Stage], Iterator[Wave]]] = {
    "sinus": _sinus,
    "af": _af,
    "pvc": _pvc,
    "bigeminy": _bigeminy,
    "svt": _svt,
    "vt": _vt,
    "vf": _vf,
    "asystole": _asystole,
    "standstill": _standstill,
    "paced": _paced,
}
