"""What each rung of the ladder does."""

from dataclasses import dataclass, replace
from typing import Literal

Windows = Literal["paper_shares", "vt_by_record", "vfdb", "study"]


@dataclass(frozen=True)
class Training:
    """The defaults are the paper's, or where it is silent, what should suit it best."""

    windows: Windows = "paper_shares"
    long: bool = True  # the paper's 100 passes, or else the study's number of batches
    shifted: bool = True
    fixed_scale: bool = True
    papers_network: bool = True


@dataclass(frozen=True)
class Rung:
    training: Training
    bounded_head: bool = False


AS_WRITTEN = Rung(Training())


def _climb() -> dict[str, Rung]:
    rungs = {"The paper as written": AS_WRITTEN}
    training = AS_WRITTEN.training
    rungs["+ ARTMAP capped and pruned"] = Rung(training, bounded_head=True)
    for title, change in (
        ("+ short training", {"long": False}),
        ("+ our strided CNN", {"papers_network": False}),
        ("+ no shifted windows", {"shifted": False}),
        ("+ each image scaled to its own peak", {"fixed_scale": False}),
        ("+ every window of VFDB", {"windows": "vfdb"}),
        ("+ the other databases", {"windows": "study"}),
    ):
        training = replace(training, **change)
        rungs[title] = Rung(training, bounded_head=True)
    return rungs


LADDER = _climb()
# Beside the ladder: the paper's share of VT, filled from whole records drawn by lot.
VT_BY_RECORD = Rung(Training("vt_by_record", long=False, papers_network=False))
