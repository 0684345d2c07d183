"""A scenario's patient, who answers to pads, compressions and shocks, and keeps the true account of them."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np

from edge.arrays import Floats
from edge.sources.base import Samples, Source, lead_off_of, side_by_side
from firmware_sim.resuscitation import compressions
from firmware_sim.scenario import Artefact, Scenario

ARRESTS = ("vf", "vt", "asystole", "standstill")
RECOVERY_S = 8  # of the amplifier, from a shock
_STEP = 10  # samples
_HANDS_MV = 2.0
_SHOCK_MV = 10.0


@dataclass
class Spell:
    """Of compressions at one rate."""

    start_s: float
    end_s: float
    per_min: int


@dataclass
class Account:
    """In seconds from when the pads went on."""

    spells: list[Spell] = field(default_factory=list)
    shocks_s: list[float] = field(default_factory=list)
    rhythms: list[tuple[float, str]] = field(default_factory=list)
    end_s: float = 0.0


class Manikin(Source):
    """It gives a loose lead until the pads are on, which starts the scenario. It keeps `speed` times the real pace."""

    fs, live = 250.0, True

    def __init__(self, name: str, scenario: Scenario, speed: float = 1) -> None:
        self.name = name
        self.leads = tuple(f"ECG{lead + 1}" for lead in range(scenario.leads)) if scenario.leads > 1 else self.leads
        self.gains *= scenario.leads
        self.account = Account()
        self.has_pads = False
        self._speed = speed
        self._hands: Callable[[Floats], Floats] | None = None
        self._played = 0
        self._play(scenario)

    @property
    def t(self) -> float:
        return self._played / self.fs

    @property
    def is_compressed(self) -> bool:
        return self._hands is not None

    def compress(self, per_min: int | None) -> None:
        """None takes the hands off. They keep the shape of their stroke at any rate."""
        self._hands = None
        if per_min and self.has_pads:
            self._hands = compressions(np.random.default_rng([self._scenario.seed, 5]), per_min, 0, 1e7)
            self.account.spells.append(Spell(self.t, self.t, per_min))

    def shock(self) -> None:
        """It always leaves its artefact, and ends a rhythm that lasts until one."""
        self.account.shocks_s.append(self.t)
        scenario, since_s = self._scenario, self.t - self._began_s
        number = self._episode_number()
        episode, *later = scenario.episodes[number:]
        left = replace(episode, duration_s=max(self._ends_s[number] - since_s, 1 / self.fs))
        episodes = later if episode.until == "shock" and later else [left, *later]
        length_s = sum(episode.duration_s for episode in episodes)
        artefacts = [
            replace(one, start_s=max(one.start_s - since_s, 0), duration_s=one.end_s - max(one.start_s, since_s))
            for one in scenario.artefacts
            if one.end_s - since_s > 1 / self.fs and one.start_s - since_s < length_s
        ]
        artefacts.append(Artefact("shock", 0, RECOVERY_S, _SHOCK_MV))
        self._play(replace(scenario, episodes=episodes, artefacts=artefacts))

    def __iter__(self) -> Iterator[Samples]:
        due_at = time.monotonic()
        while True:
            due_at += _STEP / self.fs / self._speed
            time.sleep(max(0.0, due_at - time.monotonic()))
            if not self.has_pads:
                yield Samples(side_by_side([np.zeros(_STEP)] * len(self.leads)), lead_off=True)
            elif step := next(self._steps, None):
                yield self._felt(step)
            else:
                return

    def _play(self, scenario: Scenario) -> None:
        self._scenario, self._began_s = scenario, self.t
        self._ends_s = list(accumulate(episode.duration_s for episode in scenario.episodes))
        self._steps = (
            Samples(block.mv[first : first + _STEP], lead_off_of(np.ravel(block.lead_off[first]).tolist()))
            for block in scenario.stream(self.fs)
            for first in range(0, len(block.mv), _STEP)
        )

    def _episode_number(self) -> int:
        return next(n for n, end_s in enumerate([*self._ends_s[:-1], math.inf]) if self.t - self._began_s < end_s)

    def _felt(self, step: Samples) -> Samples:
        account, rhythm = self.account, self._scenario.episodes[self._episode_number()].rhythm
        if not account.rhythms or account.rhythms[-1][1] != rhythm:
            account.rhythms.append((self.t, rhythm))
        t = self.t + np.arange(len(step.mv)) / self.fs
        self._played += len(step.mv)
        account.end_s = self.t
        if self._hands is None:
            return step
        account.spells[-1].end_s = self.t
        return replace(step, mv=(step.mv.T + _HANDS_MV * self._hands(t - account.spells[-1].start_s)).T)
