"""Draws clips of recorded leads, evenly by patient, and plays them a little faster or slower."""

import numpy as np
from numpy.random import Generator

from edge.arrays import Floats, Floats32, Ints
from trainer.datasets.clip import Clip
from trainer.tasks.shock.data.labels import Labels
from trainer.tasks.shock.data.leads import Lead

FS = 250
CLIP_S = 20
SIZE = CLIP_S * FS
ENOUGH_S = 200  # a patient's weight grows with the root of their share of a rhythm, up to this much
JOIN_S = 0.15

Range = tuple[float, float]


class Pool:
    """The seconds at which the leads of a group have one of some labels."""

    def __init__(self, leads: list[Lead], group: str, wanted: int, unwanted: int = 0) -> None:
        self.places: dict[int, Ints] = {}
        self._leads = leads
        for index, lead in enumerate(leads):
            labels = lead.labels[:: round(lead.fs)]
            if (
                lead.group == group
                and (seconds := np.flatnonzero((labels & wanted > 0) & (labels & unwanted == 0))).size
            ):
                self.places[index] = seconds * round(lead.fs)
        self._indices = list(self.places)
        self._shares = np.cumsum(np.sqrt([min(places.size, ENOUGH_S) for places in self.places.values()]))

    def __bool__(self) -> bool:
        return bool(self.places)

    def draw(self, rng: Generator, speeds: Range, index: int | None = None) -> Clip:
        if index is None:
            index = self._indices[int(np.searchsorted(self._shares, rng.uniform(0, self._shares[-1])))]
        lead, sibling = self._leads[index], self._leads[index - 1]
        step = lead.fs / FS * np.exp(rng.uniform(*np.log(speeds)))
        size = int(SIZE * step) + 2
        start = max(min(int(rng.choice(self.places[index])) - size // 2, lead.mv.size - size), 0)
        part = slice(start, start + size)
        mv, labels = held(lead.mv[part]), lead.labels[part]
        paired = sibling is not lead and sibling.name == lead.name and np.array_equal(sibling.labels[part], labels)
        if paired and rng.random() < 0.5:  # a blend of two leads is the view from a third direction
            angle = rng.uniform(0, np.pi)
            mv = np.cos(angle) * mv + np.sin(angle) * held(sibling.mv[part])
        return played(lead.name, mv, labels, step, rng)


def played(name: str, mv: Floats, labels: Labels, step: float, rng: Generator) -> Clip:
    """A clip that takes `step` of these samples for each of its own. A short record goes round again."""
    mv, join = mv - np.median(mv), int(JOIN_S * FS * step)
    positions = step * np.arange(SIZE)
    if positions[-1] >= mv.size - 1:
        mv[:join] += (mv[-join:] - mv[:join]) * np.linspace(1, 0, join)
        positions = (positions + rng.uniform(0, mv.size)) % (mv.size - join)
    return Clip(FS, np.interp(positions, np.arange(mv.size), mv), labels=labels[positions.astype(int)], record=name)


def held(mv: Floats | Floats32) -> Floats:
    """Invalid samples take the last valid value, as they will in the monitor."""
    latest_valid = np.maximum.accumulate(np.where(np.isfinite(mv), np.arange(mv.size), 0))
    mended: Floats = np.nan_to_num(mv[latest_valid]).astype(np.float64)
    return mended
