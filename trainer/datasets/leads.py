"""The recorded noises of the Noise Stress Test."""

from pathlib import Path

import numpy as np

from edge.arrays import Floats
from trainer.datasets.records import read_leads


def recorded_noise(data_dir: Path, *, test: bool = False) -> dict[str, list[tuple[Floats, float]]]:
    """NSTDB's noises by name, as (samples, rate) for each channel. Training has the first half, tests the second."""
    return {
        path.name: [(np.array_split(lead.mv - lead.mv.mean(), 2)[test], lead.fs) for lead in read_leads(path)]
        for path in noise_records(data_dir)
    }


def noise_records(data_dir: Path) -> list[Path]:
    return [data_dir / "nstdb" / name for name in ("bw", "em", "ma") if (data_dir / "nstdb" / f"{name}.hea").is_file()]
