"""What the rules learn from: the evidence that networks give on patients they never saw, and what was true."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats, Ints
from edge.dsp import RATE_HZ
from edge.models.loader import Model, load_model
from edge.shock.evidence import RATE_SAMPLES, Evidence, EvidenceGatherer
from edge.shock.measures import periodicity
from edge.signal_path import SignalPath
from trainer.cache import cached_arrays
from trainer.datasets.splits import patient_of
from trainer.progress import progress
from trainer.tasks.shock.data.clips import FS
from trainer.tasks.shock.data.examples import CODE, data_fingerprint, labels_before, recordings, span_labels
from trainer.tasks.shock.data.interference import Recording
from trainer.tasks.shock.data.labels import (
    ASYSTOLE,
    COMPRESSIONS,
    HANDS_OFF,
    NOISE,
    ORGANISED,
    RHYTHM,
    VENTRICULAR,
    VF,
)
from trainer.tasks.shock.data.leads import all_leads
from trainer.tasks.shock.scoring.reference import COARSE_MV, RAPID_BPM

SHARES = {"flutter_share": 0.04, "look_alike_share": 0.06}
SHRUNK_SHARE = 0.15  # the networks cannot see size, and the rules must
STEADY = 0.7  # the regularity from which VT's rate can be read


@dataclass(frozen=True)
class Decisions:
    evidence: Floats  # a row for each decision, in the order of Evidence
    situations: NDArray[np.str_]  # as named in the recipe's table of harm
    names: NDArray[np.str_]  # the two records behind each


def held_out_decisions(data_dir: Path, models: Sequence[Path], patients: Set[str], clips: int, seed: int) -> Decisions:
    """On new clips of these patients. From the cache, or made and put there."""

    def make() -> dict[str, Any]:
        leads = [lead for lead in all_leads(data_dir) if patient_of(lead.name) in patients]
        chosen, rows = {model.card.task: model for model in map(load_model, models)}, []
        rng = np.random.default_rng(seed)
        made = islice(recordings(leads, data_dir, SHARES, seed, 1), clips)
        for recording in progress(made, "Gathering evidence", clips):
            gain = rng.uniform(0.1, 1) if rng.random() < SHRUNK_SHARE else 1.0
            ends, evidence = gather(gain * recording.mv, recording.fs, chosen)
            situations = _situations(recording, ends, evidence)
            rows += [(*row, recording.names) for row in zip(evidence, situations, strict=True) if row[1]]
        return dict(zip(("evidence", "situations", "names"), map(np.array, zip(*rows, strict=True)), strict=True))

    made_from = data_fingerprint(data_dir), [path.read_bytes().hex() for path in models], sorted(patients), clips, seed
    return Decisions(**cached_arrays("decisions", make, *made_from, code=CODE))


def gather(mv: Floats, fs: float, models: dict[str, Model]) -> tuple[Ints, list[Evidence]]:
    """Each decision's place in the trace, and its evidence, exactly as the monitor has them."""
    gatherer, found = EvidenceGatherer(models), []
    for block in SignalPath(fs).blocks(mv):
        found += [(block.frames["drawn"][row], evidence) for row, evidence in gatherer.run(block)[1].items()]
    return np.array([end for end, _ in found], dtype=np.int64), [evidence for _, evidence in found]


def _situations(recording: Recording, ends: Ints, evidence: list[Evidence]) -> list[str | None]:
    heart_mv = recording.heart_mv[:: FS // RATE_HZ].astype(np.float32)
    beneath = labels_before(recording, ends, 1)[:, 0] & RHYTHM
    return [
        _situation(label, int(rhythm), seen.swing_mv > COARSE_MV, heart_mv[max(end - RATE_SAMPLES, 0) : end])
        for label, rhythm, seen, end in zip(span_labels(recording, ends), beneath, evidence, ends, strict=True)
    ]


def _situation(label: int, beneath: int, large: bool, heart_mv: Any) -> str | None:
    """None across a change, and wherever else the truth is not known."""
    if label & COMPRESSIONS:
        if beneath & VENTRICULAR:
            return "compressions_on_vf"
        return "compressions_on_no_vf" if beneath & ORGANISED else "compressions_on_unknown"
    if not label & HANDS_OFF or not label & RHYTHM:
        return None
    if not label & VENTRICULAR:
        if not large:
            return "flat" if beneath in (ASYSTOLE, NOISE) else "organised" if label & ORGANISED else None
        return "unreadable" if not label & ORGANISED else "noisy_but_organised" if label & NOISE else "organised"
    if label & NOISE:
        return None
    if not large:
        return "fine_vf"
    rate_bpm, regularity = periodicity(heart_mv)
    if label & VF or rate_bpm > RAPID_BPM:
        return "vf_or_rapid_vt"
    return "slow_vt" if regularity > STEADY else None
