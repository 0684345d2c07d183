"""The signal that is replayed."""

from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.running.loop import STEP_S
from edge.sources.base import Samples, SourceOptions
from edge.sources.opening import open_source
from firmware_sim.scenario import Artefact, Episode, Scenario

SHORTEST_S, LONGEST_S = 30, 1800
_SIMULATED_FS = 250
_COUNTS_PER_MV = 1000

# Mostly an ordinary heart, with enough of the fast rhythms, which cost the most, to set the slowest steps.
PATIENT = Scenario(
    [
        Episode("sinus", 240),
        Episode("pvc", 90),
        Episode("af", 90),
        Episode("svt", 30),
        Episode("vt", 30),
        Episode("vf", 30),
        Episode("asystole", 15),
        Episode("sinus", 75),
    ],
    [Artefact("wander", 60, 60), Artefact("hum", 120, 30), Artefact("muscle", 150, 30), Artefact("motion", 200, 15)],
)


@dataclass(frozen=True)
class Workload:
    name: str
    fs: float
    mv: Floats  # flat, or a column for each lead

    @property
    def duration_s(self) -> float:
        return len(self.mv) / self.fs

    def in_leads(self, count: int) -> "Workload":
        """The other leads are this one less some of its own past, which gives their beats another shape."""
        leads_mv = [self.mv - 0.4 * lead * np.roll(self.mv, round(0.02 * self.fs)) for lead in range(count)]
        return replace(self, mv=np.column_stack(leads_mv))

    def steps(self, seconds: float = LONGEST_S) -> list[Floats]:
        """The first `seconds`, cut as `vigil run` cuts them."""
        size = int(STEP_S * self.fs + 1e-9)
        return [self.mv[first : first + size] for first in range(0, min(len(self.mv), int(seconds * self.fs)), size)]

    def save(self, folder: Path) -> Path:
        """As a WFDB record."""
        counts = np.clip(np.rint(self.mv * _COUNTS_PER_MV), -32767, 32767).astype("<i2")
        counts.tofile(folder / "bench.dat")
        leads = [f"bench.dat 16 {_COUNTS_PER_MV}/mV 16 0 0 0 0 ECG{n + 1}\n" for n in range(counts[0].size)]
        (folder / "bench.hea").write_text(f"bench {len(leads)} {self.fs:g} {len(counts)}\n{''.join(leads)}")
        return folder / "bench"


def simulated() -> Workload:
    return Workload("a simulated patient", _SIMULATED_FS, PATIENT.render(_SIMULATED_FS).mv)


def recorded(name: str) -> Workload:
    """Up to LONGEST_S of it, without gaps and invalid samples, which the peers cannot take."""
    blocks, samples = [np.empty(0)], 0
    with closing(open_source(name, SourceOptions(most_leads=1))) as source:
        if source.live:
            raise InputError(f"{name} is a live source: give --record a recording")
        for reading in source:
            if isinstance(reading, Samples) and not reading.lead_off:
                blocks.append(reading.mv[np.isfinite(reading.mv)])
                samples += blocks[-1].size
            if samples >= LONGEST_S * source.fs:
                break
    if samples < SHORTEST_S * source.fs:
        raise InputError(f"{name} holds {samples / source.fs:.0f} s of signal: give --record {SHORTEST_S} s or more")
    return Workload(Path(name).name, source.fs, np.concatenate(blocks)[: int(LONGEST_S * source.fs)])
