"""A scenario: one patient's rhythms in a row, the artefacts laid over them, and the seed that fixes every sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, cycle

import numpy as np

from edge.arrays import Bools
from edge.errors import InputError
from edge.monitor.arguments import MAX_LEADS
from firmware_sim.artefacts import ALIKE_IN_ALL_LEADS, IN_PLACE_OF_THE_HEART, NOISES, TIMED_FROM_THEIR_START, Artefact
from firmware_sim.heart import Ecg, Episode, Heart
from firmware_sim.rhythms import check_range, fade

__all__ = ["Artefact", "Episode", "Rendering", "Scenario"]

LOOSE_LEAD_MV = 10.0  # an open input drives the amplifier to its rail
SATURATED_SHARE = 0.75  # of a shock's step
_BLOCK_S = 1


@dataclass(frozen=True, slots=True)
class Rendering(Ecg):
    """What the electrodes pick up. The faults of the cable do not show here.

    With several leads, `mv` and `lead_off` have a column for each.
    """

    lead_off: Bools


@dataclass(frozen=True, slots=True)
class Scenario:
    episodes: Sequence[Episode]
    artefacts: Sequence[Artefact] = ()
    seed: int = 0
    leads: int = 1

    def __post_init__(self) -> None:
        if not self.episodes:
            raise InputError("the scenario has no rhythm: add a [[rhythm]] with a name and a duration_s")
        check_range("seed", self.seed, 0, 2**64)
        check_range("leads", self.leads, 1, MAX_LEADS)
        for artefact in self.artefacts:
            if artefact.lead not in (None, *range(self.leads)):
                raise InputError(
                    f"{artefact.kind} is on lead {artefact.lead}, and there {'are' if self.leads > 1 else 'is'} "
                    f"{self.leads}, counted from 0: correct it, or put a line such as leads = 2 on top"
                )
            if artefact.start_s >= self.duration_s:
                raise InputError(
                    f"{artefact.kind} starts at {artefact.start_s:g} s: the rhythms last only {self.duration_s:g} s"
                )

    @property
    def duration_s(self) -> float:
        return sum(episode.duration_s for episode in self.episodes)

    def render(self, fs: float = 250) -> Rendering:
        """The whole scenario at once."""
        leads = []
        for lead in range(self.leads):
            blocks = list(self._stream_of(lead, fs, loop=False))
            ecg = Ecg.join(blocks, fs)
            lead_off = np.concatenate([np.empty(0, bool), *(block.lead_off for block in blocks)])
            leads.append(Rendering(fs, ecg.mv, ecg.beats_s, ecg.beat_labels, lead_off))
        return _together(*leads)

    def stream(self, fs: float = 250, *, loop: bool = False) -> Iterator[Rendering]:
        """The scenario a second at a time, in flat memory. With `loop`, the patient goes through it for ever."""
        return map(_together, *(self._stream_of(lead, fs, loop) for lead in range(self.leads)))

    def _stream_of(self, lead: int, fs: float, loop: bool) -> Iterator[Rendering]:
        heart = Heart(cycle(self.episodes) if loop else self.episodes, fs, self.seed, lead)
        noises = []
        for number, artefact in enumerate(self.artefacts):
            if artefact.kind in NOISES and artefact.touches(lead):
                own = [lead] if lead and artefact.kind not in ALIKE_IN_ALL_LEADS else []
                rng = np.random.default_rng([self.seed, 3, number, *own])
                noises.append((artefact, NOISES[artefact.kind](artefact, rng)))
        duration_s, size = self.duration_s, round(_BLOCK_S * fs)
        total = round(duration_s * fs)
        for first in count(0, size) if loop else range(0, total, size):
            ecg = heart.read(size if loop else min(size, total - first))
            t = (first + np.arange(len(ecg.mv))) / fs
            lap_t = t % duration_s
            mv, lead_off = ecg.mv, np.zeros(len(t), bool)
            for artefact, noise in noises:
                strength = fade(lap_t, artefact.start_s, min(artefact.end_s, duration_s))
                if strength.any():
                    own_t = lap_t - artefact.start_s if artefact.kind in TIMED_FROM_THEIR_START else t
                    if artefact.kind in IN_PLACE_OF_THE_HEART:
                        mv *= 1 - strength
                    mv += artefact.setting("amplitude_mv") * strength * noise(own_t)
                    if artefact.kind == "shock":  # the heart does not show while the amplifier is saturated
                        rail_mv = artefact.setting("amplitude_mv") * SATURATED_SHARE
                        mv = np.where(strength > 0, np.clip(mv, -rail_mv, rail_mv), mv)
            for artefact in self.artefacts:
                if artefact.kind in ("flat", "loose_lead") and artefact.touches(lead):
                    is_on = (artefact.start_s <= lap_t) & (lap_t < artefact.end_s)
                    mv[is_on] = 0
                    lead_off |= is_on & (artefact.kind == "loose_lead")
            mv[lead_off] = LOOSE_LEAD_MV
            yield Rendering(fs, mv, ecg.beats_s, ecg.beat_labels, lead_off)


def _together(*leads: Rendering) -> Rendering:
    if len(leads) == 1:
        return leads[0]
    mv, lead_off = np.column_stack([lead.mv for lead in leads]), np.column_stack([lead.lead_off for lead in leads])
    return replace(leads[0], mv=mv, lead_off=lead_off)
