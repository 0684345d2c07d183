"""The voltage at the electrodes, from a scenario or a recording, for a board to sample by its own clock."""

import logging
import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing

import numpy as np

from edge.arrays import Bools, Floats
from edge.errors import InputError
from edge.sources.base import Gap, Samples, Source, SourceOptions, as_columns
from firmware_sim.scenario import Scenario

log = logging.getLogger(__name__)

Block = tuple[Floats, Bools]  # millivolts, and whether the lead is off: each with a column for each lead

_SCENARIO_HZ = 1000
_LOBES = 4  # of the Lanczos kernel
_COUPLING_HZ = 0.16
_LONGEST_HOLD_S = 1.0


class ElectrodeSignal:
    """Reads forward only, and keeps just the stretch that is being sampled."""

    def __init__(self, blocks: Generator[Block, None, None], fs: float, leads: int) -> None:
        self.leads = leads
        self._blocks, self._fs = blocks, fs
        self._first = 0
        self._mv: Floats = np.empty((0, leads))
        self._lead_off: Bools = np.empty((0, leads), bool)
        self._end_s = math.inf

    @classmethod
    def of_scenario(cls, scenario: Scenario, loop: bool) -> "ElectrodeSignal":
        leads, blocks = scenario.leads, scenario.stream(_SCENARIO_HZ, loop=loop)
        return cls(((b.mv.reshape(-1, leads), b.lead_off.reshape(-1, leads)) for b in blocks), _SCENARIO_HZ, leads)

    @classmethod
    def of_recording(cls, name: str, options: SourceOptions, loop: bool, ac_coupled: bool) -> "ElectrodeSignal":
        from edge.sources.opening import open_source

        def laps(source: Source) -> Generator[Block, None, None]:
            while True:
                with closing(source):
                    blocks = _bridged(_blocks_of(source), source.fs)
                    yield from _high_passed(blocks, source.fs) if ac_coupled else blocks
                if not loop:
                    return
                source = open_source(name, options)

        source = open_source(name, options)
        if source.live:
            source.close()
            raise InputError(f"{name} is a live source: give a recording or a scenario")
        if source.gain.origin == "assumed":
            log.warning("%s states no gain: it is played at %g counts a mV", name, source.gain.counts_per_mv)
        electrodes = cls(laps(source), source.fs, len(source.leads))
        electrodes.wind(0, 0)  # so that closing this closes the source
        return electrodes

    def wind(self, from_s: float, to_s: float) -> float:
        """Makes a stretch ready for sampling. Returns its end, which is sooner than asked if the signal runs out."""
        while self._first + len(self._mv) < (to_s + 1) * self._fs and self._end_s == math.inf:
            block = next(self._blocks, None)
            if block is None:
                self._end_s = (self._first + len(self._mv)) / self._fs
            else:
                self._mv = np.concatenate([self._mv, block[0]])
                self._lead_off = np.concatenate([self._lead_off, block[1]])
        spent = max(0, int((from_s - 1) * self._fs) - self._first)
        self._first, self._mv, self._lead_off = self._first + spent, self._mv[spent:], self._lead_off[spent:]
        return min(to_s, self._end_s)

    def sample(self, t: Floats) -> Block:
        position = np.round(t * self._fs, 6) - self._first
        taps = np.floor(position).astype(int)[:, None] + np.arange(1 - _LOBES, _LOBES + 1)
        distance = taps - position[:, None]
        weights = np.sinc(distance) * np.sinc(distance / _LOBES)
        summed = (self._mv.take(taps, axis=0, mode="clip") * weights[:, :, None]).sum(axis=1)
        return summed / weights.sum(axis=1)[:, None], self._lead_off.take(taps[:, _LOBES - 1], axis=0, mode="clip")

    def close(self) -> None:
        self._blocks.close()


def _blocks_of(source: Source) -> Iterator[Block]:
    for reading in source:
        if isinstance(reading, Samples) and len(reading.mv):
            mv = as_columns(reading.mv)
            yield mv, np.full(mv.shape, reading.lead_off)
        elif isinstance(reading, Gap):
            for done in range(0, reading.samples, 4096):
                size = min(4096, reading.samples - done), len(source.leads)
                yield np.full(size, np.nan), np.zeros(size, bool)


def _bridged(blocks: Iterable[Block], fs: float) -> Iterator[Block]:
    """A board cannot send an invalid sample: hold the last good one, and if that goes on, drop a lead."""
    held_mv, held_samples = np.zeros(1), np.zeros(1, int)
    for mv, lead_off in blocks:
        index = np.arange(len(mv))[:, None]
        last_good = np.maximum.accumulate(np.where(np.isfinite(mv), index, -1 - held_samples))
        bridged = np.where(last_good < 0, held_mv, np.take_along_axis(mv, np.maximum(last_good, 0), 0))
        age = index - last_good
        held_mv, held_samples = bridged[-1], age[-1]
        yield bridged, lead_off | (age > _LONGEST_HOLD_S * fs)


def _high_passed(blocks: Iterable[Block], fs: float) -> Iterator[Block]:
    """The coupling capacitor of a high-gain amplifier, without which a recording's offset would pin it to a rail."""
    from scipy.signal import lfilter

    keep = math.exp(-2 * math.pi * _COUPLING_HZ / fs)
    state = None
    for mv, lead_off in blocks:
        if state is None:
            state = [-keep * np.median(mv[: round(fs)], axis=0)]
        passed, state = lfilter([keep, -keep], [1, -keep], mv, axis=0, zi=state)
        yield passed, lead_off
