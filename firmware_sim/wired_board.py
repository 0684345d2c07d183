"""A patient wired to a board, and the cable with its faults. No I/O: time is told to it, and bytes come out."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.errors import InputError
from edge.sources.base import SourceOptions
from firmware_sim.artefacts import OF_THE_CABLE, Artefact
from firmware_sim.boards.base import Board
from firmware_sim.electrode_signal import ElectrodeSignal
from firmware_sim.scenario import Scenario
from firmware_sim.scenario_file import BUILT_IN, load_scenario

log = logging.getLogger(__name__)

_NARROW_RANGE_MV = 10  # a board that spans less has a coupling capacitor
_LONGEST_STEP_S = 1.0
_EPSILON_S = 1e-7


class WiredBoard:
    """Plays a scenario, or the name of one, or of a recording. The patient's time starts with the first frame."""

    def __init__(
        self,
        patient: Scenario | str | Path,
        board: Board,
        *,
        loop: bool = False,
        seed: int | None = None,
        channels: tuple[str, ...] = (),
    ) -> None:
        self.board = board
        self.now_s = 0.0
        self.ended = False
        self.loses_bytes = True  # unless its link loses whole packets
        self._origin_s: float | None = None
        self._faults: list[Artefact] = []
        self._lap_s = math.inf
        if not isinstance(patient, Scenario) and (patient in BUILT_IN or str(patient).lower().endswith(".toml")):
            patient = load_scenario(patient)
        if isinstance(patient, Scenario):
            if channels:
                raise InputError("a scenario states its own leads: leave out --channel")
            scenario = patient if seed is None else replace(patient, seed=seed)
            if any(episode.until for episode in scenario.episodes):
                log.warning("no shock reaches a board, so each rhythm lasts its whole time: see 'vigil demo --class'")
            self._electrodes = ElectrodeSignal.of_scenario(scenario, loop)
            self._faults = [fault for fault in scenario.artefacts if fault.kind in OF_THE_CABLE]
            self._lap_s = scenario.duration_s
            self._losses = np.random.default_rng([scenario.seed, 4])
        elif seed is not None:
            raise InputError("a recording has no seed: leave out --seed")
        else:
            options = SourceOptions(channel=channels, most_leads=1 + board.spare_inputs)
            is_coupled = board.range_mv < _NARROW_RANGE_MV
            self._electrodes = ElectrodeSignal.of_recording(str(patient), options, loop, is_coupled)
        if self._electrodes.leads > len(board.inputs):
            self._electrodes.close()
            raise InputError(
                f"there are {self._electrodes.leads} leads, and this board has one input: "
                "give --protocol olimex, chords, cyton or bitalino, or --variant plain, plotter or csv"
            )
        board.leads = self._electrodes.leads
        board.reset(0)

    @property
    def t(self) -> float:
        """The patient's time."""
        return 0.0 if self._origin_s is None else self.now_s - self._origin_s

    @property
    def plugged(self) -> bool:
        return not any(fault.kind == "unplug" for fault in self._active_faults())

    @property
    def loss(self) -> float:
        """The share that the scenario loses just now."""
        return sum(fault.setting("fraction") for fault in self._active_faults() if fault.kind == "lost_bytes")

    def advance(self, to_s: float) -> bytes:
        """The bytes of the next step. It stops short of `to_s` if that is far, or where a fault starts or ends."""
        if self._origin_s is None and self.board.streaming:
            self._origin_s = self.now_s
        origin_s = self._origin_s or 0.0
        to_s = min(to_s, self.now_s + _LONGEST_STEP_S)
        if self._origin_s is not None:
            wanted_t = min(to_s - origin_s, self.t + self._next_edge_in_s())
            reached_t = self._electrodes.wind(self.t, wanted_t)
            self.ended = reached_t < wanted_t
            to_s = origin_s + reached_t
        sent = self.board.run(to_s, lambda t: self._electrodes.sample(t - origin_s))
        for fault in self._active_faults():
            if fault.kind != "lost_bytes":
                sent = b""
            elif self.loses_bytes:
                sent = self._thinned(sent, fault.setting("fraction"))
        self.now_s = to_s
        return sent

    def capture(self) -> Iterator[bytes]:
        """All that a computer would receive if it started the board, and started it again after each unplugging."""
        was_plugged = False
        while not self.ended:
            if self.plugged and not was_plugged:
                self.board.reset(self.now_s)
                self.board.start_on_ecg(self.now_s)
            was_plugged = self.plugged
            yield self.advance(math.inf)

    def close(self) -> None:
        self._electrodes.close()

    def _lap_t(self) -> float:
        return (self.t + _EPSILON_S) % self._lap_s

    def _active_faults(self) -> list[Artefact]:
        lap_t = self._lap_t()
        faults = self._faults if self._origin_s is not None else []
        return [fault for fault in faults if (spell := fault.spell(lap_t))[0] <= lap_t < spell[1]]

    def _next_edge_in_s(self) -> float:
        lap_t = self._lap_t()
        edges_s = [self._lap_s, *(edge_s for fault in self._faults for edge_s in fault.spell(lap_t))]
        return min(edge_s for edge_s in edges_s if edge_s > lap_t) - lap_t + _EPSILON_S

    def _thinned(self, sent: bytes, fraction: float) -> bytes:
        return np.frombuffer(sent, np.uint8)[self._losses.random(len(sent)) >= fraction].tobytes()
