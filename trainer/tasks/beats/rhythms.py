"""Made-up rhythms for the collages: when each beat comes, and of what class it is."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from trainer.tasks.beats.sources import N, S, V


class Beat(NamedTuple):
    at_s: float
    cycle_s: float
    label: int  # 0 for a P wave that is not conducted
    p_wave_s: float | None  # when the beat that its P wave leads to comes, or would have come
    focus: int = 0
    aberrant: bool = False


class Habits(NamedTuple):
    """Of one made-up patient."""

    atria: Literal["sinus", "fibrillation", "flutter"]
    cycle_s: float  # of the sinus node, of the flutter waves, or of the ventricles in AF
    spell_beats: int  # between ectopic runs
    run_beats: int
    atrial_share: float = 0.0  # of the runs
    atrial_coupling: tuple[float, float] = (0.45, 0.94)
    dropped_share: float = 0.004  # of the P waves


def draw_habits(rng: np.random.Generator) -> Habits:
    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    spell, run = rng.choice([1, 2, 4, 8, 20]), rng.choice([1, 1, 1, 1, 2, 4, 12])
    kinds = (
        (0.5, Habits("sinus", between(0.38, 1.6), spell, run, rng.choice([0, 0.5, 1]))),
        (0.11, Habits("sinus", between(0.21, 0.48), 400, run)),  # a fast rate does not make a beat ventricular
        # A sick sinus node is outnumbered by atrial runs. In heart block the pauses are as long, but the P waves go on.
        (0.09, Habits("sinus", between(1.1, 2.2), rng.choice([1, 2]), rng.choice([2, 4, 6]), 1.0, (0.35, 0.65))),
        (0.05, Habits("sinus", between(0.55, 1.1), 40, 1, dropped_share=rng.uniform(0.15, 0.9))),
        (0.15, Habits("fibrillation", between(0.38, 1.1), 2 * spell, run)),
        (0.10, Habits("flutter", between(0.18, 0.27), 4 * spell, run)),
    )
    return kinds[rng.choice(len(kinds), p=[share for share, _ in kinds])][1]


def rhythm(habits: Habits, foci: int, rng: np.random.Generator) -> Iterator[Beat]:
    """Spells of the basic rhythm, and ectopic runs, without end."""
    basic, ectopy, spell = _BasicRhythm(habits, rng), _Ectopy(habits, foci, rng), habits.spell_beats
    blocked_share = 0.4 * (rng.random() < 0.08)  # of spells with a bundle branch block
    at_s, next_s = 0.0, rng.uniform(0.3, 1)
    skip_spell = basic.usual_s > 0.42 and rng.random() < 0.1  # start inside a run
    while True:
        drift, blocked, dropped = rng.normal(0, 0.008) * min(20 / spell, 1), rng.random() < blocked_share, True
        for _ in range(0 if skip_spell else spell if rng.random() < 0.6 else rng.geometric(1 / (2 * spell))):
            at_s += next_s
            dropped = not dropped and rng.random() < habits.dropped_share
            yield Beat(at_s, basic.usual_s, 0 if dropped else N, at_s, aberrant=blocked)
            next_s = basic.interval_s(at_s, drift)
        skip_spell = False
        run, next_s = ectopy.run(at_s, basic.usual_s, at_s + next_s)
        yield from run
        at_s = run[-1].at_s


class _BasicRhythm:
    def __init__(self, habits: Habits, rng: np.random.Generator) -> None:
        self._habits, self._rng = habits, rng
        self._sway, self._breath_hz = 0.015 * habits.cycle_s * rng.lognormal(0.3, 0.7), rng.uniform(0.1, 0.35)
        self._ratios, self._ratio = rng.dirichlet([1.5, 1.2, 1.2, 0.3]), 3  # flutter waves to a beat, from 2 to 5
        self._changeable = rng.uniform(0.1, 1)
        self.usual_s = habits.cycle_s * (self._ratio if habits.atria == "flutter" else 1)

    def interval_s(self, at_s: float, drift: float) -> float:
        habits, rng = self._habits, self._rng
        if habits.atria == "flutter":
            if rng.random() < self._changeable:
                self._ratio = 2 + int(rng.choice(self._ratios.size, p=self._ratios))
            return habits.cycle_s * (self._ratio + rng.normal(0, 0.25 * self._changeable))
        self.usual_s = float(np.clip(self.usual_s * np.exp(drift), 0.21, 2.0))
        if habits.atria == "fibrillation":
            return max(self.usual_s * rng.lognormal(0, 0.22), 0.28)
        wobble = np.sin(2 * np.pi * self._breath_hz * at_s) + rng.normal(0, 0.5)
        return max(self.usual_s * float(np.exp(min(self._sway, 0.22) * wobble)), 0.2)


class _Ectopy:
    def __init__(self, habits: Habits, foci: int, rng: np.random.Generator) -> None:
        self._habits, self._foci, self._rng = habits, foci, rng
        self._aberrant_share = rng.choice([0, 0, 0.5, 1])
        soonest, latest = habits.atrial_coupling
        atrial_coupling = rng.uniform(soonest, min(latest, 0.75) if self._aberrant_share else latest)
        self._couplings = {S: atrial_coupling, V: rng.uniform(0.45, 0.95)}
        self._scatter = rng.uniform(0.05, 0.3) * (1 - atrial_coupling)
        self._reset = 1 + rng.uniform(0, 0.6) * (1 - atrial_coupling)  # of the sinus node: its next interval
        self._retrograde = rng.random() < 0.15  # then ventricular beats reset the node too
        self._interpolated_share = rng.choice([0, 0.3, 1])

    def run(self, at_s: float, sinus_s: float, sinus_due_s: float) -> tuple[list[Beat], float]:
        """The ectopic beats that follow a normal one at `at_s`, and the interval after them."""
        habits, rng = self._habits, self._rng
        label, focus = S if rng.random() < habits.atrial_share else V, int(rng.integers(self._foci))
        cycle_s = float(np.clip(self._couplings[label] * sinus_s * rng.normal(1, self._scatter), 0.27, 1.1))
        count = rng.geometric(1 / habits.run_beats) if rng.random() < 0.97 else rng.integers(5, 60)
        if count > 4 and label == V and rng.random() < 0.7:
            cycle_s = min(cycle_s, rng.uniform(0.25, 0.58))
        beats = []
        for place, beat_s in enumerate(at_s + np.cumsum(cycle_s * rng.normal(1, 0.025, count))):
            if label == V:
                beats.append(Beat(beat_s, cycle_s, V, None if place or self._retrograde else sinus_due_s, focus))
            else:  # the first of a run may find a bundle branch still refractory; a long run is a rhythm of its own
                aberrant = place == 0 and rng.random() < self._aberrant_share
                beats.append(Beat(beat_s, cycle_s, S if place < 8 else N | S, beat_s, aberrant=aberrant))
        after_s = sinus_s * self._reset * rng.normal(1, 0.02 if habits.atria == "sinus" else 0.2)
        if label == V and count == 1 and not self._retrograde and habits.atria == "sinus":
            interpolated = sinus_s - cycle_s > 0.33 and rng.random() < self._interpolated_share
            after_s = sinus_s * (rng.uniform(1, 1.15) if interpolated else rng.normal(2, 0.025)) - cycle_s
        return beats, max(after_s, 0.25)
