"""Bundle branch block: the resting ECGs that teach it, and its score on patients that training never met."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Bools, Ints
from trainer.datasets.chapman import LEADS, SIDES, chapman_blocks
from trainer.datasets.ptb import BUNDLE_BLOCK, HEALTHY, excerpt_diagnoses
from trainer.datasets.records import record_id
from trainer.datasets.splits import in_unseen_quarter, patient_of

UNSEEN_BLOCKS = "unseen_blocks"

# Of these records in the lead with this index: a record's id and a label, for each finding. A block is one of SIDES.
Findings = Callable[[Sequence[Path], int], Iterable[tuple[str, str]]]


def chapman_side(data_dir: Path, *, unseen: bool) -> dict[Path, str]:
    """Each record's block, or none, in the quarter of Chapman that is kept back or in the rest."""
    return {path: block for path, block in chapman_blocks(data_dir).items() if in_unseen_quarter(path.name) == unseen}


def evened_rows(records: NDArray[np.str_], labels: Ints, blocked: Bools, each: int, rng: np.random.Generator) -> Ints:
    """Every row that is not `blocked`, and `each` of the others from each patient, repeated if there are fewer.

    Five Holter records would otherwise outweigh dozens of resting ECGs, and a model would learn those five people.
    """
    rows = [np.flatnonzero(~blocked)]
    for record, label in sorted(set(zip(records[blocked].tolist(), labels[blocked].tolist(), strict=True))):
        rows.append(np.resize(rng.permutation(np.flatnonzero((records == record) & (labels == label))), each))
    return np.sort(np.concatenate(rows))


def block_scores(data_dir: Path, findings: Findings) -> tuple[dict[str, Any], list[str]]:
    """For each lead and group of patients, how many were called what. With the ids of the records.

    A patient is called by the commonest label of their findings. PTB does not say which side is blocked.
    """
    groups = {path: f"chapman {side or 'no block'}" for path, side in chapman_side(data_dir, unseen=True).items()}
    groups |= {
        path: f"ptb10s {name}" for path, name in excerpt_diagnoses(data_dir).items() if name in (BUNDLE_BLOCK, HEALTHY)
    }
    patients = {patient_of(record_id(path)): group for path, group in groups.items()}
    scores = {}
    for index, lead in enumerate(LEADS if groups else ()):
        votes: dict[str, Counter[str]] = defaultdict(Counter)
        for record, label in findings(list(groups), index):
            votes[patient_of(record)][label] += 1
        called = {group: dict.fromkeys((*SIDES, "neither"), 0) for group in sorted(set(patients.values()))}
        for patient, group in patients.items():
            label = max(votes[patient], key=votes[patient].__getitem__, default="")
            called[group][label if label in SIDES else "neither"] += 1
        scores[lead] = called
    return scores, list(map(record_id, groups))
